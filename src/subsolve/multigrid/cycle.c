/* The V-cycle: forward sweeps down and backward sweeps up, Gauss-Seidel within a rank and Jacobi between ranks. */
#include "subsolve/multigrid/hierarchy.h"

typedef struct {
  PetscInt width;
  void (*addBoundary)(const Level *level, const void *x);
  void (*sweepForward)(const Level *level, PetscReal keep, const void *b, void *x);
  void (*sweepBackward)(const Level *level, const void *b, void *x);
  void (*restrictResidual)(const Level *level, const Transfer *P, void *coarse);
  void (*interpolate)(const Transfer *P, const void *coarse, void *x);
  void (*sweepDown)(const Level *level, const void *b, void *x, void *coarse);
  void (*restrictBoundary)(const Level *level, const void *x, void *coarse);
  void (*sweepUp)(const Level *level, const void *coarse, void *x);
} Kernels;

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
    Level       *level = &h->levels[l];
    const size_t rows  = (size_t)level->n * width;
    /* A single pair is cycled in the caller's vectors */
    const size_t own = l ? SlotCount(level) * width : width > 1 ? rows : 0;

    PetscCall(PetscFree(level->vectors));
    PetscCall(MallocLarge(rows + 2 * own + (size_t)level->ghostCount * width + PANEL_PAIRS, &level->vectors));
    level->pending = AlignToPanel(level->vectors);
    level->b       = level->pending + rows;
    level->x       = level->b + own;
    level->ghosts  = level->x + own;
    PetscCall(PetscArrayzero(level->pending, rows));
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
  if (!level->keepsAggregates) PetscCall(HaloAdd(level->coarseHalo, width, coarse->b + (size_t)coarse->n * width, coarse->b));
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

/* A rank that has no rows on a level has no partners there, so it neither sends nor waits */
static PetscErrorCode Cycle(const Hierarchy *h, const Kernels *kernels, PetscInt l, const Pair b[], Pair x[])
{
  const Level   *level = &h->levels[l];
  const PetscInt width = kernels->width;

  PetscFunctionBegin;
  if (l < h->count - 1) {
    PetscCall(Descend(kernels, level, b, x));
    PetscCall(Cycle(h, kernels, l + 1, level[1].b, level[1].x));
    PetscCall(Ascend(kernels, level, b, x));
  } else if (h->inverted) CoarsestSolve(&h->coarsest, width, b, x);
  else {
    PetscCall(SmoothFromZero(kernels, level, b, x));
    PetscCall(PetscArrayzero(level->pending, (size_t)level->n * width));
    PetscCall(SmoothBack(kernels, level, b, x));
  }
  PetscCall(PetscLogFlops(width * (16.0 * level->sweeps * (level->lowerCount + 2.0 * level->n) + 8.0 * (level->interior.count + level->border.count))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several columns go side by side through one cycle, which then reads the matrices once for all of them */
static PetscErrorCode CyclePanel(Hierarchy *h, Block b, Block x, PetscInt first)
{
  const PetscInt count = PetscMin(PANEL_PAIRS, b.columns - first);
  const Level   *fine  = h->levels;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < b.rows; i++) {
    for (PetscInt c = 0; c < PANEL_PAIRS; c++) fine->b[(size_t)i * PANEL_PAIRS + c] = c < count ? BlockColumn(b, first + c)[i] : MakePair(0, 0);
  }
  PetscCall(Cycle(h, &kernelsForPanels, 0, fine->b, fine->x));
  for (PetscInt i = 0; i < b.rows; i++) {
    for (PetscInt c = 0; c < count; c++) BlockColumn(x, first + c)[i] = fine->x[(size_t)i * PANEL_PAIRS + c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyCycle(void *hierarchy, Block b, Block x)
{
  Hierarchy *h = (Hierarchy *)hierarchy;

  PetscFunctionBegin;
  PetscCall(ReserveVectors(h, b.columns > 1 ? PANEL_PAIRS : 1));
  for (PetscInt first = 0; first < b.columns; first += PANEL_PAIRS) {
    if (first == b.columns - 1) PetscCall(Cycle(h, &kernelsForPairs, 0, BlockColumn(b, first), BlockColumn(x, first)));
    else PetscCall(CyclePanel(h, b, x, first));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
