#include "sweep/nearness.h"
#include "system/form.h"

#define INVERSE_STEPS 2 /* enough for the lowest modes to outweigh the many others in three dimensions */

/*
  No eigenvalue comes nearer to zero than its damping, which is the smaller part. So the larger part may change by as many times the
  least damping as the acceptance test has margin, and the damping by about itself. A change is that of the worst row, and overstates both.
*/
#define LARGER_PART 30
#define DAMPING     3
#define UNDAMPED    0.25 /* of the lowest eigenvalue: such a change of the larger part needs no damping */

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

/* Old factors magnify the modes that were nearest to a resonance for them, which are not the nearest once the baseline has moved */
PetscErrorCode NearnessDecide(Nearness *nearness, Solver *solver, Mat A, PetscBool *isNear)
{
  const int damping = nearness->parts[1] < nearness->parts[0], larger = !damping, swapped = solver->columns->system->swapped;

  PetscFunctionBegin;
  if (!nearness->isMeasured) PetscCall(MeasureWeakest(solver, A, &nearness->weakest));
  nearness->isMeasured         = PETSC_TRUE;
  const PetscReal leastDamping = PetscAbsReal(nearness->weakest[damping != swapped]);
  const PetscReal lowest       = solver->traits.isDirect && nearness->hasMoved ? 0 : nearness->weakest[larger != swapped];

  *isNear =
      (PetscBool)(nearness->change[damping] <= DAMPING * leastDamping && nearness->change[larger] <= PetscMax(LARGER_PART * leastDamping, UNDAMPED * lowest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
