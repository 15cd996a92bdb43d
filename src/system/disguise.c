#include "system/disguise.h"
#include "algebra/room.h"
#include "system/damping.h"
#include "system/scaling.h"
#include "system/substitution.h"
#include "system/turning.h"
#include "system/verify.h"

#define MIRRORED_BYTES 90.0  /* for each entry, as counted in the allocator */
#define REDUCED_BYTES  24.0  /* a copy of the entry with its column, and its share of what goes by rows */
#define UNSCALED       1e-13 /* a factor that is this near 1 is rounding */

/* One look at the diagonal, which is all that a plain symmetric matrix pays */
static PetscErrorCode HasOddDiagonal(const System *system, PetscBool *odd)
{
  const Pencil  *pencil = &system->pencil;
  const PetscInt n      = system->pairing->rows->n;
  Pair           quadrant;

  PetscFunctionBegin;
  PetscCall(QuadrantFind(SystemComm(system), n, pencil->W.diagonal, pencil->T.diagonal, 1, pencil->isolated, &quadrant));
  *odd = PETSC_FALSE;
  for (PetscInt i = 0; i < n && !*odd; i++)
    *odd = (PetscBool)(!pencil->isolated[i] && QuadrantOpposes(quadrant, MakePair(pencil->W.diagonal[i], pencil->T.diagonal[i])));
  PetscCall(ReduceAny(SystemComm(system), odd));
  if (*odd) PetscCall(PencilMayGainByTurns(pencil, odd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the border only the entries in Dirichlet columns stay, which the pencil keeps apart. It uses m up. */
static PetscErrorCode ReadCore(Mirrored *m, Pattern *previous, Pencil *pencil)
{
  Pair     *values = m->mirror;
  PetscInt *columns, count = 0;
  Reader    reader;

  PetscFunctionBegin;
  PetscCall(MallocLarge(m->start[m->n] + m->n, &columns));
  for (PetscInt i = 0, e = 0; i < m->n; i++) {
    for (; e < m->start[i + 1]; e++) {
      const PetscInt j = m->column[e];

      if (m->kind[j] != NODE_ISOLATED && !(MirroredInCore(m, i) && MirroredInCore(m, j))) continue;
      columns[count]  = j;
      values[count++] = m->value[e];
    }
    columns[count]  = i;
    values[count++] = m->kind[i] == NODE_BORDER ? MakePair(0, 0) : m->diagonal[i];
    m->start[i + 1] = count;
  }
  PetscCall(ReaderOpenPairs(m->rows, m->start, columns, values, m->ghostCount, m->ghosts, &reader));
  PetscCall(PencilReadAgain(&reader, previous, pencil));
  PetscCall(ReaderClose(&reader));
  PetscCall(PetscFree(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsScaled(Pair left, Pair right)
{
  return (PetscBool)(PairSize(left - MakePair(1, 0)) + PairSize(right - MakePair(1, 0)) > UNSCALED);
}

/* The left ones are to act on the user's rows, which a negated form conjugates */
static PetscErrorCode KeepFactors(System *system, const Pair left[], const Pair right[])
{
  const PetscInt n       = system->pairing->rows->n;
  Scaling       *scaling = &system->scaling;
  PetscReal      count   = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) count += IsScaled(left[i], right[i]);
  PetscCall(PetscMalloc3((size_t)count, &scaling->rows, (size_t)count, &scaling->left, (size_t)count, &scaling->right));
  for (PetscInt i = 0; i < n; i++) {
    if (!IsScaled(left[i], right[i])) continue;
    scaling->rows[scaling->count]    = i;
    scaling->left[scaling->count]    = Map2Apply(SystemFormMap(system), left[i]);
    scaling->right[scaling->count++] = right[i];
  }
  PetscCall(ReduceSum(SystemComm(system), 1, &count));
  scaling->globalCount = (PetscInt)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMemory(System *system, PetscReal bytesPerEntry, PetscReal budget)
{
  const Pattern  *p     = system->pencil.W.pattern;
  const PetscReal bytes = bytesPerEntry * ((PetscReal)PatternLength(p) + p->start[p->rows->n] + p->rows->n);
  Room            room;

  PetscFunctionBegin;
  PetscCall(RoomFind(SystemComm(system), (MemoryRequest){.bytes = bytes, .budget = budget}, &room));
  if (!RoomSuffices(room)) PetscCall(FailureRecord(system->failure, NO_ROOM_TO_READ, ROOM_TEXT(room)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateLevel(System *system, const Constraints *list, Pair diagonal[], OwnRows *reduced)
{
  const PetscInt n = system->pairing->rows->n;

  PetscFunctionBegin;
  if (!system->multipliers) {
    PetscCall(PetscNew(&system->multipliers));
    PetscCall(PetscCalloc1(n, &system->multipliers->roles));
  }
  PetscCall(SubstituteSlaves(list, SystemFormMap(system), system->multipliers, reduced, diagonal));
  for (PetscInt i = 0; i < n; i++) {
    if (MultipliersGetRole(system->multipliers, i) != ROLE_KEPT) system->pencil.isolated[i] = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each level rewrites the constraints that are left: a tie to a pinned unknown becomes a pin, and a redundant one an empty row */
static PetscErrorCode EliminateMultipliers(System *system, const Reader *reader, const SystemInput *input, OwnRows *reduced)
{
  const Pencil *pencil = &system->pencil;
  PetscBool     found  = PETSC_TRUE;
  Pair         *diagonal;

  PetscFunctionBegin;
  PetscCall(MallocLarge(reader->rows->n, &diagonal));
  for (PetscInt i = 0; i < reader->rows->n; i++) diagonal[i] = MakePair(pencil->W.diagonal[i], pencil->T.diagonal[i]);
  for (int level = 0; level < MOST_ELIMINATION_LEVELS && found; level++) {
    OwnRows     next = {0};
    Constraints list;

    PetscCall(ConstraintsFind(level ? &reduced->reader : reader, diagonal, pencil->isolated, input->keepsTies, &list));
    if (list.any) PetscCall(CheckMemory(system, REDUCED_BYTES, input->memoryBudget));
    found = (PetscBool)(list.any && !Failed(system->failure));
    if (found) {
      PetscCall(EliminateLevel(system, &list, diagonal, &next));
      PetscCall(OwnRowsDestroy(reduced));
      *reduced = next;
    }
    PetscCall(ConstraintsDestroy(&list));
  }
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsWorthUnmasking(const System *system, PetscBool symmetric, PetscBool *is)
{
  *is = PETSC_TRUE;
  return symmetric ? HasOddDiagonal(system, is) : PETSC_SUCCESS;
}

static PetscErrorCode ScaleAndSetBorderAside(System *system, const Reader *reader, Pattern *previous, PetscReal memoryBudget, PetscBool *symmetric)
{
  PetscBool found, *stubborn;
  Pair     *left, *right;
  Mirrored  m;

  PetscFunctionBegin;
  PetscCall(CheckMemory(system, MIRRORED_BYTES, memoryBudget));
  if (Failed(system->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MirroredCreate(reader, system->pencil.isolated, &m));
  PetscCall(MallocLarge(m.n + m.ghostCount, &left));
  PetscCall(MallocLarge(m.n + m.ghostCount, &right));
  for (PetscInt i = 0; i < m.n + m.ghostCount; i++) left[i] = right[i] = MakePair(1, 0);
  if (!*symmetric) PetscCall(ScalingSymmetrise(&m, left, right));
  PetscCall(BorderCover(&m, &found));
  if (found) {
    PetscCall(PetscMalloc1(m.n + 1, &stubborn));
    PetscCall(TurnOddUnknowns(&m, (PetscBool)(system->pairing->layout == PC_SPLITTING_LAYOUT_REAL), left, right, stubborn));
    PetscCall(BorderEnlarge(&m, stubborn));
    PetscCall(PetscFree(stubborn));
    PetscCall(BorderCreate(&m, &system->border));
    PetscCall(KeepFactors(system, left, right));
    if (system->border.size || system->scaling.globalCount) PetscCall(ReadCore(&m, previous, &system->pencil));
    *symmetric = PETSC_TRUE;
  }
  PetscCall(PetscFree(left));
  PetscCall(PetscFree(right));
  PetscCall(MirroredDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemUnmask(System *system, const Reader *reader, Pattern *previous, const SystemInput *input, PetscBool *symmetric)
{
  OwnRows   reduced = {0};
  PetscBool isWorth;

  PetscFunctionBegin;
  PetscCall(IsWorthUnmasking(system, *symmetric, &isWorth));
  if (isWorth && !input->keepsMultipliers) PetscCall(EliminateMultipliers(system, reader, input, &reduced));
  if (system->multipliers && !Failed(system->failure)) {
    reader = &reduced.reader;
    PetscCall(PencilReadAgain(reader, previous, &system->pencil));
    if (!*symmetric) PetscCall(VerifyRowsAreSymmetric(system, reader, symmetric)); /* the multipliers alone may have been scaled */
    PetscCall(IsWorthUnmasking(system, *symmetric, &isWorth));
  }
  if (isWorth && !Failed(system->failure)) PetscCall(ScaleAndSetBorderAside(system, reader, previous, input->memoryBudget, symmetric));
  if (!*symmetric || Failed(system->failure)) PetscCall(MultipliersDestroy(&system->multipliers));
  PetscCall(OwnRowsDestroy(&reduced));
  PetscFunctionReturn(PETSC_SUCCESS);
}
