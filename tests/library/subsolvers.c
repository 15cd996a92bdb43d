/* Every method with every kind of subsystem solver, and what the default chooses. */
#include "support/solve.h"

#define MULTIGRID_FIRST " -pc_splitting_factor_limit 0"
#define MULTIGRID       (HAVE_HYPRE ? PCPAIRAMG : PCGAMG)

static PetscErrorCode ServesEveryMethod(const char solver[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 14, &s));
  for (int k = 0; k < METHOD_COUNT; k++) {
    PetscCall(ExpectSolvesWith(&s, Format("%s %s", methods[k].options, solver), ANY_COUNT));
    PetscCall(ExpectOptionsUsed());
  }
  PetscCall(ExpectSolvesWith(&s, Format(TWO_STEPS " %s", solver), ANY_COUNT));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorsWith(const char options[], const char package[])
{
  MatSolverType found;
  PC            pc;
  Stored        s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 12, &s));
  PetscCall(ExpectSolvesWith(&s, options, PROMISED));
  PetscCall(GetSubPC(&s, 0, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &found));
  ExpectWords(found ? found : "", package);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An empty type stands for a factorisation, whose PC depends on the packages */
static PetscErrorCode Chooses(const char model[], PetscInt m, PetscInt dim, const char options[], const char type[], const char why[])
{
  const char  *view;
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model(model, m, dim, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, options, type[0] ? ANY_COUNT : PROMISED));
  PetscCall(ExpectSubPCType(&s, 0, type));
  PetscCall(ViewText(s.ksp, &view));
  ExpectWords(view, why);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FallsBackWhenIndefinite(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("helmholtz -k2 400 -delta 0.5", 24, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP MULTIGRID_FIRST, ANY_COUNT));
  PetscCall(ExpectDescription(&s, "route: multigrid|not positive definite"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TellsTheSubsystemsApart(const char options[], const char first[], const char second[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 10, &s));
  PetscCall(ExpectSolvesWith(&s, Format(TWO_STEPS " %s", options), ANY_COUNT));
  PetscCall(ExpectOptionsUsed());
  PetscCall(ExpectSubPCType(&s, 0, first));
  PetscCall(ExpectSubPCType(&s, 1, second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesASolverFromTheProgram(PetscBool afterSetUp)
{
  KSP    first, viaPCKSP;
  PC     pc;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 10, &s));
  PetscCall(UseSolver(&s, TWO_STEPS));
  if (afterSetUp) PetscCall(KSPSetUp(s.ksp));
  for (int k = 0; k < 2; k++) {
    PetscCall(GetSubPC(&s, k, &pc));
    PetscCall(PCSetType(pc, k ? PCSOR : PCJACOBI));
  }
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  Expect(Iterations(&s) > PROMISED, "%d iterations are too few for these solvers", Iterations(&s));
  PetscCall(ExpectSubPCType(&s, 0, PCJACOBI));
  PetscCall(ExpectSubPCType(&s, 1, PCSOR));
  PetscCall(PCSplittingGetSubKSP(s.pc, 0, &first));
  PetscCall(PCKSPGetKSP(s.pc, &viaPCKSP));
  Expect(first == viaPCKSP, "PCKSPGetKSP() does not give the first subsystem's KSP");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Either drops the set-up, and leaves the PC with the type that it had */
static PetscErrorCode RebuildsADroppedSolver(PetscBool byReset)
{
  KSP    nested;
  PC     pc;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 10, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  PetscCall(PCSplittingGetSubKSP(s.pc, 0, &nested));
  PetscCall(KSPGetPC(nested, &pc));
  PetscCall(byReset ? KSPReset(nested) : PCSetType(pc, PCNONE));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscCall(ExpectSolves(&s, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Four cycles a solve must beat one */
static PetscErrorCode PassesOptionsToBoomerAMG(void)
{
  const char *options = TSCSP
      " -splitting_pc_type hypre -splitting_pc_hypre_type boomeramg -splitting_pc_hypre_boomeramg_strong_threshold 0.5 -splitting_pc_hypre_boomeramg_coarsen_type PMIS -splitting_pc_hypre_boomeramg_agg_nl 1";
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 32, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  PetscCall(ExpectSolvesWith(&s, Format("%s -splitting_pc_hypre_boomeramg_max_iter 4", options), Iterations(&s) - 1));
  PetscCall(ExpectOptionsUsed());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesASparseRightHandSide(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(UseSolver(&s, TSCSP CHOLESKY " -splitting_pc_factor_mat_solver_type mumps -splitting_mat_mumps_icntl_20 1"));
  PetscCall(ExpectRefused(&s, "ICNTL(20) = 1|-splitting_mat_mumps_icntl_20"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountFactorEntries(Stored *s, const char options[], PetscLogDouble *entries)
{
  MatInfo info;
  Mat     F;
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(ExpectSolvesWith(s, options, PROMISED));
  PetscCall(GetSubPC(s, 0, &pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &info));
  *entries = info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the same order MUMPS stores some 15% more than CHOLMOD counts, since it merges small fronts */
static PetscErrorCode OrdersAsOneRankDoes(Partition partition)
{
  const PetscInt  side    = 24;
  const PetscReal padding = 1.25;
  PetscLogDouble  alone, together, byMinimumDegree;
  ModelProblem    own, shared;
  Stored          s;

  PetscFunctionBeginUser;
  PetscCall(ModelOn(PETSC_COMM_SELF, "example2", side, 3, &own));
  PetscCall(StorePlainly(&own, &s));
  PetscCall(CountFactorEntries(&s, TSCSP CHOLESKY, &alone));
  PetscCall(Model("example2", side, 3, &shared));
  PetscCall(Repartition(partition, &shared));
  PetscCall(StorePlainly(&shared, &s));
  PetscCall(CountFactorEntries(&s, TSCSP CHOLESKY, &together));
  PetscCall(CountFactorEntries(&s, TSCSP CHOLESKY " -splitting_mat_mumps_icntl_7 0", &byMinimumDegree));
  Note("entries: %.0f on one rank, %.0f on all, %.0f by minimum degree", alone, together, byMinimumDegree);
  Expect(together <= padding * alone, "the factor has %.0f entries, and %.0f on one rank", together, alone);
  Expect(byMinimumDegree > together, "the user's ordering is not used");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(subsolvers)
{
  const PetscBool parallel = (PetscBool)(Ranks() > 1);

  PetscFunctionBeginUser;
  TEST(ServesEveryMethod(CHOLESKY), "every method with Cholesky");
  TEST_IF(NEEDS_MUMPS, ServesEveryMethod(CHOLESKY " -splitting_pc_factor_mat_solver_type mumps"), "every method with MUMPS by name");
  TEST_IF(NEEDS_MUMPS, ServesEveryMethod(CHOLESKY " -splitting_pc_factor_mat_solver_type mumps -splitting_mat_mumps_icntl_20 0"),
          "every method with MUMPS's right-hand side on the host");
  if (parallel)
    TEST_IF(NEEDS_MUMPS, ServesEveryMethod(CHOLESKY " -splitting_mat_mumps_icntl_20 10"), "every method with a small matrix on all of MUMPS's ranks");
  if (IS_COMPLEX) TEST_IF(NEEDS_REAL_MUMPS, RefusesASparseRightHandSide(), "the user's ICNTL(20) reaches MUMPS");
  TEST_IF(NEEDS_HYPRE, ServesEveryMethod(PAIRAMG), "every method with paired multigrid");
  TEST_IF(NEEDS_HYPRE, ServesEveryMethod("-splitting_pc_type hypre -splitting_pc_hypre_type boomeramg"), "every method with BoomerAMG");
  TEST(ServesEveryMethod("-splitting_pc_type gamg"), "every method with GAMG");
  TEST(ServesEveryMethod(Ranks() == 1 ? "-splitting_pc_type lu" : "-splitting_pc_type bjacobi -splitting_sub_pc_type icc"),
       "every method with a stock factorisation");
  TEST(ServesEveryMethod("-ksp_type fgmres -splitting_ksp_type cg -splitting_ksp_rtol 1e-2 -splitting_pc_type jacobi"), "every method with an inner CG");
  TEST_IF(NEEDS_HYPRE, ServesEveryMethod("-ksp_type fgmres -splitting_ksp_type cg -splitting_ksp_rtol 1e-2" PAIRAMG),
          "every method with an inner CG on paired multigrid");
  TEST(ServesEveryMethod(MULTIGRID_FIRST), "every method with the default's multigrid");
  TEST_IF(NEEDS_HYPRE, PassesOptionsToBoomerAMG(), "BoomerAMG takes PETSc's usual options");

  TEST_IF(parallel ? NEEDS_MUMPS : NEEDS_CHOLMOD, FactorsWith(TSCSP CHOLESKY, parallel ? "mumps" : "cholmod"),
          "Cholesky picks the best package for the number of ranks");
  if (!parallel) TEST(FactorsWith(TSCSP CHOLESKY " -splitting_pc_factor_mat_solver_type petsc", "petsc"), "Cholesky keeps the package that is named");
  for (Partition p = PARTITION_EVEN; p <= PARTITION_FIRST_EMPTY && parallel; p++)
    TEST_IF(BOTH(NEEDS_REAL_MUMPS, NEEDS_CHOLMOD), OrdersAsOneRankDoes(p), "several ranks order a factor as one does, %s", partitionNames[p]);

  TEST(Chooses("example2", 20, 2, TSCSP, "", "factored|small"), "the default factors a small system");
  TEST(Chooses("example4", 150, 2, TSCSP SPLIT_ONLY " -pc_splitting_factor_limit 22500", "", "factored|small"), "the default factors up to the limit given");
  TEST(Chooses("example2", 20, 2, TSCSP MULTIGRID_FIRST, MULTIGRID, "multigrid|contracts"), "the default takes multigrid above the factor limit");
  TEST(Chooses("example2", 18, 3, TSCSP " -pc_splitting_factor_limit 10000", "", "factored"), "the default factors below the factor limit");
  if (Ranks() <= 2)
    TEST(Chooses("eddy", 32, 3, TSCSP, MULTIGRID, HAVE_HYPRE ? "multigrid|large" : "GAMG|no hypre"), "the default takes multigrid for a large system in 3D");
  TEST(FallsBackWhenIndefinite(), "the default notices that multigrid does not contract, and factors");

  TEST(TellsTheSubsystemsApart("-splitting_pc_type sor", PCSOR, PCSOR), "-splitting_ serves both subsystems");
  TEST(TellsTheSubsystemsApart("-splitting_0_pc_type jacobi -splitting_1_pc_type sor", PCJACOBI, PCSOR), "-splitting_0_ and -splitting_1_ serve one each");
  TEST(TellsTheSubsystemsApart("-splitting_pc_type sor -splitting_1_pc_type jacobi", PCSOR, PCJACOBI), "-splitting_1_ overrides -splitting_");
  TEST(TellsTheSubsystemsApart("-splitting_pc_type gamg -splitting_pc_gamg_threshold 0.01 -splitting_mg_levels_pc_type jacobi -splitting_0_ksp_type preonly",
                               PCGAMG, PCGAMG),
       "-splitting_0_ leaves the other -splitting_ options in force");
  TEST(TakesASolverFromTheProgram(PETSC_FALSE), "the program sets the subsystem solvers before the set-up");
  TEST(TakesASolverFromTheProgram(PETSC_TRUE), "the program sets the subsystem solvers after the set-up");
  TEST(RebuildsADroppedSolver(PETSC_TRUE), "a subsystem solver that the program has reset is built again");
  TEST(RebuildsADroppedSolver(PETSC_FALSE), "a subsystem solver whose type the program has changed, and changed back, is built again");
  PetscFunctionReturn(PETSC_SUCCESS);
}
