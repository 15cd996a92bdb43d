#include "system/setup.h"
#include "events.h"
#include "system/blocksize.h"
#include "system/conjugate.h"
#include "system/fixed.h"
#include "system/nullspace.h"
#include "system/recognise.h"
#include "system/form.h"

static PetscErrorCode ForgetValues(System *system)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(system->fixed.rows, system->fixed.penalised, system->fixed.ofPencil, system->fixed.ofOperator));
  PetscCall(PetscFree3(system->scaling.rows, system->scaling.left, system->scaling.right));
  PetscCall(BorderDestroy(&system->border));
  PetscCall(MultipliersDestroy(&system->multipliers));
  system->fixed   = (FixedRows){0};
  system->scaling = (Scaling){0};
  system->nullity = 0;
  system->isPlain = system->isExactlySymmetric = system->hasEmptyRows = system->conjugateIsWeak = system->carriesMultipliers = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeWork(System *system)
{
  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&system->work[k]));
  PetscCall(BlockFree(&system->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemReset(System *system)
{
  PetscFunctionBegin;
  PetscCall(ForgetValues(system));
  PetscCall(FreeWork(system));
  PetscCall(PencilDestroy(&system->pencil));
  PetscCall(PairingDestroy(&system->pairing));
  PetscCall(MatDestroy(&system->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row votes with its diagonal scaled to unit size, so that no penalty term outvotes the rest. Isolated rows count only when there are no others. */
static PetscErrorCode WeighDiagonals(const System *system, Pair *weight, PetscBool *zeroW)
{
  const Pencil *pencil  = &system->pencil;
  Pair          sums[3] = {MakePair(0, 0), MakePair(0, 0), MakePair(0, 0)};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < system->pairing->rows->n; i++) {
    const Pair diagonal = MakePair(pencil->W.diagonal[i], pencil->T.diagonal[i]);
    const int  kind     = pencil->isolated[i] ? 1 : 0;

    if (PairSize(diagonal) > 0) sums[kind] += diagonal / PairSize(diagonal);
    if (diagonal[0] != 0) sums[2][kind] = 1;
  }
  PetscCall(ReduceSum(SystemComm(system), 6, (PetscReal *)sums));
  *weight = sums[PairSize(sums[0]) > 0 ? 0 : 1];
  *zeroW  = (PetscBool)(sums[2][PairSize(sums[0]) > 0 ? 0 : 1] == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without entries: the quadratic forms of W and T at a random vector */
static PetscErrorCode WeighProducts(System *system, Block x, Block y, Pair *weight)
{
  PetscFunctionBegin;
  PetscCall(SystemSetNoise(system, x, 0));
  PetscCall(PairingMult(system->pairing, SystemFormMap(system), (Operator){.A = system->matrix}, MAP2_IDENTITY, system->work, x, y));
  *weight = MakePair(0, 0);
  for (PetscInt i = 0; i < x.rows; i++) *weight += PairTimes(PairConjugate(x.values[i]), y.values[i]);
  PetscCall(ReduceSum(SystemComm(system), 2, (PetscReal *)weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the signs of W and T, and keeps the maps that undo it */
static PetscErrorCode Normalise(System *system, const SystemInput *input, Block work[2])
{
  Pencil   *pencil = &system->pencil;
  Pair      weight, unit;
  PetscBool zeroW = PETSC_FALSE;
  PetscReal wSign, tSign;

  PetscFunctionBegin;
  if (SystemHasEntries(system)) PetscCall(WeighDiagonals(system, &weight, &zeroW));
  else PetscCall(WeighProducts(system, work[0], work[1], &weight));
  wSign = (weight[0] != 0 ? weight[0] : weight[1]) < 0 ? -1 : 1;
  tSign = weight[1] == 0 ? wSign : weight[1] < 0 ? -1 : 1;
  for (int k = 0; k < 2 && SystemHasEntries(system); k++) {
    PetscReal   *values = k ? pencil->T.diagonal : pencil->W.diagonal;
    const size_t length = (k ? tSign : wSign) < 0 ? PatternLength(pencil->W.pattern) : 0;

    for (size_t e = 0; e < length; e++) values[e] = -values[e];
  }
  system->out     = wSign == tSign ? MAP2_IDENTITY : MAP2_CONJUGATE;
  unit            = MakePair(wSign, 0);
  system->swapped = (PetscBool)(zeroW && input->needsW);
  if (system->swapped) { /* W + iT = i (T - iW), where W is left in isolated rows only */
    const SymMatrix W = pencil->W;

    pencil->W = pencil->T;
    pencil->T = W;
    for (PetscInt i = 0; i < system->pairing->rows->n; i++) pencil->T.diagonal[i] *= -1;
    unit = MakePair(0, wSign == tSign ? -wSign : wSign);
  }
  system->in = Map2Product(system->out, Map2Product(Map2FromPair(unit), SystemFormMap(system)));

  /* The two negated forms differ in the sign of T alone */
  if (system->form == PC_SPLITTING_FORM_NEGATED_ROW && input->form == PC_SPLITTING_FORM_AUTO && !input->W && !input->T && wSign != tSign)
    system->form = PC_SPLITTING_FORM_NEGATED_COLUMN;
  system->negative[0] = (PetscBool)(weight[0] < 0);
  system->negative[1] = (PetscBool)(system->form == PC_SPLITTING_FORM_NEGATED_COLUMN ? weight[1] > 0 : weight[1] < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The border follows the signs. Its rows had no diagonal in W and T so far, which kept them out of the vote on those. */
static void NormaliseBorder(System *system)
{
  Border *border = &system->border;

  BorderMap(Map2Product(system->in, SystemFormMap(system)), border);
  for (PetscInt k = 0; k < border->count; k++) system->pencil.W.diagonal[border->rows[k]] = border->scales[k];
}

/* Drops all that was found in the matrix */
static PetscErrorCode MakePlain(System *system)
{
  PetscFunctionBegin;
  PetscCall(ForgetValues(system));
  PetscCall(FreeWork(system));
  PetscCall(PencilDestroy(&system->pencil));
  PetscCall(PairingDestroy(&system->pairing));
  PetscCall(PairingCreate(system->matrix, (PairingRecipe){.layout = PetscDefined(USE_COMPLEX) ? PC_SPLITTING_LAYOUT_COMPLEX : PC_SPLITTING_LAYOUT_REAL},
                          &system->pairing));
  system->form   = PC_SPLITTING_FORM_ROTATION;
  system->source = PENCIL_EXACT;
  system->in = system->out = MAP2_IDENTITY;
  system->isPlain          = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeMatrix(System *system, Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(&system->matrix));
  system->matrix = A;
  PetscCall(MatGetObjectState(A, &system->matrixState));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemSetUpPlain(System *system, Mat A)
{
  PetscFunctionBegin;
  PetscCall(TakeMatrix(system, A));
  PetscCall(MakePlain(system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemSetUp(System *system, Mat A, const SystemInput *input, PetscBool sameStructure)
{
  Block probe[2] = {{0}, {0}};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Recognise, A, 0, 0, 0));
  PetscCall(ForgetValues(system));
  PetscCall(FreeWork(system));
  PetscCall(TakeMatrix(system, A));
  PetscCall(SystemRecognise(system, input, sameStructure, probe));
  if (system->isPlain) PetscCall(MakePlain(system));
  else if (!Failed(system->failure)) PetscCall(Normalise(system, input, probe));
  if (system->pairing) PetscCall(SystemFindBlockSize(system));
  if (SystemHasEntries(system)) {
    NormaliseBorder(system);
    PetscCall(SystemWeighConjugateTerm(system, probe));
    PetscCall(SystemFixRows(system, probe));
    PetscCall(SystemPinNullSpace(system, input->W));
    PetscCall(SystemFixEmptyRows(system));
    PetscCall(PetscFree2(system->pencil.isolated, system->pencil.penalised));
  }
  for (int k = 0; k < 2; k++) PetscCall(BlockFree(&probe[k]));
  PetscCall(FreeWork(system));
  PetscCall(PetscLogEventEnd(Splitting_Recognise, A, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemDescribe(const System *system, char text[], size_t size)
{
  PetscFunctionBegin;
  if (!system->pairing || system->isPlain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TextAppend(text, size, "%" PetscInt_FMT " %s unknowns, block size %" PetscInt_FMT "%s, layout %s", system->pairing->rows->N,
                       system->pairing->layout == PC_SPLITTING_LAYOUT_REAL ? "real" : "complex", system->blockSize,
                       system->blockSize == system->pairing->blockSize ? "" : " (found in the entries)", PCSplittingLayouts[system->pairing->layout]));
  if (PairingHasParts(system->pairing)) PetscCall(TextAppend(text, size, ", form %s", PCSplittingForms[system->form]));
  PetscCall(TextAppend(text, size, "\nsigns: W %s, T %s%s\n", system->negative[0] ? "negative" : "positive", system->negative[1] ? "negative" : "positive",
                       system->swapped ? "; W is zero, and T takes its place" : ""));
  if (!SystemHasEntries(system)) PetscCall(TextAppend(text, size, "matrix-free: W and T are applied through the operator\n"));
  if (system->source == PENCIL_LINEAR_PART) PetscCall(TextAppend(text, size, "W + iT is the complex-linear part of a matrix that has a term in conj(z)\n"));
  PetscCall(SystemDescribeTransforms(system, text, size));
  if (system->border.size) PetscCall(TextAppend(text, size, "a border of %" PetscInt_FMT " unknowns, solved by its Schur complement\n", system->border.size));
  if (system->nullity) PetscCall(TextAppend(text, size, "null space of dimension %" PetscInt_FMT " pinned\n", system->nullity));
  PetscFunctionReturn(PETSC_SUCCESS);
}
