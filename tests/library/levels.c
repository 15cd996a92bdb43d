/* The levels of the paired multigrid: where it aggregates, what it keeps for new values, and what the ranks send each other. */
#include "support/solve.h"

#define MULTIGRID AUTOMATIC PAIRAMG
#define USES      "these aggregates:"

/* A grid of m x m with these couplings along its two axes, and a mass term that keeps it regular */
static PetscErrorCode FillGrid(PetscInt m, PetscReal along, PetscReal across, PetscReal mass, Mat A)
{
  PetscInt start, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &start, &end));
  for (PetscInt i = start; i < end; i++) {
    const PetscInt  neighbours[4] = {i % m ? i - 1 : -1, (i + 1) % m ? i + 1 : -1, i - m, i + m < m * m ? i + m : -1};
    const PetscReal couplings[4]  = {along, along, across, across};
    PetscReal       diagonal      = mass;

    for (int k = 0; k < 4; k++) {
      if (neighbours[k] < 0) continue;
      PetscCall(MatSetValue(A, i, neighbours[k], -couplings[k], INSERT_VALUES));
      diagonal += couplings[k];
    }
    PetscCall(MatSetValue(A, i, i, diagonal, INSERT_VALUES));
  }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreGrid(PetscInt m, PetscReal along, PetscReal across, PetscReal mass, Stored *s)
{
  Mat          W, T;
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, m * m, 5, &W));
  PetscCall(FillGrid(m, along, across, mass, W));
  PetscCall(Combine(0, W, 1e-3, NULL, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(StorePlainly(&problem, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It must be right, and have used its aggregates so many times; 0 stands for none */
static PetscErrorCode ExpectSolvesWithUses(Stored *s, int uses)
{
  const char *view;
  Vec         solution;

  PetscFunctionBeginUser;
  PetscCall(SolveDirectly(s, s->b, &solution));
  PetscCall(ExpectAccurate(s, solution));
  Expect(Iterations(s) <= 35, "%d iterations", Iterations(s));
  PetscCall(ViewText(s->ksp, &view));
  Expect(uses ? NumberAfter(view, USES) == uses : !strstr(view, "aggregated"), "the aggregates should have served %d times:\n%s", uses, view);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second level has an eighth of the rows, and needs 10,000 on each rank */
static PetscErrorCode VisitsALargeLevelTwice(void)
{
  const PetscInt side = (PetscInt)(300 * PetscSqrtReal(Ranks()));
  const char    *view;
  Stored         s;
  Vec            solution;

  PetscFunctionBeginUser;
  PetscCall(StoreGrid(side, 1, 1, 1e-6, &s));
  PetscCall(RandomVector(&s, 1, &solution));
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(UseSolver(&s, MULTIGRID));
  PetscCall(ExpectAccurate(&s, solution));
  Expect(Iterations(&s) <= 30, "%d iterations", Iterations(&s));
  PetscCall(ViewText(s.ksp, &view));
  Expect(strstr(view, "visited twice") != NULL, "no level is visited twice:\n%s", view);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle reads each of the two vectors and the matrix at least once, and far less than a hundred numbers a row */
static PetscErrorCode ReportsItsTraffic(void)
{
  const PetscInt  side = 100;
  const PetscReal rows = side * side / 1e6;
  const char     *view;
  Stored          s;

  PetscFunctionBeginUser;
  PetscCall(StoreGrid(side, 1, 1, 1e-3, &s));
  PetscCall(ExpectSolvesWith(&s, MULTIGRID, ANY_COUNT));
  PetscCall(ViewText(s.ksp, &view));
  const PetscReal megabytes = NumberAfter(view, "a cycle reads and writes");

  Expect(megabytes >= (2 * 16 + 5 * 4) * rows && megabytes <= 800 * rows, "%g MB", (double)megabytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Aggregates(PetscReal across, const char options[], int uses)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreGrid(36, 1, across, 1e-3, &s));
  PetscCall(UseSolver(&s, Format(MULTIGRID " %s", options)));
  PetscCall(ExpectSolvesWithUses(&s, uses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first values have this mass; the second have these couplings and next to none */
static PetscErrorCode TakesNewValues(PetscReal mass, PetscReal along, PetscReal across, int uses)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreGrid(36, 1, 1, mass, &s));
  PetscCall(UseSolver(&s, MULTIGRID));
  PetscCall(ExpectSolvesWithUses(&s, 1));
  PetscCall(FillGrid(36, along, across, 1e-3, s.problem.W));
  PetscCall(Refill(&s, 1, 5));
  PetscCall(ExpectSolvesWithUses(&s, uses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cycle is then the inverse, and TSCSP keeps its promise for exact subsystems */
static PetscErrorCode InvertsATinyMatrix(Partition partition)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", 6, 2, &problem));
  PetscCall(Repartition(partition, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP PAIRAMG, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MovesSmallLevelsToOneRank(void)
{
  const char *view;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreGrid(36, 1, 1, 1e-3, &s));
  PetscCall(ExpectSolvesWith(&s, MULTIGRID, ANY_COUNT));
  PetscCall(ViewText(s.ksp, &view));
  Expect(Occurrences(view, ", on 1 rank\n") == Occurrences(view, "  level ") - (Ranks() > 1), "only the finest level should be shared:\n%s", view);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In six more iterations, as -log_view counts them. Each neighbour gets one message for the product and one for the finest level. */
static PetscErrorCode CommunicatesLittle(void)
{
  PetscLogDouble reductions[2], messages[2];
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(StoreGrid(36, 1, 1, 1e-3, &s));
  PetscCall(ExpectSolvesWith(&s, MULTIGRID, ANY_COUNT)); /* PETSc keeps the norm of b from now on */
  for (int k = 0; k < 2; k++) {
    PetscCall(UseSolver(&s, Format(MULTIGRID " -ksp_max_it %d", 2 + 6 * k)));
    reductions[k] = -petsc_allreduce_ct - petsc_gather_ct - petsc_scatter_ct;
    messages[k]   = -petsc_isend_ct - petsc_send_ct;
    PetscCall(KSPSolve(s.ksp, s.b, s.z));
    reductions[k] += petsc_allreduce_ct + petsc_gather_ct + petsc_scatter_ct;
    messages[k] += petsc_isend_ct + petsc_send_ct;
    Expect(Iterations(&s) == 2 + 6 * k, "%d iterations", Iterations(&s));
  }
  Expect(reductions[1] - reductions[0] == 2 * 6, "%g reductions", reductions[1] - reductions[0]);
  Expect(messages[1] - messages[0] <= (2 * 2 + Ranks() - 1) * 6, "%g messages", messages[1] - messages[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareNorms(KSP ksp, PetscInt iteration, PetscReal norm, void *stored)
{
  const Stored *s = (Stored *)stored;
  PetscReal     relative, source;
  Vec           z;

  PetscFunctionBeginUser;
  PetscCall(KSPBuildSolution(ksp, NULL, &z));
  PetscCall(ModelTrueResidual(s->A, s->b, z, &relative));
  PetscCall(VecNorm(s->b, NORM_2, &source));
  Expect(PetscAbsReal(norm / source - relative) <= 1e-6 * relative + 1e-12, "step %d reports %g for %g", (int)iteration, (double)(norm / source),
         (double)relative);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a large mass one step gains nearly all */
static PetscErrorCode ReportsTheTrueNorm(PetscReal mass)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreGrid(36, 1, 1, mass, &s));
  PetscCall(UseSolver(&s, MULTIGRID));
  PetscCall(KSPMonitorSet(s.ksp, CompareNorms, &s, NULL));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(levels)
{
  const char *direct   = BOTH(NEEDS_HYPRE, NEEDS_CHOLESKY);
  const char *parallel = Ranks() == 1 ? "one rank" : PetscDefined(USE_DEBUG) ? "a debugging PETSc has reductions of its own" : NEEDS_HYPRE;

  PetscFunctionBeginUser;
  TEST_IF(direct, Aggregates(1, "", 1), "an even grid is aggregated");
  TEST_IF(direct, Aggregates(1e-3, "", 0), "a stretched grid is left to BoomerAMG");
  TEST_IF(direct, Aggregates(1, "-splitting_pc_pairamg_threshold 0.25", 0), "an option of BoomerAMG's levels gives those alone");
  TEST_IF(direct, Aggregates(1, "-splitting_pc_pairamg_pairings 0", 0), "and so do no pairings");
  TEST_IF(NEEDS_HYPRE, VisitsALargeLevelTwice(), "a large second level is aggregated too");
  TEST_IF(NEEDS_HYPRE, ReportsItsTraffic(), "the view has the bytes of a cycle");
  TEST_IF(direct, TakesNewValues(1e-3, 3, 3, 2), "new values keep the aggregates");
  TEST_IF(direct, TakesNewValues(1e3, 1, 1, 1), "unless rows that had none now need them");
  for (int k = 0; k < (Ranks() > 1 ? COUNT(partitionNames) : 1); k++)
    TEST_IF(NEEDS_HYPRE, InvertsATinyMatrix((Partition)k), "a tiny matrix is inverted, %s", partitionNames[k]);
  TEST_IF(NEEDS_HYPRE, MovesSmallLevelsToOneRank(), "small levels lie on one rank");
  TEST_IF(parallel, CommunicatesLittle(), "an iteration has two reductions, and few messages");
  TEST_IF(NEEDS_HYPRE, ReportsTheTrueNorm(1e-3), "the norm that COCG works out is that of its residual");
  TEST_IF(NEEDS_HYPRE, ReportsTheTrueNorm(1e4), "also where one step gains nearly all");
  PetscFunctionReturn(PETSC_SUCCESS);
}
