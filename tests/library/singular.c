/* Direct solvers on singular matrices: inverse iteration gets LU's huge vector, and a mistake gets a message. What MUMPS and UMFPACK report. */
#include "support/field.h"

#define DEFAULT "-ksp_type tscsp"
#define SIDE    14

/* Mode (1, 1) of the Laplacian on the grid */
static PetscErrorCode StoreLowestMode(Stored *s, Vec *mode, PetscReal *eigenvalue)
{
  const PetscReal step = PETSC_PI / (SIDE + 1);
  PetscScalar    *values;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(StoreRealField((Field){.side = SIDE}, s, mode));
  PetscCall(VecGetOwnershipRange(*mode, &first, &end));
  PetscCall(VecGetArray(*mode, &values));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt x = i % SIDE, y = i / SIDE;

    values[i - first] = PetscSinReal(step * (x + 1)) * PetscSinReal(step * (y + 1));
  }
  PetscCall(VecRestoreArray(*mode, &values));
  PetscCall(VecNormalize(*mode, NULL));
  *eigenvalue = 4 - 4 * PetscCosReal(step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It normalises the solution */
static PetscErrorCode ExpectFindsMode(Stored *s, Vec mode, PetscReal tolerance)
{
  PetscScalar share;
  PetscReal   rest;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(s->ksp, s->b, s->z));
  Expect(Reason(s) > 0, "the solve ended in %s", KSPConvergedReasons[Reason(s)]);
  if (Reason(s) < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNormalize(s->z, NULL));
  PetscCall(VecDot(s->z, mode, &share));
  PetscCall(VecWAXPY(s->b, -share, mode, s->z));
  PetscCall(VecNorm(s->b, NORM_2, &rest));
  Expect(rest <= tolerance, "the other modes have the share %.1e, where %.1e is allowed", (double)rest, (double)tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftsEverCloser(const char options[])
{
  PetscReal eigenvalue, shift = 0;
  Vec       mode;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreLowestMode(&s, &mode, &eigenvalue));
  PetscCall(UseSolver(&s, options));
  for (int digits = 4; digits <= 13; digits += 3) {
    const PetscReal distance = PetscPowRealInt(0.1, digits);

    PetscCall(MatShift(s.A, shift - (eigenvalue + distance)));
    shift = eigenvalue + distance;
    PetscCall(FillWithNoise(3, s.b));
    PetscCall(VecAXPY(s.b, 1, mode));
    PetscCall(ExpectFindsMode(&s, mode, 1e3 * distance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its last steps have a matrix that is singular to rounding */
static PetscErrorCode RunsRayleighQuotientIteration(const char options[])
{
  PetscReal   eigenvalue;
  PetscScalar change;
  Vec         mode;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreLowestMode(&s, &mode, &eigenvalue));
  PetscCall(UseSolver(&s, options));
  PetscCall(VecSet(s.z, 1.0 / SIDE));
  for (int step = 0; step < 8; step++) {
    PetscCall(MatMult(s.A, s.z, s.b));
    PetscCall(VecDot(s.b, s.z, &change));
    if (step) PetscCall(MatShift(s.A, -change));
    PetscCall(VecCopy(s.z, s.b));
    PetscCall(ExpectFindsMode(&s, mode, step < 4 ? 0.5 : 1e-9));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* LU would give a huge constant for the first two sources. The solver then still solves one that is in the range. */
static PetscErrorCode RefusesWhatIsNotInTheRange(Field field, const char options[])
{
  const char *printed;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreRealField(field, &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(CaptureBegin(stderr));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(CaptureEnd(&printed));
  PetscCall(VecSet(s.b, 1));
  PetscCall(ExpectRefused(&s, "singular"));
  PetscCall(FillWithNoise(5, s.b));
  PetscCall(ExpectRefused(&s, "singular"));
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W + T has a block of four ones, which gives UMFPACK a pivot that is exactly zero. It only warns of that. */
static PetscErrorCode SeesThroughUmfpack(void)
{
  const PetscInt rows[] = {SIDE + 3, SIDE + 4};
  ModelProblem   problem;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem((Field){SIDE, .loss = 1}, &problem));
  PetscCall(Combine(0, problem.W, 0.5, NULL, &problem.T));
  PetscCall(MatZeroRowsColumns(problem.W, 2, rows, 0.5, NULL, NULL));
  for (int k = 0; k < 2; k++) PetscCall(AddEntry(problem.W, rows[k], rows[1 - k], 1));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, "-pc_type scsp -pc_scsp_alpha 1 -splitting_pc_type lu -splitting_pc_factor_mat_solver_type umfpack"));
  PetscCall(ExpectRefused(&s, "subsystem"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS cannot write to a folder that does not exist */
static PetscErrorCode NamesAnotherFaultOfMumps(Field field)
{
  const char *printed, *message;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, DEFAULT " -splitting_mat_mumps_icntl_22 1 -splitting_mat_mumps_icntl_1 0"));
  PetscCheck(!setenv("MUMPS_OOC_TMPDIR", "/dev/null/none", 1), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot set a variable");
  PetscCall(CaptureBegin(stderr));
  message = MESSAGE_OF(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(CaptureEnd(&printed));
  PetscCheck(!unsetenv("MUMPS_OOC_TMPDIR"), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot unset a variable");
  ExpectWords(message, "INFOG(1) = -90|out of core|MUMPS_OOC_TMPDIR");
  Expect(!strstr(message, "singular") && !strstr(printed, "singular"), "it is called singular");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The negative pivots fall in the last front, which is large enough for ScaLAPACK */
static PetscErrorCode CountsNegativePivots(void)
{
  const PetscInt  m    = 30;
  const PetscReal step = PETSC_PI / (m + 1), shift = 6 - 4 * PetscCosReal(step) - 2 * PetscCosReal(2.2 * step); /* just above the modes (1, 1, 2) */
  PetscInt        negative;
  ModelProblem    problem;
  Stored          s;
  Mat             W, T, F;
  PC              nested;

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, m * m * m, 7, &W));
  for (PetscInt i = 0; i < m * m * m; i++) {
    PetscCall(AddPendingEntry(W, i, i, 5 - shift));
    for (PetscInt stride = 1; stride < m * m * m; stride *= m) {
      if (i / stride % m > 0) PetscCall(AddPendingEntry(W, i, i - stride, -1));
      if (i / stride % m < m - 1) PetscCall(AddPendingEntry(W, i, i + stride, -1));
    }
  }
  PetscCall(Assemble(W));
  PetscCall(Combine(0, W, 1, NULL, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, "-pc_type scsp -pc_scsp_alpha 1" CHOLESKY));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(GetSubPC(&s, 0, &nested));
  PetscCall(PCFactorGetMatrix(nested, &F));
  PetscCall(MatGetInertia(F, &negative, NULL, NULL));
  Expect(negative == 4, "%d negative pivots", (int)negative);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(singular)
{
  static const char *const ways[] = {DEFAULT, DEFAULT MUMPS_ONLY, "-ksp_type preonly " TSCSP};

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(ways); k++) {
    TEST_IF(NEEDS_MUMPS, ShiftsEverCloser(ways[k]), "a shift next to an eigenvalue gives its vector: %s", ways[k]);
    TEST_IF(NEEDS_MUMPS, RunsRayleighQuotientIteration(ways[k]), "Rayleigh quotient iteration runs on after it has converged: %s", ways[k]);
    TEST_IF(NEEDS_MUMPS, RefusesWhatIsNotInTheRange((Field){SIDE, .floating = PETSC_TRUE}, ways[k]), "a load on a floating body is refused: %s", ways[k]);
    TEST_IF(NEEDS_MUMPS, RefusesWhatIsNotInTheRange((Field){SIDE, .floating = PETSC_TRUE, .rowSpread = 0.3}, ways[k]), "also with scaled rows: %s", ways[k]);
  }
  if (Ranks() == 1) TEST_IF(NEEDS_CHOLMOD, SeesThroughUmfpack(), "UMFPACK's zero pivot in a subsystem is a failure");
  if (Ranks() > 1) TEST_IF(NEEDS_REAL_MUMPS, CountsNegativePivots(), "MUMPS counts all negative pivots on several ranks");
  TEST_IF(NEEDS_MUMPS, NamesAnotherFaultOfMumps((Field){20, .shift = 0.5, .loss = 0.01}), "a fault of MUMPS's LDL^T has its own cause and cure");
  TEST_IF(NEEDS_MUMPS, NamesAnotherFaultOfMumps((Field){20, .loss = 1, .rotation = 0.5}), "so has one of its LU");
  PetscFunctionReturn(PETSC_SUCCESS);
}
