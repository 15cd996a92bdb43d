#include "sweep/growth.h"
#include "system/form.h"

#define INVERSE_STEPS 2 /* enough for the lowest modes to outweigh the many others in three dimensions */

/*
  No eigenvalue comes nearer to zero than its damping, which is the smaller part. So while that stays, an error grows by at most the change
  of the larger part over the least damping. A change is that of the worst row, which overstates it by a few times.
*/
#define OVERSTATED 3
#define HARMLESS   10   /* a growth that the margin of the acceptance test covers */
#define UNDAMPED   0.25 /* of the lowest eigenvalue: such a change of the larger part needs no damping */

/*
  A change of a material may take all of both parts from a mode, as a film that vanishes does from a small island. Such a change is not overstated,
  and the inverse iteration may overstate that mode by a few times. So it must be below this share of the weakest.
*/
#define MATERIAL 0.25

/* By inverse iteration from noise */
static PetscErrorCode MeasureWeakest(Solver *solver, Mat A, Pair *weakest)
{
  Columns *columns = solver->columns;
  System  *system  = columns->system;
  Pair     sums[2] = {MakePair(0, 0), MakePair(0, 0)};

  PetscFunctionBegin;
  PetscCall(ColumnsReserve(columns, PETSC_FALSE, 1));
  const Block r = columns->r, z = columns->z;

  PetscCall(SystemSetNoise(system, z, 0));
  for (PetscInt i = 0; i < z.rows; i++) z.values[i] /= PetscSqrtReal(PencilRowScale(&system->pencil, i));
  for (int k = 0; k < INVERSE_STEPS; k++) {
    for (PetscInt i = 0; i < z.rows; i++) r.values[i] = PencilRowScale(&system->pencil, i) * z.values[i];
    PetscCall(SolverApplyHalf(solver, PETSC_FALSE, r, z));
  }
  PetscCall(SystemMultMatrix(system, (Operator){.A = A}, PETSC_FALSE, z, r));
  for (PetscInt i = 0; i < z.rows; i++) {
    sums[0] += PairTimes(PairConjugate(z.values[i]), r.values[i]);
    sums[1][0] += PencilRowScale(&system->pencil, i) * PairSquare(z.values[i]);
  }
  PetscCall(ReduceSum(SystemComm(system), 4, (PetscReal *)sums));
  *weakest = sums[1][0] > 0 ? sums[0] / sums[1][0] : MakePair(0, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The lowest mode may be weaker than those that the solver magnifies, by its amplification. Old factors magnify the modes that were nearest to
  a resonance for them, which are not the nearest once the baseline has moved.
*/
PetscErrorCode GrowthGetFactor(Growth *growth, Solver *solver, Mat A, PetscReal amplification, PetscReal *factor)
{
  const int  damping = growth->parts[1] < growth->parts[0], larger = !damping, swapped = solver->columns->system->swapped;
  const Pair change = growth->change.ofAnyRow, ofMaterial = growth->change.ofMaterial;

  PetscFunctionBegin;
  if (!growth->isMeasured) PetscCall(MeasureWeakest(solver, A, &growth->weakest));
  growth->isMeasured           = PETSC_TRUE;
  const PetscReal leastDamping = OVERSTATED * PetscAbsReal(growth->weakest[damping != swapped]);
  const PetscReal lowest       = solver->traits.isDirect && growth->hasMoved ? 0 : growth->weakest[larger != swapped] / amplification;
  const Pair      allowed      = MATERIAL * growth->weakest / amplification;
  const PetscBool mayVanish    = (PetscBool)(ofMaterial[damping] > PetscAbsReal(allowed[damping != swapped]) && PairSize(ofMaterial) > PairSize(allowed));

  if (mayVanish || solver->traits.hidesResonance || !(change[damping] <= leastDamping)) *factor = PETSC_MAX_REAL;
  else if (change[larger] <= PetscMax(HARMLESS * leastDamping, UNDAMPED * lowest)) *factor = 1;
  else *factor = leastDamping > PETSC_MACHINE_EPSILON * change[larger] ? change[larger] / leastDamping : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
