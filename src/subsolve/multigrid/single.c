#include "subsolve/multigrid/single.h"

/*
  Rounding adds about 1e-14 of the diagonal's energy to a vector. Beside a result with this Rayleigh quotient that is a change of 0.3% in the
  energy norm, which costs conjugate gradients no step.
*/
#define LEAST_QUOTIENT 1e-9

/* With a right-hand side of norm 1 and a diagonal between these, a row of the least scale still has ten digits above 1e-38 */
#define LEAST_DIAGONAL 1e-15
#define MOST_DIAGONAL  1e13

#define LANES (2 * PANEL_PAIRS) /* the reals in a panel */

typedef float HalfPanel __attribute__((vector_size(sizeof(SinglePanel) / 2), aligned(sizeof(float))));

/* For each lane of two panels */
typedef struct {
  Panel energy[2], ofDiagonal[2];
} Energies;

PetscBool LevelFitsSingle(const Level *level)
{
  for (int32_t i = 0; level->rows && i < level->n; i++) {
    if (!(PetscAbsReal(level->rows[i].diagonal) >= LEAST_DIAGONAL && PetscAbsReal(level->rows[i].diagonal) <= MOST_DIAGONAL)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* A column of zeros stays so */
static void GetScales(const PetscReal norms[], PetscBool inverse, Panel scales[2])
{
  for (int lane = 0; lane < 2 * LANES; lane++) {
    const PetscReal norm = norms[lane / 2] > 0 ? norms[lane / 2] : 1;

    scales[lane / LANES][lane % LANES] = inverse ? 1 / norm : norm;
  }
}

WIDE_KERNEL static void Narrow(const Level *level, const Panel scales[2], const Panel *restrict first, const Panel *restrict second)
{
  HalfPanel *restrict b = (HalfPanel *)level->b;

  for (int32_t i = 0; i < level->n; i++, b += 2) {
    b[0] = __builtin_convertvector(scales[0] * first[i], HalfPanel);
    b[1] = __builtin_convertvector(scales[1] * second[i], HalfPanel);
  }
}

WIDE_KERNEL static void Widen(const Level *level, const Panel scales[2], Panel *restrict first, Panel *restrict second, Energies *energies)
{
  const HalfPanel *restrict b = (const HalfPanel *)level->b, *restrict x = (const HalfPanel *)level->x;
  Energies sums = {0};

  for (int32_t i = 0; i < level->n; i++, b += 2, x += 2) {
#pragma GCC unroll 2
    for (int k = 0; k < 2; k++) {
      const Panel value = __builtin_convertvector(x[k], Panel);

      (k ? second : first)[i] = scales[k] * value;
      sums.energy[k] += __builtin_convertvector(b[k], Panel) * value;
      sums.ofDiagonal[k] += PetscAbsReal(level->rows[i].diagonal) * value * value;
    }
  }
  *energies = sums;
}

void LevelLoadSingle(const Level *level, Panels b, PetscInt k)
{
  Panel scales[2];

  GetScales(b.norms + (size_t)k * PANEL_PAIRS, PETSC_TRUE, scales);
  Narrow(level, scales, (Panel *)PanelsGet(b, k), (Panel *)PanelsGet(b, k + 1));
}

PetscErrorCode LevelStoreSingle(MPI_Comm comm, const Level *level, const PetscReal norms[], PetscInt k, Panels x, PetscBool *isAccurate)
{
  Panel    scales[2];
  Energies sums;

  PetscFunctionBegin;
  GetScales(norms + (size_t)k * PANEL_PAIRS, PETSC_FALSE, scales);
  Widen(level, scales, (Panel *)PanelsGet(x, k), (Panel *)PanelsGet(x, k + 1), &sums);
  PetscCall(ReduceSum(comm, sizeof(sums) / sizeof(PetscReal), (PetscReal *)&sums));
  *isAccurate = PETSC_TRUE;
  for (int lane = 0; lane < 2 * LANES; lane += 2) {
    const int       half = lane / LANES, part = lane % LANES;
    const PetscReal energy = sums.energy[half][part] + sums.energy[half][part + 1], ofDiagonal = sums.ofDiagonal[half][part] + sums.ofDiagonal[half][part + 1];

    if (!(isfinite(ofDiagonal) && PetscAbsReal(energy) >= LEAST_QUOTIENT * ofDiagonal)) *isAccurate = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
