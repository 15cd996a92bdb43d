#include "subsolve/multigrid/single.h"

typedef float HalfPanel __attribute__((vector_size(sizeof(SinglePanel) / 2), aligned(sizeof(float))));

/* For both parts of each column in two panels. A column of zeros stays so. */
static void GetScales(const PetscReal norms[], PetscBool inverse, Panel scales[2])
{
  for (int lane = 0; lane < 4 * PANEL_PAIRS; lane++) {
    const PetscReal norm = norms[lane / 2] > 0 ? norms[lane / 2] : 1;

    scales[lane / (2 * PANEL_PAIRS)][lane % (2 * PANEL_PAIRS)] = inverse ? 1 / norm : norm;
  }
}

WIDE_KERNEL static void Narrow(PetscInt rows, const Panel scales[2], const Panel *restrict first, const Panel *restrict second, HalfPanel *restrict y)
{
  for (PetscInt i = 0; i < rows; i++, y += 2) {
    y[0] = __builtin_convertvector(scales[0] * first[i], HalfPanel);
    y[1] = __builtin_convertvector(scales[1] * second[i], HalfPanel);
  }
}

WIDE_KERNEL static void Widen(PetscInt rows, const Panel scales[2], const HalfPanel *restrict x, Panel *restrict first, Panel *restrict second)
{
  for (PetscInt i = 0; i < rows; i++, x += 2) {
    first[i]  = scales[0] * __builtin_convertvector(x[0], Panel);
    second[i] = scales[1] * __builtin_convertvector(x[1], Panel);
  }
}

void PanelsToSingle(Panels x, PetscInt k, SinglePanel y[])
{
  Panel scales[2];

  GetScales(x.norms + (size_t)k * PANEL_PAIRS, PETSC_TRUE, scales);
  Narrow(x.rows, scales, (Panel *)PanelsGet(x, k), (Panel *)PanelsGet(x, k + 1), (HalfPanel *)y);
}

void PanelsFromSingle(const SinglePanel x[], const PetscReal norms[], PetscInt k, Panels y)
{
  Panel scales[2];

  GetScales(norms + (size_t)k * PANEL_PAIRS, PETSC_FALSE, scales);
  Widen(y.rows, scales, (const HalfPanel *)x, (Panel *)PanelsGet(y, k), (Panel *)PanelsGet(y, k + 1));
}
