/* The levels of a scalar field: aggregates on the finest, and BoomerAMG's below. */
#include "subsolve/multigrid/construction.h"
#include "algebra/galerkin.h"

#define PAIRINGS        3    /* for aggregates of up to 2 x 2 x 2 nodes */
#define LEAST_AGGREGATE 3    /* rows, in the mean; smaller ones leave BoomerAMG as much work as it had without them */
#define SPARSE_ROW      10   /* entries */
#define THIN_RANKS      0.05 /* the share of remote entries from which aggressive coarsening, poor at the ranks' borders, is left out */
#define MANY_ROWS       (10 * LEAST_ROWS)

static PetscErrorCode AddAggregates(Hierarchy *h, SymMatrix A, const Aggregates *aggregates, SymMatrix *coarse)
{
  Level      *level = HierarchyLast(h);
  Triplets    terms = {0};
  PetscInt   *indices;
  PetscLayout rows;

  PetscFunctionBegin;
  level->sweeps = 1;
  PetscCall(HierarchyAppend(h, aggregates->layout, &rows));
  PetscCall(PetscLayoutCompare(aggregates->layout, rows, &level->keepsAggregates));
  PetscCall(AggregatesCoarsen(aggregates, A, &indices, &terms));
  PetscCall(SymMatrixAssemble(rows, &terms, coarse));
  PetscCall(LevelSetAggregates(level, A.pattern, rows, indices));
  PetscCall(HierarchySetMatrix(h, level, A));
  PetscCall(PetscFree(indices));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of BoomerAMG's, whose rows are where hypre has them. It leaves the matrix of the level above to the caller. */
static PetscErrorCode TakeLevel(Hierarchy *h, Boomer *boomer, PetscInt l, SymMatrix above, SymMatrix *coarse)
{
  Level      *level         = HierarchyLast(h);
  Triplets    interpolation = {0}, terms = {0};
  PetscLayout natural, rows;
  Sparse      P;

  PetscFunctionBegin;
  PetscCall(BoomerTakeLevel(boomer, l, &natural, &interpolation, &terms));
  PetscCall(HierarchyAppend(h, natural, &rows));
  PetscCall(SymMatrixAssemble(rows, &terms, coarse));
  if (l) PetscCall(TripletsDeliver(above.pattern->rows, PETSC_FALSE, &interpolation));
  PetscCall(SparseCreate(above.pattern->rows, rows, interpolation, &P));
  PetscCall(TripletsDestroy(&interpolation));
  PetscCall(LevelSetInterpolation(level, above.pattern, &P));
  PetscCall(h->kept ? InterpolationsAppend(h->kept, above, &P) : SparseDestroy(&P));
  PetscCall(PetscLayoutDestroy(&natural));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoomerLevels(Hierarchy *h, SymMatrix A, const BoomerChoices *choices)
{
  Level    *top    = HierarchyLast(h);
  SymMatrix coarse = {0};
  Boomer   *boomer = NULL;
  PetscInt  count  = 0;

  PetscFunctionBegin;
  if (A.pattern->rows->N > COARSEST_ROWS) PetscCall(BoomerCreate(A, choices, &boomer, &count));
  count = PetscMin(count, MOST_LEVELS - 1 - h->count); /* one more may gather the coarsest */
  for (PetscInt l = 0; l < count; l++) {
    SymMatrix above = coarse;

    if (l) PetscCall(LevelSetMatrix(HierarchyLast(h), above));
    PetscCall(TakeLevel(h, boomer, l, l ? above : A, &coarse));
    PetscCall(SymMatrixDestroy(&above));
  }
  if (boomer) PetscCall(BoomerDestroy(&boomer));
  PetscCall(HierarchySetCoarsest(h, coarse.pattern ? coarse : A, NULL));
  PetscCall(SymMatrixDestroy(&coarse));
  if (count > 0) PetscCall(HierarchySetMatrix(h, top, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels whose interpolations still fit. *coarse is the matrix of the last, and stays empty if there is none. */
static PetscErrorCode AddKeptLevels(Hierarchy *h, SymMatrix A, SymMatrix *coarse)
{
  PetscInt l;

  PetscFunctionBegin;
  for (l = 0; l < h->kept->count; l++) {
    const Interpolation *old   = &h->kept->levels[l];
    Level               *level = HierarchyLast(h);
    SymMatrix            above = l ? *coarse : A;
    Triplets             terms = {0};
    PetscLayout          rows;
    PetscBool            fits;

    PetscCall(InterpolationFits(old, above, &fits));
    if (!fits) break;
    PetscCall(HierarchyAppend(h, old->P.columns, &rows));
    PetscCall(SymMatrixProject(above, &old->P, &terms));
    PetscCall(SymMatrixAssemble(rows, &terms, coarse));
    PetscCall(PetscLayoutDestroy(&rows));
    PetscCall(LevelSetInterpolation(level, above.pattern, &old->P));
    PetscCall(HierarchySetMatrix(h, level, above));
    if (l) PetscCall(SymMatrixDestroy(&above));
  }
  PetscCall(InterpolationsTruncate(h->kept, l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the matrix that BoomerAMG gets */
static PetscErrorCode ChooseForBoomer(const Pattern *pattern, PetscInt blockSize, Coarsening *c, BoomerChoices *choices)
{
  PetscReal entries[2] = {(PetscReal)PatternLength(pattern) + pattern->start[pattern->rows->n], pattern->remoteCount};

  PetscFunctionBegin;
  PetscCall(ReduceSum(pattern->rows->comm, 2, entries));
  if (c->aggressiveLevels < 0) c->aggressiveLevels = !c->pairings && entries[1] < THIN_RANKS * entries[0];
  if (c->interpolationSize < 0) c->interpolationSize = 4;
  if (c->threshold < 0) c->threshold = 0.25;
  /* On a sparse stencil the gentler coarsening costs little, and its cycle contracts twice as well */
  const PetscInt paths = entries[0] < SPARSE_ROW * (PetscReal)pattern->rows->N ? 2 : 1;

  *choices = (BoomerChoices){c->aggressiveLevels, c->interpolationSize, c->threshold, paths, blockSize};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Aggregates stay small on a stretched mesh, which BoomerAMG coarsens better. It also takes nodes that lie on two ranks. */
static PetscErrorCode ChooseAggregates(SymMatrix A, PetscInt blockSize, Aggregates *aggregates, Coarsening *c)
{
  const PetscBool asked = (PetscBool)(c->pairings > 0);
  const PetscInt  N     = A.pattern->rows->N;

  PetscFunctionBegin;
  if (c->pairings < 0) c->pairings = PAIRINGS;
  if (N <= DENSE_ROWS || !LayoutHasWholeBlocks(A.pattern->rows, blockSize)) c->pairings = 0;
  if (!c->pairings) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AggregatesUpdate(A, blockSize, c->pairings, aggregates));
  if (!asked && aggregates->layout->N > N / LEAST_AGGREGATE) c->pairings = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  BoomerAMG only halves a sparse stencil, and its set-up for a large second level then takes as long as ten cycles. Aggregates take a tenth of that,
  and with two visits in each cycle they are as good. Those double the messages on the levels below, so this is for ranks that have enough
  rows to hide them. Longer rows it coarsens so fast that its cycle is the cheaper one.
*/
static PetscErrorCode AggregateAgain(Hierarchy *h, SymMatrix *A)
{
  const PetscLayout rows       = A->pattern->rows;
  Aggregates        aggregates = {0};
  PetscReal         entries    = (PetscReal)PatternLength(A->pattern) + A->pattern->start[rows->n];
  SymMatrix         coarse;

  PetscFunctionBegin;
  if (rows->N / rows->size < MANY_ROWS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReduceSum(h->comm, 1, &entries));
  if (entries >= SPARSE_ROW * (PetscReal)rows->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AggregatesUpdate(*A, 1, PAIRINGS, &aggregates));
  if (aggregates.layout->N <= rows->N / LEAST_AGGREGATE) {
    PetscCall(SymMatrixGetRowSums(*A, &HierarchyLast(h)->rowSums));
    PetscCall(AddAggregates(h, *A, &aggregates, &coarse));
    PetscCall(SymMatrixDestroy(A));
    *A = coarse;
  }
  PetscCall(AggregatesDestroy(&aggregates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyEnd(Hierarchy *h, SymMatrix A, PetscInt blockSize, Aggregates *aggregates, Coarsening *coarsening)
{
  SymMatrix     coarse = {0};
  BoomerChoices choices;

  PetscFunctionBegin;
  PetscCall(ChooseAggregates(A, blockSize, aggregates, coarsening));
  if (coarsening->pairings) PetscCall(AddAggregates(h, A, aggregates, &coarse));
  else if (h->kept) PetscCall(AddKeptLevels(h, A, &coarse));
  if (coarsening->pairings && blockSize == 1) PetscCall(AggregateAgain(h, &coarse));
  if (coarse.pattern) A = coarse;
  if (h->kept && h->kept->reused) coarsening->aggressiveLevels = 0;
  PetscCall(ChooseForBoomer(A.pattern, blockSize, coarsening, &choices));
  PetscCall(AddBoomerLevels(h, A, &choices));
  PetscCall(SymMatrixDestroy(&coarse));
  PetscCall(HierarchyConclude(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}
