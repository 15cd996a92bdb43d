#include "system/verify.h"

/* Both are row by row and relative */
#define SYMMETRY_TOLERANCE 1e-5  /* rounding in single precision passes it */
#define ROUNDED_PRODUCT    1e-14 /* the most that two orders of summing a row differ by */

/* What the rows that were read make of x */
typedef struct {
  Block product;
  Block skew; /* (A - A^T) x without the isolated rows and their columns, which is the same on any number of ranks */
} Reading;

KERNEL static void MultPiece(const Piece *piece, PetscInt n, const PetscBool isolated[], const Pair *restrict x, Pair *restrict product, Pair *restrict skew)
{
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt row = PieceRow(piece, i), end = piece->start[row + 1];
    Pair           within = MakePair(0, 0), beyond = MakePair(0, 0);

    for (PetscInt e = piece->start[row]; !isolated[i] && e < end; e++) {
      const PetscInt slot = piece->slot[piece->column[e]], j = slot >> 1;
      const Pair     entry = PieceValue(piece, e, slot);

      if (j < n && !isolated[j]) {
        within += PairTimes(entry, x[j]);
        skew[j] -= PairTimes(entry, x[i]);
      } else beyond += PairTimes(entry, x[j]);
    }
    product[i] += within + beyond;
    skew[i] += within;
  }
}

/* The pencil has these entries from both sides */
static PetscErrorCode AddRemoteSkew(const Pencil *pencil, Block x, Block skew)
{
  const Pattern *p = pencil->W.pattern;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(p->ghostValues, p->ghostCount));
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const Pair value = MakePair(pencil->W.remote[e], pencil->T.remote[e]);

    skew.values[p->remoteRow[e]] += PairTimes(value, PairNoise(p->ghosts[p->remoteGhost[e]], PROBE_SEED));
    p->ghostValues[p->remoteGhost[e]] -= PairTimes(value, x.values[p->remoteRow[e]]);
  }
  PetscCall(HaloAdd(p->halo, 1, p->ghostValues, skew.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadingCreate(const Reader *reader, const Pencil *pencil, Reading *reading)
{
  const PetscInt n = reader->rows->n;
  Block          x = {0};

  PetscFunctionBegin;
  *reading = (Reading){0};
  PetscCall(BlockReserve(&x, n + reader->ghostCount, 1));
  for (PetscInt j = 0; j < x.rows; j++) x.values[j] = PairNoise(j < n ? reader->rows->rstart + j : reader->ghosts[j - n], PROBE_SEED);
  PetscCall(BlockReserve(&reading->product, n, 1));
  PetscCall(BlockReserve(&reading->skew, n, 1));
  PetscCall(BlockZero(reading->product));
  PetscCall(BlockZero(reading->skew));
  for (PetscInt k = 0; k < reader->pieceCount; k++) MultPiece(&reader->pieces[k], n, pencil->isolated, x.values, reading->product.values, reading->skew.values);
  PetscCall(AddRemoteSkew(pencil, x, reading->skew));
  PetscCall(BlockFree(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadingDestroy(Reading *reading)
{
  PetscFunctionBegin;
  PetscCall(BlockFree(&reading->product));
  PetscCall(BlockFree(&reading->skew));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsWithin(PetscReal tolerance, const Pencil *pencil, PetscInt i, Pair product, Pair error)
{
  const PetscReal scale = PairSize(product) + PairSize(MakePair(pencil->W.diagonal[i], pencil->T.diagonal[i]));

  return (PetscBool)(pencil->isolated[i] || PairSize(error) <= tolerance * scale);
}

static PetscBool IsNegligible(const Pencil *pencil, const Reading *reading, PetscInt i, Pair error)
{
  return IsWithin(SYMMETRY_TOLERANCE, pencil, i, reading->product.values[i], error);
}

static PetscErrorCode VerifyForm(const System *system, const Reading *reading, const Block probe[2], PetscBool *agrees, PetscBool *isNear)
{
  const Map2 form      = SystemFormMap(system);
  PetscReal  counts[3] = {0}; /* the rows that are not isolated, that differ, and that are far */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < probe[0].rows; i++) {
    const Pair error = Map2Apply(form, reading->product.values[i]) - probe[0].values[i];

    counts[0] += !system->pencil.isolated[i];
    if (IsNegligible(&system->pencil, reading, i, error)) continue;
    counts[1]++;
    counts[2] += !(PairSize(error) <= NEARLY_COMPLEX * PairSize(reading->product.values[i]));
  }
  PetscCall(ReduceSum(SystemComm(system), 3, counts));
  *agrees = (PetscBool)(counts[1] == 0);
  *isNear = (PetscBool)(counts[2] <= MOST_FAR * counts[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VerifySymmetry(const System *system, const Reading *reading, PetscBool *symmetric)
{
  PetscFunctionBegin;
  *symmetric = PETSC_TRUE;
  for (PetscInt i = 0; i < reading->skew.rows && *symmetric; i++) *symmetric = IsNegligible(&system->pencil, reading, i, reading->skew.values[i]);
  PetscCall(ReduceAll(SystemComm(system), symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VerifyRows(const System *system, const Reader *reader, const Block probe[2], PetscBool *agrees, PetscBool *isNear, PetscBool *symmetric)
{
  Reading reading;

  PetscFunctionBegin;
  PetscCall(ReadingCreate(reader, &system->pencil, &reading));
  PetscCall(VerifyForm(system, &reading, probe, agrees, isNear));
  PetscCall(VerifySymmetry(system, &reading, symmetric));
  PetscCall(ReadingDestroy(&reading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VerifyRowsAreSymmetric(const System *system, const Reader *reader, PetscBool *symmetric)
{
  Reading reading;

  PetscFunctionBegin;
  PetscCall(ReadingCreate(reader, &system->pencil, &reading));
  PetscCall(VerifySymmetry(system, &reading, symmetric));
  PetscCall(ReadingDestroy(&reading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pencil mirrors the lower triangle of each rank, so its product shows any skew within a rank. That between ranks is added. */
PetscErrorCode VerifyToRounding(const System *system, Block x, const Block probe[2], PetscBool *agrees)
{
  const Map2 form    = SystemFormMap(system);
  Block      product = {0};
  PetscInt   misfits = 0;

  PetscFunctionBegin;
  PetscCall(BlockReserve(&product, x.rows, 1));
  PetscCall(PencilMult(&system->pencil, 1, x, product));
  for (int pass = 0; pass < (system->pencil.W.pattern->halo ? 2 : 1); pass++) {
    if (pass) PetscCall(AddRemoteSkew(&system->pencil, x, product));
    for (PetscInt i = 0; i < x.rows; i++)
      misfits += !IsWithin(ROUNDED_PRODUCT, &system->pencil, i, product.values[i], Map2Apply(form, product.values[i]) - probe[0].values[i]);
  }
  PetscCall(BlockFree(&product));
  *agrees = (PetscBool)!misfits;
  PetscCall(ReduceAll(SystemComm(system), agrees));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VerifyIsolated(System *system, Block x, const Block probe[2], PetscBool *agrees)
{
  const PetscBool *isolated = system->pencil.isolated;
  PetscBool        any      = PETSC_FALSE;
  Block            y        = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < x.rows; i++) any = (PetscBool)(any || isolated[i]);
  PetscCall(ReduceAny(SystemComm(system), &any));
  if (!any || !PairingHasParts(system->pairing)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&y, x.rows, 1));
  PetscCall(BlockSetNoise(y, system->pairing->rows->rstart, PROBE_SEED + 1));
  PetscCall(PairingMult(system->pairing, MAP2_IDENTITY, (Operator){.A = system->matrix}, MAP2_IDENTITY, system->work, y, y));
  for (PetscInt i = 0; i < x.rows; i++) {
    const Pair ratio    = PairDivide(PairNoise(system->pairing->rows->rstart + i, PROBE_SEED + 1), x.values[i]);
    const Pair expected = ratio[0] * probe[0].values[i] + ratio[1] * probe[1].values[i];

    if (isolated[i] && PairSize(y.values[i] - expected) > SYMMETRY_TOLERANCE * PairSize(ratio) * (PairSize(probe[0].values[i]) + PairSize(probe[1].values[i])))
      *agrees = PETSC_FALSE;
  }
  PetscCall(ReduceAll(SystemComm(system), agrees));
  PetscCall(BlockFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
