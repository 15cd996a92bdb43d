/* The V-cycle: forward sweeps down and backward sweeps up, Gauss-Seidel within a rank and Jacobi between ranks. */
#include "subsolve/pairamg/hierarchy.h"

typedef struct {
  PetscInt width;
  void (*addBoundary)(const Level *level, const void *x);
  void (*sweepForward)(const Level *level, PetscReal keep, const void *b, void *x);
  void (*sweepBackward)(const Level *level, const void *b, void *x);
  void (*restrictResidual)(const Level *level, void *coarse);
  void (*interpolate)(const Level *level, const void *coarse, void *x);
} Kernels;

#define KERNELS "subsolve/pairamg/kernels.h"
#include "algebra/widths.h"

PetscErrorCode HierarchyFreeVectors(Hierarchy *h)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < h->count; l++) PetscCall(PetscFree(h->levels[l].vectors));
  PetscCall(PetscFree(h->gathered));
  h->width = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReserveVectors(Hierarchy *h, PetscInt width)
{
  PetscFunctionBegin;
  if (h->width >= width) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyFreeVectors(h));
  h->width = width;
  for (PetscInt l = 0; l < h->count; l++) {
    Level       *level = &h->levels[l];
    const size_t rows  = (size_t)level->n * width;
    /* A single pair is cycled in the caller's vectors */
    const size_t own = l ? rows + (size_t)level[-1].coarseGhostCount * width : width > 1 ? rows : 0;

    PetscCall(MallocLarge(rows + 2 * own + (size_t)level->ghostCount * width + PANEL_PAIRS, &level->vectors));
    level->pending = AlignToPanel(level->vectors);
    level->b       = level->pending + rows;
    level->x       = level->b + own;
    level->ghosts  = level->x + own;
    PetscCall(PetscArrayzero(level->pending, rows));
  }
  if (h->inverse) PetscCall(PetscMalloc1(h->levels[h->count - 1].globalSize * width, &h->gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveCoarsest(const Hierarchy *h, PetscInt width, const Level *level, const Pair b[], Pair x[])
{
  const PetscInt N = level->globalSize;
  MPI_Datatype   unit;

  PetscFunctionBegin;
  PetscCall(HaloGetUnit(width, &unit));
  PetscCallMPI(MPI_Allgatherv(b, level->n, unit, h->gathered, h->counts, h->offsets, unit, h->comm));
  for (PetscInt e = 0; e < level->n * width; e++) {
    x[e] = MakePair(0, 0);
    for (PetscInt j = 0; j < N; j++) x[e] += h->inverse[e / width * N + j] * h->gathered[j * width + e % width];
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

static PetscErrorCode Cycle(const Hierarchy *h, const Kernels *kernels, PetscInt l, const Pair b[], Pair x[])
{
  const Level    *level    = &h->levels[l];
  const PetscInt  width    = kernels->width;
  const PetscBool coarsest = (PetscBool)(l == h->count - 1);

  PetscFunctionBegin;
  if (coarsest && h->inverse) {
    PetscCall(SolveCoarsest(h, width, level, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt sweep = 1; sweep <= level->sweeps; sweep++) {
    kernels->sweepForward(level, sweep == level->sweeps ? -1 : 0, b, x);
    PetscCall(AddBoundary(kernels, level, x));
  }
  if (coarsest) PetscCall(PetscArrayzero(level->pending, (size_t)level->n * width));
  else {
    const Level *coarse = level + 1;
    const size_t owned  = (size_t)coarse->n * width;

    PetscCall(PetscArrayzero(coarse->b, owned + (size_t)level->coarseGhostCount * width));
    kernels->restrictResidual(level, coarse->b);
    PetscCall(HaloAdd(level->coarseHalo, width, coarse->b + owned, coarse->b));
    PetscCall(Cycle(h, kernels, l + 1, coarse->b, coarse->x));
    PetscCall(HaloFetch(level->coarseHalo, width, coarse->x, coarse->x + owned));
    kernels->interpolate(level, coarse->x, x);
  }
  for (PetscInt sweep = 0; sweep < level->sweeps; sweep++) {
    PetscCall(AddBoundary(kernels, level, x));
    kernels->sweepBackward(level, b, x);
  }
  PetscCall(PetscLogFlops(16.0 * width * level->sweeps * (level->lowerCount + 2.0 * level->n)));
  if (!coarsest) PetscCall(PetscLogFlops(8.0 * width * level->interpolation.count));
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
