#include "subsolve/multigrid/hierarchy.h"
#include "algebra/galerkin.h"
#include "subsolve/multigrid/modalproduct.h"

#define DENSE_ROWS 200 /* the largest coarsest level that is inverted */
/* The sweeps over so many rows take about as long as the four exchanges of a level do on a cluster, at some 20 microseconds each */
#define LEAST_ROWS 1000
#define MANY_ROWS  (10 * LEAST_ROWS)

#define PAIRINGS        3    /* for aggregates of up to 2 x 2 x 2 nodes */
#define OVERSHOOT       1.3  /* of a cycle with aggregates; 1.12 to 1.25 on the problems of the benchmark */
#define LEAST_AGGREGATE 3    /* rows, in the mean; smaller ones leave BoomerAMG as much work as it had without them */
#define SPARSE_ROW      10   /* entries */
#define THIN_RANKS      0.05 /* the share of remote entries from which aggressive coarsening, poor at the ranks' borders, is left out */

/* For levels that hold modes. They are tuned on compact, slender and flat solids, with and without jumps of the material. */
#define FINE_THRESHOLD   0.15 /* the corners of a hexahedron are still strong neighbours */
#define COARSE_THRESHOLD 0.55 /* a coarse node has some 40 neighbours, and an aggregate of them all would be far too large */
#define SMALL_SWEEPS     2    /* from the third level on, where they cost next to nothing */
#define STALLED          0.6  /* of a level's rows; a next level with more would be the dearer one */
#define DEFINITE_ROWS    600  /* so large a level is inverted if it is definite, since coarser ones of a thin body are too stiff in bending */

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

static Level *Last(Hierarchy *h)
{
  return &h->levels[h->count - 1];
}

/* The finest level is copied last of all, into the memory that the set-up has given back */
static PetscErrorCode SetMatrix(const Hierarchy *h, Level *level, SymMatrix A)
{
  return level == h->levels ? PETSC_SUCCESS : LevelSetMatrix(level, A);
}

/*
  Appends a level, and gives its layout. If it is small, the first rank of each group of consecutive ones takes the rows of all, which
  keeps their numbers. The groups grow as the levels shrink, so a rank's partners are bounded by the rate of coarsening.
*/
static PetscErrorCode Append(Hierarchy *h, PetscLayout natural, PetscLayout *rows)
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

static PetscErrorCode AddAggregates(Hierarchy *h, SymMatrix A, const Aggregates *aggregates, SymMatrix *coarse)
{
  Level      *level = Last(h);
  Triplets    terms = {0};
  PetscInt   *indices;
  PetscLayout rows;

  PetscFunctionBegin;
  level->sweeps = 1;
  PetscCall(Append(h, aggregates->layout, &rows));
  PetscCall(PetscLayoutCompare(aggregates->layout, rows, &level->keepsAggregates));
  PetscCall(AggregatesCoarsen(aggregates, A, &indices, &terms));
  PetscCall(SymMatrixAssemble(rows, &terms, coarse));
  PetscCall(LevelSetAggregates(level, A.pattern, rows, indices));
  PetscCall(SetMatrix(h, level, A));
  PetscCall(PetscFree(indices));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyAddSpaces(Hierarchy *h, SymMatrix A, PetscLayout columns, Triplets interpolation, PetscInt count, const size_t ends[],
                                  SymMatrix *coarse)
{
  Level      *level = Last(h);
  Triplets    terms = {0};
  PetscLayout rows;
  Sparse      P;

  PetscFunctionBegin;
  PetscCall(Append(h, columns, &rows));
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
  PetscCall(SetMatrix(h, level, A));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of BoomerAMG's, whose rows are where hypre has them. It leaves the matrix of the level above to the caller. */
static PetscErrorCode TakeLevel(Hierarchy *h, Boomer *boomer, PetscInt l, SymMatrix above, SymMatrix *coarse)
{
  Level      *level         = Last(h);
  Triplets    interpolation = {0}, terms = {0};
  PetscLayout natural, rows;
  Sparse      P;

  PetscFunctionBegin;
  PetscCall(BoomerTakeLevel(boomer, l, &natural, &interpolation, &terms));
  PetscCall(Append(h, natural, &rows));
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

/* A matrix that is small from the start gets a level without sweeps, which only moves its vectors to the first rank */
static PetscErrorCode Gather(Hierarchy *h, SymMatrix A, SymMatrix *gathered)
{
  const PetscLayout rows     = A.pattern->rows;
  Triplets          identity = {0};

  PetscFunctionBegin;
  Last(h)->sweeps = 0;
  PetscCall(TripletsReserve(&identity, rows->n));
  for (PetscInt i = rows->rstart; i < rows->rend; i++) TripletsPush(&identity, i, i, 1);
  PetscCall(HierarchyAddSpaces(h, A, rows, identity, 1, &identity.count, gathered));
  PetscCall(TripletsDestroy(&identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCoarsest(Hierarchy *h, SymMatrix A, const PetscReal sizes[])
{
  SymMatrix gathered = {0};

  PetscFunctionBegin;
  h->inverted = (PetscBool)(A.pattern->rows->N <= DENSE_ROWS);
  if (h->inverted && !LayoutIsOnFirstRank(A.pattern->rows)) {
    PetscCall(Gather(h, A, &gathered));
    A = gathered;
  }
  PetscCall(SetMatrix(h, Last(h), A));
  if (h->inverted) PetscCall(CoarsestCreate(A, sizes, &h->coarsest));
  PetscCall(SymMatrixDestroy(&gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conclude(Hierarchy *h)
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
  *Last(h)  = (Level){.n = SHARED_COMPONENTS * shared->levels->n, .globalSize = SHARED_COMPONENTS * shared->levels->globalSize, .ranks = shared->levels->ranks};
  h->shared = shared;
  PetscCall(Conclude(h));
  h->findings.complexity *= 1 + entries / h->entries;
  h->entries += entries;
  h->broken = (PetscBool)(h->broken || shared->broken);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoomerLevels(Hierarchy *h, SymMatrix A, const BoomerChoices *choices)
{
  Level    *top    = Last(h);
  SymMatrix coarse = {0};
  Boomer   *boomer = NULL;
  PetscInt  count  = 0;

  PetscFunctionBegin;
  if (A.pattern->rows->N > COARSEST_ROWS) PetscCall(BoomerCreate(A, choices, &boomer, &count));
  count = PetscMin(count, MOST_LEVELS - 1 - h->count); /* one more may gather the coarsest */
  for (PetscInt l = 0; l < count; l++) {
    SymMatrix above = coarse;

    if (l) PetscCall(LevelSetMatrix(Last(h), above));
    PetscCall(TakeLevel(h, boomer, l, l ? above : A, &coarse));
    PetscCall(SymMatrixDestroy(&above));
  }
  if (boomer) PetscCall(BoomerDestroy(&boomer));
  PetscCall(SetCoarsest(h, coarse.pattern ? coarse : A, NULL));
  PetscCall(SymMatrixDestroy(&coarse));
  if (count > 0) PetscCall(SetMatrix(h, top, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels whose interpolations still fit. *coarse is the matrix of the last, and stays empty if there is none. */
static PetscErrorCode AddKeptLevels(Hierarchy *h, SymMatrix A, SymMatrix *coarse)
{
  PetscInt l;

  PetscFunctionBegin;
  for (l = 0; l < h->kept->count; l++) {
    const Interpolation *old   = &h->kept->levels[l];
    Level               *level = Last(h);
    SymMatrix            above = l ? *coarse : A;
    Triplets             terms = {0};
    PetscLayout          rows;
    PetscBool            fits;

    PetscCall(InterpolationFits(old, above, &fits));
    if (!fits) break;
    PetscCall(Append(h, old->P.columns, &rows));
    PetscCall(SymMatrixProject(above, &old->P, &terms));
    PetscCall(SymMatrixAssemble(rows, &terms, coarse));
    PetscCall(PetscLayoutDestroy(&rows));
    PetscCall(LevelSetInterpolation(level, above.pattern, &old->P));
    PetscCall(SetMatrix(h, level, above));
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
    PetscCall(SymMatrixGetRowSums(*A, &Last(h)->rowSums));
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
  PetscCall(Conclude(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  Level      *level = Last(h);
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
    PetscCall(Append(h, natural, &rows));
    if (level > h->levels) Last(h)->sweeps = PetscMax(h->sweeps, SMALL_SWEEPS);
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
  PetscCall(SetMatrix(h, level, A));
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
  PetscCall(h->inverted ? SetMatrix(h, Last(h), A) : SetCoarsest(h, A, modes->sizes));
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
  if (*ended) PetscCall(Conclude(h));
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
