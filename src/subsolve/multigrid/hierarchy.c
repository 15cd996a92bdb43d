#include "subsolve/multigrid/construction.h"
#include "algebra/galerkin.h"

#define OVERSHOOT 1.3 /* of a cycle with aggregates; 1.12 to 1.25 on the problems of the benchmark */

void HierarchyBegin(SymMatrix A, PetscInt sweeps, Hierarchy *h)
{
  *h = (Hierarchy){.comm = A.pattern->rows->comm, .finest = A, .count = 1, .sweeps = sweeps, .stride = 1, .levels[0].sweeps = sweeps};
}

PetscErrorCode HierarchyDestroy(Hierarchy *h)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < h->count; l++) PetscCall(LevelDestroy(&h->levels[l]));
  PetscCall(CoarsestDestroy(&h->coarsest));
  *h = (Hierarchy){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetMatrix(const Hierarchy *h, Level *level, SymMatrix A)
{
  return level == h->levels ? PETSC_SUCCESS : LevelSetMatrix(level, A);
}

PetscErrorCode HierarchyAppend(Hierarchy *h, PetscLayout natural, PetscLayout *rows)
{
  const PetscInt size = natural->size;
  PetscInt      *ranges;

  PetscFunctionBegin;
  h->levels[h->count++].sweeps = h->sweeps;
  while (h->stride < size && natural->N / PetscCeilInt(size, h->stride) < LEAST_ROWS) h->stride *= 2;
  PetscCall(PetscMalloc1(size + 1, &ranges));
  for (PetscInt r = 0; r <= size; r++) ranges[r] = natural->range[PetscMin(PetscCeilInt(r, h->stride) * h->stride, size)];
  PetscCall(PetscLayoutCreateFromRanges(h->comm, ranges, PETSC_OWN_POINTER, 1, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyAddSpaces(Hierarchy *h, SymMatrix A, PetscLayout columns, Triplets interpolation, PetscInt count, const size_t ends[],
                                  SymMatrix *coarse)
{
  Level      *level = HierarchyLast(h);
  Triplets    terms = {0};
  PetscLayout rows;
  Sparse      P;

  PetscFunctionBegin;
  PetscCall(HierarchyAppend(h, columns, &rows));
  for (PetscInt k = 0; k < count; k++) {
    const size_t first = k ? ends[k - 1] : 0;

    PetscCall(SparseCreate(A.pattern->rows, rows, (Triplets){.items = interpolation.items + first, .count = ends[k] - first}, &P));
    PetscCall(SymMatrixProject(A, &P, &terms));
    PetscCall(SparseDestroy(&P));
  }
  PetscCall(SymMatrixAssemble(rows, &terms, coarse));
  PetscCall(SparseCreate(A.pattern->rows, rows, interpolation, &P));
  PetscCall(LevelSetInterpolation(level, A.pattern, &P));
  PetscCall(SparseDestroy(&P));
  PetscCall(HierarchySetMatrix(h, level, A));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that is small from the start gets a level without sweeps, which only moves its vectors to the first rank */
static PetscErrorCode Gather(Hierarchy *h, SymMatrix A, SymMatrix *gathered)
{
  const PetscLayout rows     = A.pattern->rows;
  Triplets          identity = {0};

  PetscFunctionBegin;
  HierarchyLast(h)->sweeps = 0;
  PetscCall(TripletsReserve(&identity, rows->n));
  for (PetscInt i = rows->rstart; i < rows->rend; i++) TripletsPush(&identity, i, i, 1);
  PetscCall(HierarchyAddSpaces(h, A, rows, identity, 1, &identity.count, gathered));
  PetscCall(TripletsDestroy(&identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetCoarsest(Hierarchy *h, SymMatrix A, const PetscReal sizes[])
{
  SymMatrix gathered = {0};

  PetscFunctionBegin;
  h->inverted = (PetscBool)(A.pattern->rows->N <= DENSE_ROWS);
  if (h->inverted && !LayoutIsOnFirstRank(A.pattern->rows)) {
    PetscCall(Gather(h, A, &gathered));
    A = gathered;
  }
  PetscCall(HierarchySetMatrix(h, HierarchyLast(h), A));
  if (h->inverted) PetscCall(CoarsestCreate(A, sizes, &h->coarsest));
  PetscCall(SymMatrixDestroy(&gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyConclude(Hierarchy *h)
{
  enum {
    ENTRIES,
    FINEST_ENTRIES,
    BROKEN,
    UNRESOLVED,
    INDEFINITE,
    SINGULAR,
    SUM_COUNT
  };
  PetscReal sums[SUM_COUNT] = {[BROKEN] = h->coarsest.broken, [INDEFINITE] = h->coarsest.indefinite, [SINGULAR] = h->coarsest.singular || h->findings.singular};

  PetscFunctionBegin;
  PetscCall(LevelSetMatrix(h->levels, h->finest));
  h->finest            = (SymMatrix){0};
  sums[FINEST_ENTRIES] = h->levels[0].entries;
  for (const Level *level = h->levels; level < h->levels + h->count; level++) {
    if (level->sweeps) sums[ENTRIES] += level->entries;
    sums[BROKEN] += level->isBroken;
    sums[UNRESOLVED] += level->hasNegative;
  }
  PetscCall(ReduceSum(h->comm, SUM_COUNT, sums));
  h->entries  = sums[ENTRIES];
  h->broken   = (PetscBool)(sums[BROKEN] > 0);
  h->findings = (CoarseFindings){.singular   = (PetscBool)(sums[SINGULAR] > 0),
                                 .indefinite = (PetscBool)(sums[INDEFINITE] + sums[UNRESOLVED] > 0),
                                 .unresolved = (PetscBool)(sums[UNRESOLVED] > 0),
                                 .overshoot  = h->levels[0].aggregate ? OVERSHOOT : 1,
                                 .complexity = sums[ENTRIES] / sums[FINEST_ENTRIES]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its three components in one panel cost about as much as two alone */
PetscErrorCode HierarchyEndWithShared(Hierarchy *h, Hierarchy *shared)
{
  const PetscReal entries = 2 * shared->entries;

  PetscFunctionBegin;
  *HierarchyLast(h) =
      (Level){.n = SHARED_COMPONENTS * shared->levels->n, .globalSize = SHARED_COMPONENTS * shared->levels->globalSize, .ranks = shared->levels->ranks};
  h->shared = shared;
  PetscCall(HierarchyConclude(h));
  h->findings.complexity *= 1 + entries / h->entries;
  h->entries += entries;
  h->broken = (PetscBool)(h->broken || shared->broken);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyView(const Hierarchy *h, PetscViewer viewer)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < h->count; l++) {
    const Level *level   = &h->levels[l];
    char         use[64] = "inverted";

    if (l == h->count - 1 && h->shared) PetscCall(PetscStrncpy(use, "each component by the levels below", sizeof(use)));
    else if (l < h->count - 1 || !h->inverted)
      PetscCall(PetscSNPrintf(use, sizeof(use), "%" PetscInt_FMT " sweeps each way%s%s", level->sweeps, level->aggregate ? ", aggregated" : "",
                              level->rowSums ? ", visited twice" : ""));
    PetscCall(PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ": %" PetscInt_FMT " rows, %s, on %" PetscInt_FMT " rank%s\n", l, level->globalSize, use,
                                     level->ranks, level->ranks == 1 ? "" : "s"));
  }
  if (!h->shared) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(HierarchyView(h->shared, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
