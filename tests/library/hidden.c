/* Errors that no residual shows: modes that the preconditioner does not see, and the small entries of a solution. */
#include "support/field.h"
#include "support/observe.h"
#include "support/solve.h"

#define SIDE   24
#define JACOBI " -splitting_pc_type jacobi" /* it does not see the potential of an island */
#define LOOSE  " -ksp_rtol 1e-5"

static const Field uniform = {SIDE, .loss = 0.1}, island = {SIDE, .film = 1e-7}, sealedIsland = {SIDE, .film = 1e-13};

static PetscErrorCode Solve(Stored *s, Vec solution, PetscReal *error, int *probes)
{
  PetscEventPerfInfo before, after;

  PetscFunctionBeginUser;
  PetscCall(EventInfo("SplitProbe", &before));
  PetscCall(KSPSolve(s->ksp, s->b, s->z));
  PetscCall(EventInfo("SplitProbe", &after));
  Expect(Reason(s) > 0, "%s", KSPConvergedReasons[Reason(s)]);
  PetscCall(Distance(s->z, solution, error));
  *probes = after.count - before.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindsTheIsland(const char options[])
{
  PetscReal error, estimate;
  int       probes;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(island, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format("%s" JACOBI LOOSE " -pc_splitting_error_probe false", options)));
  PetscCall(Solve(&s, solution, &error, &probes));
  Expect(!probes && error > 1e-3, "with the probe off: %d probes, and an error of %g", probes, (double)error);
  PetscCall(ExpectDescription(&s, "estimated error|alone"));
  PetscCall(PCSplittingSetErrorProbe(s.pc, PETSC_TRUE));
  for (int expected = 1; expected >= 0; expected--) {
    PetscCall(Solve(&s, solution, &error, &probes));
    PetscCall(PCSplittingGetErrorEstimate(s.pc, &estimate));
    Expect(probes == expected && error <= 1e-3, "%d probes, and an error of %g", probes, (double)error);
    Expect(estimate >= error / 10 && estimate <= 1e-3, "an estimate of %g for an error of %g", (double)estimate, (double)error);
  }
  PetscCall(ExpectDescription(&s, "estimated error|probe of"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesWhatIsNamed(const char options[])
{
  PetscReal estimate;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(sealedIsland, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format("%s" JACOBI AMPLE_LIMIT, options)));
  PetscCall(ExpectDiverges(&s, KSP_DIVERGED_BREAKDOWN, "does not see some modes|-splitting_pc_type cholesky"));
  PetscCall(PCSplittingGetErrorEstimate(s.pc, &estimate));
  Expect(estimate < 0, "an estimate of %g after a failure", (double)estimate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NeedsNoProbe(const char options[])
{
  PetscReal error, estimate;
  int       probes;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(uniform, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(Solve(&s, solution, &error, &probes));
  PetscCall(PCSplittingGetErrorEstimate(s.pc, &estimate));
  Expect(!probes, "%d probes", probes);
  Expect(estimate >= error / 10 && estimate <= 10 * error, "an estimate of %g for an error of %g", (double)estimate, (double)error);
  PetscCall(ExpectDescription(&s, "estimated error|hides no mode"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess that is far larger than the solution, and lies in the null space */
static PetscErrorCode DropsAHugeNullVector(const char options[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){SIDE, .floating = PETSC_TRUE}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format("%s -ksp_initial_guess_nonzero", options)));
  PetscCall(VecSet(s.z, 1e12));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These methods mishandle a guess on the right, and a later round always has one */
static PetscErrorCode TakesAGuessOnTheRight(KSPType type)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(uniform, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format(TSCSP " -ksp_type %s -ksp_pc_side right -ksp_initial_guess_nonzero", type)));
  PetscCall(FillWithNoise(3, s.z));
  PetscCall(ExpectAccurate(&s, solution));
  Expect(Iterations(&s) <= 2 * PROMISED, "%d iterations", Iterations(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The worst relative error of an entry. The field falls by 1e-15 from the corner that has the source. */
static PetscErrorCode SolveForFaintField(const char options[], PetscReal *worst)
{
  const Field faint = {SIDE, .shift = -0.5, .loss = 0.1};
  Vec         solution;
  Stored      s;
  KSP         ksp;

  PetscFunctionBeginUser;
  PetscCall(StoreField(faint, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(VecZeroEntries(s.b));
  PetscCall(VecSetValue(s.b, 0, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(s.b));
  PetscCall(VecAssemblyEnd(s.b));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(SetOptions(options)); /* UseSolver() would give a tolerance */
  PetscCall(KSPCreate(WORLD, &ksp));
  PetscCall(Keep(ksp));
  PetscCall(KSPSetOperators(ksp, s.A, s.A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, s.b, s.z));
  PetscCall(VecAXPY(s.z, -1, solution));
  PetscCall(VecMaxPointwiseDivide(s.z, solution, worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetsFaintEntries(const char options[], PetscBool right)
{
  PetscReal worst;

  PetscFunctionBeginUser;
  PetscCall(SolveForFaintField(Format("%s" JACOBI, options), &worst));
  Expect(right ? worst <= 1e-3 : worst > 1e-2, "the worst entry has an error of %g", (double)worst);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(hidden)
{
  static const char *const ways[] = {AUTOMATIC, TSCSP " -ksp_gmres_restart 500"}, *const rightSided[] = {KSPTFQMR, KSPCGS, KSPTCQMR};
  static const struct {
    const char *options;
    PetscBool   right;
  } faint[] = {{AUTOMATIC, PETSC_TRUE},
               {TSCSP " -ksp_type preonly", PETSC_TRUE},
               {AUTOMATIC LOOSE " -pc_splitting_componentwise", PETSC_TRUE},
               {TSCSP " -ksp_rtol 1e-8 -pc_splitting_componentwise", PETSC_TRUE},
               {AUTOMATIC " -ksp_rtol 1e-8", PETSC_FALSE},
               {AUTOMATIC " -pc_splitting_componentwise false", PETSC_FALSE},
               {AUTOMATIC " -ksp_max_it 45", PETSC_FALSE}};

  PetscFunctionBeginUser;
  TEST(FindsTheIsland(AUTOMATIC), "one probe for a matrix finds a mode that the solver does not see");
  for (int k = 0; k < COUNT(ways); k++) {
    TEST(RefusesWhatIsNamed(ways[k]), "a named solver that hides too much fails, and says why: %s", ways[k]);
    TEST_IF(NEEDS_CHOLESKY, NeedsNoProbe(ways[k]), "a factored subsystem needs no probe: %s", ways[k]);
    TEST_IF(NEEDS_HYPRE, NeedsNoProbe(Format("%s -pc_splitting_factor_limit 0", ways[k])), "nor does multigrid on a uniform grid: %s", ways[k]);
    TEST_IF(NEEDS_CHOLESKY, DropsAHugeNullVector(ways[k]), "a huge null vector in the guess does no harm: %s", ways[k]);
  }
  for (int k = 0; k < COUNT(rightSided); k++) TEST_IF(NEEDS_CHOLESKY, TakesAGuessOnTheRight(rightSided[k]), "%s takes a guess on the right", rightSided[k]);
  for (int k = 0; k < COUNT(faint); k++)
    TEST_IF(NEEDS_CHOLESKY, GetsFaintEntries(faint[k].options, faint[k].right), "the solve %s: %s",
            faint[k].right ? "goes on for the small entries" : "converges without the small entries", faint[k].options);
  PetscFunctionReturn(PETSC_SUCCESS);
}
