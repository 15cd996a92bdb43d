/* The levels of an elastic body, by smoothed aggregation. */
#include "subsolve/multigrid/construction.h"
#include "subsolve/multigrid/modalproduct.h"

/* These are tuned on compact, slender and flat solids, with and without jumps of the material. */
#define FINE_THRESHOLD   0.15 /* the corners of a hexahedron are still strong neighbours */
#define COARSE_THRESHOLD 0.55 /* a coarse node has some 40 neighbours, and an aggregate of them all would be far too large */
#define SMALL_SWEEPS     2    /* from the third level on, where they cost next to nothing */
#define STALLED          0.6  /* of a level's rows; a next level with more would be the dearer one */
#define DEFINITE_ROWS    600  /* so large a level is inverted if it is definite, since coarser ones of a thin body are too stiff in bending */

/* A function that was left out has no size. One that has a size but no energy is a mode of a free body that has shrunk to one aggregate. */
static PetscErrorCode MendZeroRows(Hierarchy *h, SymMatrix A, const PetscReal sizes[])
{
  PetscBool *isZero, singular = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A.pattern->rows->n + 1, &isZero));
  for (PetscInt i = 0; i < A.pattern->rows->n; i++) {
    isZero[i] = (PetscBool)(PetscAbsReal(A.diagonal[i]) <= ROUNDED_ENERGY * sizes[i]);
    if (isZero[i]) A.diagonal[i] = sizes[i] > 0 ? sizes[i] : 1;
    if (isZero[i] && sizes[i] > 0) singular = PETSC_TRUE;
  }
  PetscCall(ReduceAny(h->comm, &singular));
  if (singular) {
    h->findings.singular = PETSC_TRUE;
    PetscCall(SymMatrixIsolate(A, isZero));
  }
  PetscCall(PetscFree(isZero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the modes by those of the new level. *coarse stays empty where coarsening has stalled. */
static PetscErrorCode AddModalLevel(Hierarchy *h, SymMatrix A, PetscInt blockSize, Modes *modes, SymMatrix *coarse)
{
  Level      *level = HierarchyLast(h);
  Sparse      P     = {0};
  PetscInt    count;
  PetscLayout natural, rows;
  Nodes       nodes;
  Shares     *shares;
  ModalSpace  space;

  PetscFunctionBegin;
  PetscCall(NodesCreate(A, blockSize, &nodes));
  PetscCall(PartitionUnity(h->comm, &nodes, level == h->levels ? FINE_THRESHOLD : COARSE_THRESHOLD, &count, &shares));
  PetscCall(PetscLayoutCreateFromSizes(h->comm, count * modes->count, PETSC_DETERMINE, 1, &natural));
  if (natural->N > 0 && natural->N <= STALLED * A.pattern->rows->N) {
    PetscCall(HierarchyAppend(h, natural, &rows));
    if (level > h->levels) HierarchyLast(h)->sweeps = PetscMax(h->sweeps, SMALL_SWEEPS);
    PetscCall(ModalSpaceCreate(A.pattern, &nodes, shares, rows, modes, &space));
    PetscCall(ModalSpaceProject(&space, A, coarse));
    PetscCall(ModalSpaceEnd(&space, &P));
    PetscCall(MendZeroRows(h, *coarse, modes->sizes));
    PetscCall(PetscLayoutDestroy(&rows));
  }
  PetscCall(PetscLayoutDestroy(&natural));
  PetscCall(PetscFree(shares));
  PetscCall(NodesDestroy(&nodes));
  if (!coarse->pattern) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LevelSetInterpolation(level, A.pattern, &P));
  PetscCall(SparseDestroy(&P));
  PetscCall(HierarchySetMatrix(h, level, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It takes A over, the matrix of the second level. A level of up to DEFINITE_ROWS lies on the first rank, as that is below LEAST_ROWS. */
static PetscErrorCode AddCoarseModalLevels(Hierarchy *h, SymMatrix A, Modes *modes)
{
  PetscFunctionBegin;
  while (h->count < MOST_LEVELS) {
    const PetscInt N      = A.pattern->rows->N;
    SymMatrix      coarse = {0};

    if (N <= DEFINITE_ROWS) PetscCall(CoarsestCreateIfDefinite(A, modes->sizes, &h->coarsest, &h->inverted));
    if (N > DENSE_ROWS && !h->inverted) PetscCall(AddModalLevel(h, A, modes->count, modes, &coarse));
    if (!coarse.pattern) break;
    PetscCall(SymMatrixDestroy(&A));
    A = coarse;
  }
  PetscCall(h->inverted ? HierarchySetMatrix(h, HierarchyLast(h), A) : HierarchySetCoarsest(h, A, modes->sizes));
  PetscCall(SymMatrixDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyEndWithModes(Hierarchy *h, PetscInt blockSize, Modes *modes, PetscBool *ended)
{
  SymMatrix coarse = {0};

  PetscFunctionBegin;
  if (h->finest.pattern->rows->N > DENSE_ROWS) PetscCall(AddModalLevel(h, h->finest, blockSize, modes, &coarse));
  *ended = (PetscBool)(coarse.pattern != NULL);
  if (*ended) PetscCall(AddCoarseModalLevels(h, coarse, modes));
  PetscCall(ModesDestroy(modes));
  if (*ended) PetscCall(HierarchyConclude(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}
