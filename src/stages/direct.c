#include "stages/direct.h"
#include "system/form.h"

#define NO_DIGITS       1e-2  /* a solve with a larger error has met a null space, or what is as good as one */
#define GOOD_DIGITS     1e-12 /* the error of a solve with a well-scaled matrix */
#define OTHER_MATRIX    1e-12 /* a larger backward error is more than pivoting leaves, so W + iT is not quite the matrix */
#define MOST_RESCALINGS 3     /* each gains 12 decades at least, and units of physics differ by fewer than 36 */

PetscErrorCode DirectCreate(Solver *solver, size_t size, PetscErrorCode (*describe)(const Solver *, char[], size_t), PetscErrorCode (*destroy)(Solver *))
{
  PetscFunctionBegin;
  if (!solver->data) PetscCall(PetscCalloc(size, &solver->data));
  solver->describe = describe;
  solver->destroy  = destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectSetUp(Solver *solver, Core core, PetscBool isShifted, Price price)
{
  const PetscBool mayBeSingular = (PetscBool)(isShifted || solver->columns->system->hasEmptyRows); /* then other factors would do no better */

  PetscFunctionBegin;
  PetscCall(SolverResetBorder(solver));
  solver->full = solver->half = core;
  solver->traits              = (Traits){.isDirect       = PETSC_TRUE,
                                         .hidesNoMode    = PETSC_TRUE,
                                         .masksWeakModes = isShifted,
                                         .isLinear       = PETSC_TRUE,
                                         .isShifted      = isShifted,
                                         .isReplaceable  = (PetscBool)!mayBeSingular,
                                         .solvesPerStep  = 1,
                                         .stepCost       = price.solve,
                                         .buildCost      = price.setUp};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gradient fields of a definite curl-curl matrix are mostly too weak, and so is the core that multipliers constrain */
PetscBool SinglePrecisionIsPromising(const Task *task)
{
  const PetscBool hasGradients = (PetscBool)((task->hints.gradient || task->problem->recovered.gradient) && !task->facts.indefinite);

  return (PetscBool) !(task->facts.needsDouble || task->facts.singular || hasGradients || task->hints.constrained);
}

const char *DirectDescribeRank(const Solver *solver)
{
  return SolverIsDoubtful(solver) ? "; the matrix is singular, or nearly so" : solver->traits.isSingular ? "; the matrix is singular" : "";
}

/* Relative: of the solution, and of the residual beside the terms of the product */
typedef struct {
  PetscReal forward, backward;
} Errors;

/* Each unknown of the answer has the size of its unit. Where it is lost, its unit grows to what would have kept it. */
static PetscErrorCode SolveForNoise(Solver *solver, Mat A, PetscReal units[], Errors *errors)
{
  System   *system  = solver->columns->system;
  PetscReal sums[3] = {0}; /* the squares of the error, the answer and the residual */
  Block     work    = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&work, system->pairing->rows->n, 4));
  const Block     x = BlockOfColumn(work, 0), r = BlockOfColumn(work, 1), z = BlockOfColumn(work, 2), reached = BlockOfColumn(work, 3);
  const PetscReal hasImaginary = system->pairing->layout != PC_SPLITTING_LAYOUT_REAL;

  PetscCall(SystemSetNoise(system, x, 0));
  for (PetscInt i = 0; i < x.rows; i++) x.values[i] *= units[i] * MakePair(1, hasImaginary);
  PetscCall(SystemMultMatrix(system, (Operator){.A = A}, PETSC_FALSE, x, r));
  PetscCall(SolverApply(solver, PETSC_FALSE, r, z));
  PetscCall(SystemMultMatrix(system, (Operator){.A = A}, PETSC_FALSE, z, reached));
  for (PetscInt k = 0; k < system->border.count; k++) {
    const PetscInt i = system->border.rows[k];

    z.values[i] = r.values[i] = reached.values[i] = MakePair(0, 0); /* their scale is not known */
  }
  for (PetscInt i = 0; i < x.rows; i++) {
    const Pair miss = (z.values[i] - x.values[i]) / units[i];

    sums[0] += PairSquare(miss);
    sums[1] += PairSquare(x.values[i] / units[i]);
    sums[2] += PairSquare((r.values[i] - reached.values[i]) * units[i]);
    units[i] *= PetscMax(1, PairSize(miss) / GOOD_DIGITS);
  }
  PetscCall(BlockFree(&work));
  PetscCall(ReduceSum(SystemComm(system), 3, sums));
  errors->forward  = sums[0] == 0 ? 0 : isfinite(sums[0]) ? PetscSqrtReal(sums[0] / sums[1]) : PETSC_MAX_REAL;
  errors->backward = errors->forward > 0 && errors->forward < PETSC_MAX_REAL ? PetscSqrtReal(sums[2] / (sums[0] + sums[1])) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first units are those of a scaling to a unit diagonal. A matrix that fails in those alone is badly scaled, and not singular. */
PetscErrorCode DirectTestFactors(Solver *solver, Mat A, FactorTest *test)
{
  const System  *system = solver->columns->system;
  const PetscInt n      = system->pairing->rows->n;
  PetscReal     *units;
  Errors         first, last;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &units));
  for (PetscInt i = 0; i < n; i++) units[i] = 1 / PetscSqrtReal(PencilRowScale(&system->pencil, i));
  PetscCall(SolveForNoise(solver, A, units, &first));
  last = first;
  for (int k = 0; k < MOST_RESCALINGS && last.forward > NO_DIGITS && last.forward < PETSC_MAX_REAL && !solver->traits.isShifted; k++)
    PetscCall(SolveForNoise(solver, A, units, &last));
  solver->traits.isSingular = (PetscBool)(last.forward > NO_DIGITS);
  if (solver->traits.isSingular && !solver->traits.isShifted) solver->traits.isProvisional = PETSC_TRUE;
  const PetscBool isInexact = (PetscBool)(first.forward > NO_DIGITS && first.backward > OTHER_MATRIX && !solver->traits.isShifted);

  test->error = first.forward;
  test->flaw  = first.forward == PETSC_MAX_REAL ? FACTORS_NOT_FINITE : isInexact ? FACTORS_OF_OTHER_MATRIX : FACTORS_SOUND;
  PetscCall(PetscFree(units));
  PetscCall(MatGetVersion(A, &solver->traits.factored));
  PetscFunctionReturn(PETSC_SUCCESS);
}
