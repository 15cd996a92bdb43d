/* A solve that meets its limit, a breakdown or a solver that fails, and what it leaves behind. */
#include "support/field.h"

#define OWN_TEST " -ksp_rtol 0 -ksp_atol 1e-8 -pc_splitting_true_residual 0"

/* A wave on which multigrid is slow, and one row more that holds nothing. b is in the range. A real GMRES needs more damping. */
static PetscErrorCode StoreWaveWithEmptyRow(Stored *s)
{
  const PetscInt side = 24, empty = side * side;
  ModelProblem   problem;
  Vec            solution;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem((Field){side, .shift = 0.5, .outputs = 1}, &problem));
  PetscCall(Combine(0, problem.W, IS_COMPLEX ? 0.02 : 0.1, NULL, &problem.T));
  PetscCall(MatZeroRowsColumns(problem.W, Rank() == 0, &empty, 0, NULL, NULL));
  PetscCall(MatZeroRowsColumns(problem.T, Rank() == 0, &empty, 0, NULL, NULL));
  PetscCall(StorePlainly(&problem, s));
  PetscCall(RandomVector(s, 1, &solution));
  PetscCall(MatMult(s->A, solution, s->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrueResidual(const Stored *s, PetscReal *norm)
{
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(NewVector(s->A, &r));
  PetscCall(MatResidual(s->A, s->b, s->z, r));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LetsTheUsersTestDecide(void)
{
  PetscReal residual;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreWaveWithEmptyRow(&s));
  PetscCall(UseSolver(&s, TSCSP PAIRAMG OWN_TEST " -ksp_pc_side right -ksp_gmres_restart 1000 -ksp_max_it 2000"));
  /* Else the longer basis of a real GMRES may lose its orthogonality, and the norm that it tests is no longer that of the residual */
  if (!IS_COMPLEX) PetscCall(KSPOrthogonalizationSetCGSRefinementType(s.ksp, KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(TrueResidual(&s, &residual));
  Expect(Reason(&s) == KSP_CONVERGED_ATOL && residual <= 1e-7 && Iterations(&s) > 60, "%s after %d iterations, residual %g", KSPConvergedReasons[Reason(&s)],
         Iterations(&s), (double)residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of these methods goes up and down, so the best iterate is seldom the last */
static PetscErrorCode LeavesItsBestIterate(const char options[], int limit)
{
  const PetscReal *history;
  const char      *printed;
  PetscReal        residual, least = PETSC_MAX_REAL;
  PetscInt         count;
  Stored           s;

  PetscFunctionBeginUser;
  PetscCall(StoreWaveWithEmptyRow(&s));
  PetscCall(UseSolver(&s, Format("%s" PAIRAMG " -ksp_max_it %d", options, limit)));
  PetscCall(KSPSetResidualHistory(s.ksp, NULL, 2 * limit, PETSC_TRUE));
  PetscCall(CaptureBegin(stderr));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(CaptureEnd(&printed));
  PetscCall(KSPGetResidualHistory(s.ksp, &history, &count));
  for (PetscInt k = 1; k < count; k++) least = PetscMin(least, history[k]);
  PetscCall(TrueResidual(&s, &residual));
  Expect(Reason(&s) == KSP_DIVERGED_ITS && !printed[0], "%s, and it has printed \"%s\"", KSPConvergedReasons[Reason(&s)], printed);
  Expect(residual <= 1.001 * least, "its residual is %g, and the least was %g", (double)residual, (double)least);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS has no room for a factor, in the middle of a slow solve or after many quick ones */
static PetscErrorCode OutlivesAFailedFactorisation(Field field, int solves, const char options[])
{
  const char *printed;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format("%s -splitting_mat_mumps_icntl_23 1", options)));
  PetscCall(CaptureBegin(stderr));
  for (int k = 0; k < solves; k++) PetscCall(ExpectAccurate(&s, solution));
  PetscCall(CaptureEnd(&printed));
  Expect(Occurrences(printed, "\n") <= 1, "standard error has \"%s\"", printed);
  if (field.shift > 0) PetscCall(ExpectDescription(&s, "LDL^T does not fit in memory"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsAReusedPreconditioner(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", 16, &s));
  PetscCall(ExpectSolvesWith(&s, Format("%s -pc_splitting_reuse", options), ANY_COUNT));
  PetscCall(Refill(&s, 1, 1.1));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(ExpectSetUps(&s, 1));
  PetscCall(KSPSetReusePreconditioner(s.ksp, PETSC_TRUE));
  PetscCall(Refill(&s, 1, 100));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(ExpectSetUps(&s, 1));
  PetscCall(KSPSetReusePreconditioner(s.ksp, PETSC_FALSE));
  PetscCall(Refill(&s, 1, 1e4));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(ExpectSetUps(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutsThePCBack(void)
{
  MatSolverType package;
  PCType        type;
  Stored        s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", 8, &s));
  PetscCall(ExpectSolvesWith(&s, "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps", 1));
  PetscCall(SetOptions(""));
  PetscCall(KSPSetType(s.ksp, KSPTSCSP));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(KSPSetType(s.ksp, KSPPREONLY));
  PetscCall(PCGetType(s.pc, &type));
  PetscCall(PCFactorGetMatSolverType(s.pc, &package));
  Expect(!strcmp(type, PCLU) && package && !strcmp(package, MATSOLVERMUMPS), "the PC is %s", type);
  PetscCall(ExpectSolves(&s, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program for a direct solver may name that before each solve, as PETSc's tutorial ex13 does */
static PetscErrorCode OutlastsTheProgramsPC(PetscBool readsOptions, PetscBool changesValues)
{
  PCType type;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", 8, &s));
  PetscCall(UseSolver(&s, AUTOMATIC " -splitting_pc_type jacobi"));
  for (int k = 0; k < 3; k++) {
    if (changesValues) PetscCall(Refill(&s, 1, k + 2));
    if (changesValues) PetscCall(KSPSetOperators(s.ksp, s.A, s.A));
    PetscCall(PCSetType(s.pc, PCLU));
    if (readsOptions) PetscCall(KSPSetFromOptions(s.ksp));
    PetscCall(k < 2 ? ExpectSolves(&s, ANY_COUNT) : ExpectSolvesColumns(&s, 2));
    PetscCall(ExpectSubPCType(&s, 0, PCJACOBI));
  }
  PetscCall(KSPSetType(s.ksp, KSPPREONLY));
  PetscCall(PCGetType(s.pc, &type));
  Expect(!strcmp(type, PCLU), "the PC is %s", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsANamedPCInMind(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", 8, &s));
  PetscCall(UseSolver(&s, AUTOMATIC " -pc_type jacobi"));
  PetscCall(SetOptions(""));
  PetscCall(ExpectRefused(&s, "jacobi|-pc_type"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountReports(PETSC_UNUSED KSP ksp, PetscInt iteration, PETSC_UNUSED PetscReal norm, void *context)
{
  int *reports = (int *)context;

  Expect(iteration == *reports, "report %d is of iteration %d", *reports, (int)iteration);
  (*reports)++;
  return PETSC_SUCCESS;
}

/* The route moves in the middle of the solve, or the tolerance is beyond the first round */
static PetscErrorCode ReportsEachIterationOnce(Field field, const char options[])
{
  const PetscReal *history;
  PetscInt         count;
  int              reports = 0;
  Vec              solution;
  Stored           s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format("%s -ksp_gmres_restart %d", options, ANY_COUNT)));
  PetscCall(KSPMonitorSet(s.ksp, CountReports, &reports, NULL));
  PetscCall(KSPSetResidualHistory(s.ksp, NULL, 2 * ANY_COUNT, PETSC_TRUE));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(KSPGetResidualHistory(s.ksp, &history, &count));
  Expect(Reason(&s) > 0 && reports == Iterations(&s) + 1 && count == reports, "%s after %d iterations, with %d reports and a history of %d",
         KSPConvergedReasons[Reason(&s)], Iterations(&s), reports, (int)count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The grid is symmetric from top to bottom, so COCG breaks down on a residual with an even real part and an odd imaginary one */
static PetscErrorCode KeepsItsIterateThroughABreakdown(void)
{
  const Field      calm = {40, .loss = 1};
  const PetscReal *history;
  const char      *view;
  PetscInt         count;
  Vec              guess;
  ModelProblem     problem;
  Stored           s;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem(calm, &problem));
  for (int part = 0; part < 2; part++) {
    const Vec v = part ? problem.g : problem.f;

    PetscCall(VecZeroEntries(v));
    PetscCall(VecSetValue(v, 0, 1e-3, INSERT_VALUES));
    PetscCall(VecSetValue(v, calm.side * (calm.side - 1), part ? -1e-3 : 1e-3, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(v));
    PetscCall(VecAssemblyEnd(v));
  }
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(RandomVector(&s, 1, &guess));
  PetscCall(MatMultAdd(s.A, guess, s.b, s.b));
  PetscCall(VecCopy(guess, s.z));
  PetscCall(UseSolver(&s, AUTOMATIC SPLIT_ONLY " -ksp_initial_guess_nonzero"));
  PetscCall(KSPSetResidualHistory(s.ksp, NULL, 2 * ANY_COUNT, PETSC_TRUE));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(ViewText(s.ksp, &view));
  ExpectWords(view, "GCR");
  PetscCall(KSPGetResidualHistory(s.ksp, &history, &count));
  for (PetscInt k = 2; k < count; k++)
    Expect(history[k] <= 10 * history[0], "iteration %d has the residual %g, and the guess had %g", (int)k, (double)history[k], (double)history[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other factors would do no better, and LU takes half a minute over the zero pivots of a larger one */
static PetscErrorCode FactorsEmptyRowsOnce(void)
{
  const char  *description;
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem((Field){20, .loss = 0.1}, &problem));
  PetscCall(MatZeroEntries(problem.W));
  PetscCall(MatZeroEntries(problem.T));
  PetscCall(MatZeroRows(problem.W, Rank() == 0, (PetscInt[]){0}, 1, NULL, NULL));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, AUTOMATIC));
  PetscCall(ExpectDiverges(&s, KSP_DIVERGED_PC_FAILED, "singular"));
  PetscCall(PCSplittingGetDescription(s.pc, &description));
  Expect(!strstr(description, "LU"), "it has gone on to LU: %s", description);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(recovery)
{
  const char *const ways[] = {AUTOMATIC, TSCSP};
  const Field       wave = {20, .shift = 0.5, .loss = 0.01}, slow = {70, .shift = 0.012, .loss = 0.002};

  PetscFunctionBeginUser;
  TEST_IF(NEEDS_HYPRE, LetsTheUsersTestDecide(), "a singular solve goes on to a tolerance of the KSP's own test");
  for (int limit = 5; limit <= 65; limit += 20) {
    TEST_IF(NEEDS_HYPRE, LeavesItsBestIterate(AUTOMATIC, limit), "a limit of %d leaves the best iterate of a singular solve: COCG", limit);
    TEST_IF(NEEDS_HYPRE, LeavesItsBestIterate(TSCSP " -ksp_type bcgs -ksp_pc_side right", limit),
            "a limit of %d leaves the best iterate of a singular solve: BiCGStab", limit);
  }
  for (int k = 0; k < COUNT(ways); k++) {
    TEST_IF(NEEDS_MUMPS, OutlivesAFailedFactorisation((Field){70, .loss = 0.01}, 60, ways[k]), "many solves outlive a factorisation that fails: %s", ways[k]);
    TEST_IF(BOTH(NEEDS_MUMPS, NEEDS_HYPRE), OutlivesAFailedFactorisation((Field){slow.side, .shift = slow.shift, .loss = 1e-5}, 3, ways[k]),
            "so does a wave: %s", ways[k]);
    TEST(KeepsAReusedPreconditioner(ways[k]), "KSPSetReusePreconditioner() holds after reuse has kept a solver: %s", ways[k]);
    TEST(KeepsAReusedPreconditioner(Format("%s -pc_splitting_reuse_vectors 0", ways[k])), "likewise without a basis: %s", ways[k]);
    TEST_IF(NEEDS_MUMPS, ReportsEachIterationOnce(wave, Format("%s -ksp_rtol 1e-15", ways[k])), "monitors see each iteration once, beyond a direct step: %s",
            ways[k]);
    TEST_IF(NEEDS_MUMPS, ReportsEachIterationOnce(slow, Format("%s -ksp_max_it 60", ways[k])), "and where the route moves on: %s", ways[k]);
  }
  TEST_IF(NEEDS_MUMPS, FactorsEmptyRowsOnce(), "a direct solver is not replaced where the matrix has empty rows");
  TEST_IF(NEEDS_MUMPS, PutsThePCBack(), "after -ksp_type tscsp, preonly has its LU again");
  for (int k = 0; k < 4; k++)
    TEST(OutlastsTheProgramsPC((PetscBool)(k % 2), (PetscBool)(k / 2)), "the program sets LU before each solve, with %s values, and reads its options %s",
         k / 2 ? "new" : "the same", k % 2 ? "again" : "once");
  TEST(KeepsANamedPCInMind(), "another -pc_type is refused even if the program has cleared its options");
  TEST(KeepsItsIterateThroughABreakdown(), "the automatic iteration survives a breakdown of COCG, and keeps its iterate");
  PetscFunctionReturn(PETSC_SUCCESS);
}
