/* The V-cycle: forward sweeps down and backward sweeps up, Gauss-Seidel within a rank and Jacobi between ranks. */
#include "subsolve/multigrid/hierarchy.h"
#include "algebra/subnormals.h"
#include "subsolve/multigrid/single.h"

/* Two visits are definite while this times the eigenvalues of one stays below 2. The stiffening of the aggregates bounds those by 1.8. */
#define VISIT_WEIGHT 1.1

#define ROWS_AHEAD 64 /* for an item that an index names; so many rows take longer than a fetch from memory */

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
  PrefetchAhead(span, 1);
  PrefetchAhead(entry, 1);
  if (P->spans + P->rows - span > ROWS_AHEAD) __builtin_prefetch((const char *)vector + itemSize * span[ROWS_AHEAD].row);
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

static PetscBool FitsSingle(const Hierarchy *h)
{
  for (PetscInt l = 0; l < h->count; l++) {
    if (!LevelFitsSingle(&h->levels[l])) return PETSC_FALSE;
  }
  return (PetscBool)(!h->shared || FitsSingle(h->shared));
}

/* Panels k and k + 1 together. A result that single precision cannot hold ends its use, until the next set-up. */
static PetscErrorCode TrySinglePrecision(Hierarchy *h, Panels b, PetscInt k, Panels x)
{
  const Level   *fine     = h->levels;
  PetscBool      suffices = PETSC_TRUE;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (h->precision == PRECISION_UNTESTED) {
    suffices = FitsSingle(h);
    PetscCall(ReduceAll(h->comm, &suffices));
  }
  if (suffices) {
    const unsigned mode = SubnormalsFlush();

    LevelLoadSingle(fine, b, k);
    error = Cycle(h, &kernelsForSinglePanels, 0, fine->b, fine->x);
    SubnormalsRestore(mode);
    PetscCall(error);
    PetscCall(LevelStoreSingle(h->comm, fine, b.norms, k, x, &suffices));
  }
  h->precision = suffices ? PRECISION_SINGLE : PRECISION_DOUBLE;
  if (!suffices) PetscCall(PetscInfo(NULL, "The cycle on %" PetscInt_FMT " rows needs double precision\n", fine->globalSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyCyclePanels(Hierarchy *h, Panels b, Panels x)
{
  PetscFunctionBegin;
  PetscCall(ReserveVectors(h, b.width));
  for (PetscInt k = 0; k < b.count;) {
    const PetscBool mayRound = (PetscBool)(b.norms && b.width == PANEL_PAIRS && k + 1 < b.count && h->precision != PRECISION_DOUBLE);

    if (mayRound) PetscCall(TrySinglePrecision(h, b, k, x));
    if (mayRound && h->precision == PRECISION_SINGLE) k += 2;
    else {
      PetscCall(Cycle(h, b.width == 1 ? &kernelsForPairs : &kernelsForPanels, 0, PanelsGet(b, k), PanelsGet(x, k)));
      k++;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyCycle(void *hierarchy, Block b, Block x)
{
  return HierarchyCyclePanels((Hierarchy *)hierarchy, PanelsOfBlock(b), PanelsOfBlock(x));
}

/* As the loops of kernels.h have them. A vector that is both read and written counts twice. */
static PetscReal BytesOfLevel(const Level *level)
{
  const PetscReal matrix = (PetscReal)level->lowerCount * sizeof(Entry) + (PetscReal)level->n * sizeof(Row), vector = (PetscReal)level->n * sizeof(Pair);
  const PetscReal transfer =
      (PetscReal)(level->interior.count + level->border.count) * sizeof(Entry) + (PetscReal)(level->interior.rows + level->border.rows) * sizeof(Span);

  if (level->aggregate) return 2 * (matrix + (PetscReal)level->n * sizeof(int32_t)) + 4 * vector;
  return level->sweeps * (2 * matrix + 9 * vector) + (transfer > 0 ? 2 * transfer + 4 * vector : 0);
}

PetscReal HierarchyGetLocalTraffic(const Hierarchy *h)
{
  PetscReal bytes = h->shared ? HierarchyGetLocalTraffic(h->shared) : 0;

  for (PetscInt l = h->count - 1; l >= 0; l--) {
    const Level *level = &h->levels[l];

    bytes += l == h->count - 1 && h->inverted ? PetscSqr((PetscReal)h->coarsest.n) * sizeof(PetscReal) : BytesOfLevel(level);
    if (level->rowSums) bytes = 2 * bytes + BytesOfLevel(level) / 2;
  }
  return bytes;
}
