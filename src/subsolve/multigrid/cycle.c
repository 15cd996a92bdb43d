/* The V-cycle: forward sweeps down and backward sweeps up, Gauss-Seidel within a rank and Jacobi between ranks. */
#include "subsolve/multigrid/hierarchy.h"
#include "subsolve/multigrid/single.h"

/* Two visits are definite while this times the eigenvalues of one stays below 2. The stiffening of the aggregates bounds those by 1.8. */
#define VISIT_WEIGHT 1.1

typedef struct {
  PetscInt  width; /* the room of an item, in pairs */
  PetscBool isSingle;
  void (*addBoundary)(const Level *level, const void *x);
  void (*sweepForward)(const Level *level, PetscReal keep, const void *b, void *x);
  void (*sweepBackward)(const Level *level, const void *b, void *x);
  void (*restrictResidual)(const Level *level, const Transfer *P, void *coarse);
  void (*interpolate)(const Transfer *P, const void *coarse, void *x);
  void (*sweepDown)(const Level *level, const void *b, void *x, void *coarse);
  void (*restrictBoundary)(const Level *level, const void *x, void *coarse);
  void (*sweepUp)(const Level *level, const void *coarse, void *x);
  void (*subtractProduct)(const Level *level, const void *x, void *b);
  void (*addChange)(const Level *level, void *x);
  void (*solveCoarsest)(const Coarsest *coarsest, const void *b, void *x);
} Kernels;

INLINED void PrefetchFour(const void *a, const void *b, const void *c, const void *d, int direction)
{
  PrefetchAhead(a, direction);
  PrefetchAhead(b, direction);
  PrefetchAhead(c, direction);
  PrefetchAhead(d, direction);
}

/* The rows of a transfer are not in their order, so its list tells which item of the vector is to come */
INLINED void PrefetchTransfer(const Transfer *P, const Span *span, const Entry *entry, const void *vector, size_t itemSize)
{
  const ptrdiff_t rowsAhead = 64; /* they take longer than a fetch from memory */

  PrefetchAhead(span, 1);
  PrefetchAhead(entry, 1);
  if (P->spans + P->rows - span > rowsAhead) __builtin_prefetch((const char *)vector + itemSize * span[rowsAhead].row);
}

#define WITH_SINGLE_PRECISION
#define KERNELS "subsolve/multigrid/kernels.h"
#include "algebra/widths.h"

/* The items in b and x of a coarse level */
static size_t SlotCount(const Level *coarse)
{
  return (size_t)coarse->n + coarse[-1].coarseGhostCount + 1;
}

static PetscErrorCode ReserveVectors(Hierarchy *h, PetscInt width)
{
  PetscFunctionBegin;
  if (h->width >= width) PetscFunctionReturn(PETSC_SUCCESS);
  h->width = width;
  for (PetscInt l = 0; l < h->count; l++) {
    Level       *level   = &h->levels[l];
    const size_t rows    = (size_t)level->n * width;
    const size_t pending = level->aggregate && level->ringMask != NO_RING ? (size_t)(level->ringMask + 1) * width : rows;
    /* In double precision the finest level has the caller's vectors */
    const size_t own    = l ? SlotCount(level) * width : width > 1 ? rows : 0;
    const size_t change = level->rowSums ? rows : 0;

    PetscCall(PetscFree(level->vectors));
    PetscCall(MallocLarge(pending + 2 * own + change + (size_t)level->ghostCount * width + PANEL_PAIRS, &level->vectors));
    level->pending = AlignToPanel(level->vectors);
    level->b       = level->pending + pending;
    level->x       = level->b + own;
    level->change  = level->x + own;
    level->ghosts  = level->change + change;
    PetscCall(PetscArrayzero(level->pending, pending));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoundary(const Kernels *kernels, const Level *level, const Pair x[])
{
  PetscFunctionBegin;
  PetscCall(HaloFetch(level->halo, kernels->width, x, level->ghosts));
  kernels->addBoundary(level, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the residual in pending, but for the boundary's part */
static PetscErrorCode SmoothFromZero(const Kernels *kernels, const Level *level, const Pair b[], Pair x[])
{
  PetscFunctionBegin;
  for (PetscInt sweep = 1; sweep <= level->sweeps; sweep++) {
    if (sweep > 1) PetscCall(AddBoundary(kernels, level, x));
    kernels->sweepForward(level, sweep == level->sweeps ? -1 : 0, b, x);
  }
  if (level->sweeps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(level->pending, b, (size_t)level->n * kernels->width));
  PetscCall(PetscArrayzero(x, (size_t)level->n * kernels->width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmoothBack(const Kernels *kernels, const Level *level, const Pair b[], Pair x[])
{
  PetscFunctionBegin;
  for (PetscInt sweep = 0; sweep < level->sweeps; sweep++) {
    PetscCall(AddBoundary(kernels, level, x));
    kernels->sweepBackward(level, b, x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interior rows of each transfer are taken while a message is on its way */
static PetscErrorCode Descend(const Kernels *kernels, const Level *level, const Pair b[], Pair x[])
{
  const PetscInt width  = kernels->width;
  const Level   *coarse = level + 1;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(coarse->b, SlotCount(coarse) * width));
  if (level->aggregate) {
    kernels->sweepDown(level, b, x, coarse->b);
    PetscCall(HaloFetch(level->halo, width, x, level->ghosts));
    kernels->restrictBoundary(level, x, coarse->b);
  } else {
    PetscCall(SmoothFromZero(kernels, level, b, x));
    PetscCall(HaloFetchBegin(level->halo, width, x, level->ghosts));
    kernels->restrictResidual(level, &level->interior, coarse->b);
    PetscCall(HaloFetchEnd(level->halo, width, x, level->ghosts));
    kernels->addBoundary(level, x);
    kernels->restrictResidual(level, &level->border, coarse->b);
  }
  if (level->keepsAggregates) PetscFunctionReturn(PETSC_SUCCESS);
  const Pair *ghosts = coarse->b + (size_t)coarse->n * width;

  PetscCall(kernels->isSingle ? HaloAddSingles(level->coarseHalo, ghosts, coarse->b) : HaloAdd(level->coarseHalo, width, ghosts, coarse->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ascend(const Kernels *kernels, const Level *level, const Pair b[], Pair x[])
{
  const PetscInt width  = kernels->width;
  const Level   *coarse = level + 1;
  Pair          *ghosts = coarse->x + (size_t)coarse->n * width;

  PetscFunctionBegin;
  PetscCall(HaloFetchBegin(level->coarseHalo, width, coarse->x, ghosts));
  kernels->interpolate(&level->interior, coarse->x, x);
  PetscCall(HaloFetchEnd(level->coarseHalo, width, coarse->x, ghosts));
  if (level->aggregate) {
    PetscCall(PetscArrayzero(ghosts + (size_t)level->coarseGhostCount * width, width)); /* the spare item */
    kernels->sweepUp(level, coarse->x, x);
  } else {
    kernels->interpolate(&level->border, coarse->x, x);
    PetscCall(SmoothBack(kernels, level, b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cycle(const Hierarchy *h, const Kernels *kernels, PetscInt l, const Pair b[], Pair x[]);

/* A second cycle on the residual of the first. It uses the level's b up. */
static PetscErrorCode VisitAgain(const Hierarchy *h, const Kernels *kernels, PetscInt l)
{
  const Level *level = &h->levels[l];

  PetscFunctionBegin;
  PetscCall(HaloFetch(level->halo, kernels->width, level->x, level->ghosts));
  kernels->subtractProduct(level, level->x, level->b);
  PetscCall(Cycle(h, kernels, l, level->b, level->change));
  kernels->addChange(level, level->x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The components of a single column go side by side into one panel. Those of a panel go one after the other. */
static PetscErrorCode CycleComponents(Hierarchy *shared, const Kernels *kernels, const Pair b[], Pair x[])
{
  const Level *fine = shared->levels;
  const size_t n    = fine->n;

  PetscFunctionBegin;
  PetscCall(ReserveVectors(shared, PANEL_PAIRS));
  if (kernels->width == 1) {
    for (size_t i = 0; i < n; i++) {
      for (int k = 0; k < PANEL_PAIRS; k++) fine->b[i * PANEL_PAIRS + k] = k < SHARED_COMPONENTS ? b[i * SHARED_COMPONENTS + k] : MakePair(0, 0);
    }
    PetscCall(Cycle(shared, &kernelsForPanels, 0, fine->b, fine->x));
    for (size_t i = 0; i < n; i++) memcpy(x + i * SHARED_COMPONENTS, fine->x + i * PANEL_PAIRS, SHARED_COMPONENTS * sizeof(Pair));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int k = 0; k < SHARED_COMPONENTS; k++) {
    for (size_t i = 0; i < n; i++) memcpy(fine->b + i * PANEL_PAIRS, b + (i * SHARED_COMPONENTS + k) * PANEL_PAIRS, sizeof(Panel));
    PetscCall(Cycle(shared, kernels, 0, fine->b, fine->x));
    for (size_t i = 0; i < n; i++) memcpy(x + (i * SHARED_COMPONENTS + k) * PANEL_PAIRS, fine->x + i * PANEL_PAIRS, sizeof(Panel));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank that has no rows on a level has no partners there, so it neither sends nor waits */
static PetscErrorCode Cycle(const Hierarchy *h, const Kernels *kernels, PetscInt l, const Pair b[], Pair x[])
{
  const Level   *level = &h->levels[l];
  const PetscInt width = kernels->width;

  PetscFunctionBegin;
  if (l < h->count - 1) {
    PetscCall(Descend(kernels, level, b, x));
    PetscCall(Cycle(h, kernels, l + 1, level[1].b, level[1].x));
    if (level[1].rowSums) PetscCall(VisitAgain(h, kernels, l + 1));
    PetscCall(Ascend(kernels, level, b, x));
  } else if (h->shared) PetscCall(CycleComponents(h->shared, kernels, b, x));
  else if (h->inverted) kernels->solveCoarsest(&h->coarsest, b, x);
  else {
    PetscCall(SmoothFromZero(kernels, level, b, x));
    PetscCall(PetscArrayzero(level->pending, (size_t)level->n * width));
    PetscCall(SmoothBack(kernels, level, b, x));
  }
  PetscCall(PetscLogFlops((kernels->isSingle ? 2 : 1) * width *
                          (16.0 * level->sweeps * (level->lowerCount + 2.0 * level->n) + 8.0 * (level->interior.count + level->border.count))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal entries that single precision does not hold */
static PetscReal CountOutOfRange(const Hierarchy *h)
{
  PetscReal count = h->shared ? CountOutOfRange(h->shared) : 0;

  for (const Level *level = h->levels; level < h->levels + h->count; level++) {
    for (int32_t i = 0; level->rows && i < level->n; i++) count += !SingleHoldsDiagonal(level->rows[i].diagonal);
  }
  return count;
}

/* One cycle on a smooth source is a step of inverse iteration, which brings out the weakest modes */
static PetscErrorCode TestPrecision(Hierarchy *h)
{
  const Level *fine    = h->levels;
  PetscReal    sums[3] = {0}; /* the energy of the result, that of its diagonal alone, and the rows that are out of range */

  PetscFunctionBegin;
  for (int32_t i = 0; i < fine->n; i++) fine->b[i] = PetscSqrtReal(PetscAbsReal(fine->rows[i].diagonal)) * MakePair(1, PairNoise(i, 0)[0]);
  PetscCall(Cycle(h, &kernelsForPairs, 0, fine->b, fine->x));
  for (int32_t i = 0; i < fine->n; i++) {
    sums[0] += fine->b[i][0] * fine->x[i][0] + fine->b[i][1] * fine->x[i][1];
    sums[1] += PetscAbsReal(fine->rows[i].diagonal) * PairSquare(fine->x[i]);
  }
  sums[2] = CountOutOfRange(h);
  PetscCall(ReduceSum(h->comm, 3, sums));
  h->precision = sums[2] == 0 && sums[0] >= SINGLE_LEAST_QUOTIENT * sums[1] ? PRECISION_SINGLE : PRECISION_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Panels k and k + 1 together */
static PetscErrorCode CycleInSinglePrecision(const Hierarchy *h, Panels b, PetscInt k, Panels x)
{
  const Level   *fine = h->levels;
  unsigned       mode;
  PetscErrorCode error;

  PetscFunctionBegin;
  mode = SubnormalsFlush();
  PanelsToSingle(b, k, (SinglePanel *)fine->b);
  error = Cycle(h, &kernelsForSinglePanels, 0, fine->b, fine->x);
  SubnormalsRestore(mode);
  PetscCall(error);
  PanelsFromSingle((SinglePanel *)fine->x, b.norms, k, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyCyclePanels(Hierarchy *h, Panels b, Panels x)
{
  PetscInt k = 0;

  PetscFunctionBegin;
  PetscCall(ReserveVectors(h, b.width));
  if (b.norms && b.width == PANEL_PAIRS && b.count > 1) {
    if (h->precision == PRECISION_UNTESTED) PetscCall(TestPrecision(h));
    for (; h->precision == PRECISION_SINGLE && k + 1 < b.count; k += 2) PetscCall(CycleInSinglePrecision(h, b, k, x));
  }
  for (; k < b.count; k++) PetscCall(Cycle(h, b.width == 1 ? &kernelsForPairs : &kernelsForPanels, 0, PanelsGet(b, k), PanelsGet(x, k)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyCycle(void *hierarchy, Block b, Block x)
{
  return HierarchyCyclePanels((Hierarchy *)hierarchy, PanelsOfBlock(b), PanelsOfBlock(x));
}
