/* KSPTSCSP with each of its accelerations. */
#include "support/solve.h"

enum {
  SIDE = 12
};

static PetscErrorCode BringsItsOwnPC(KSPTSCSPAcceleration acceleration)
{
  KSPTSCSPAcceleration found;
  const char          *view;
  PetscBool            ours;
  int                  byOption;
  Stored               s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, Format("-ksp_type tscsp -ksp_tscsp_acceleration %s", KSPTSCSPAccelerations[acceleration]), ANY_COUNT));
  byOption = Iterations(&s);
  PetscCall(PetscObjectTypeCompare((PetscObject)s.pc, PCTSCSP, &ours));
  Expect(ours, "the PC is not tscsp");
  PetscCall(ViewText(s.ksp, &view));
  ExpectWords(view, Format("acceleration|%s", KSPTSCSPAccelerations[acceleration]));

  /* With no KSPSetFromOptions() at all */
  PetscCall(SetOptions(""));
  PetscCall(KSPCreate(WORLD, &s.ksp));
  PetscCall(Keep(s.ksp));
  PetscCall(KSPSetType(s.ksp, KSPTSCSP));
  PetscCall(KSPTSCSPGetAcceleration(s.ksp, &found));
  Expect(found == KSP_TSCSP_ACCELERATION_AUTO, "the default acceleration is %s", KSPTSCSPAccelerations[found]);
  PetscCall(KSPTSCSPSetAcceleration(s.ksp, acceleration));
  PetscCall(KSPSetOperators(s.ksp, s.A, s.A));
  PetscCall(KSPSetTolerances(s.ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, ANY_COUNT));
  PetscCall(ExpectSolves(&s, byOption));
  Expect(Iterations(&s) == byOption, "%d iterations by the function, and %d by the option", Iterations(&s), byOption);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesTheModels(const char options[], PetscBool stationary)
{
  static const char *const models[] = {"example1", "example2", "example3", "example4", "eddy"};
  Stored                   s;

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(models) - (stationary ? 1 : 0); k++) { /* the stationary iteration needs a definite T */
    PetscCall(StoreModel(models[k], 20, &s));
    PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Stored *s;
  int           calls;
  Memory        early, last;
} Watch;

static PetscErrorCode CompareWithTrueResidual(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  Watch    *watch = context;
  Vec       z;
  PetscReal residual, size;

  PetscFunctionBeginUser;
  Expect(iteration == watch->calls, "monitor call %d is for iteration %d", watch->calls, (int)iteration);
  watch->calls++;
  PetscCall(NewVector(watch->s->A, &z));
  PetscCall(KSPBuildSolution(ksp, z, NULL));
  PetscCall(ModelTrueResidual(watch->s->A, watch->s->b, z, &residual));
  PetscCall(VecNorm(watch->s->b, NORM_2, &size));
  Expect(PetscAbsReal(norm / size - residual) <= 1e-3 * residual, "iteration %d reports %g, and its true residual is %g", (int)iteration, (double)(norm / size),
         (double)residual);
  PetscCall(Release(z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Negative signs and another layout make the user's vectors differ from those of the iteration */
static PetscErrorCode StoreAwkwardly(Stored *s)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(MatScale(problem.T, -1));
  PetscCall(Store(&problem, IS_COMPLEX ? STORAGE_AIJ : STORAGE_GLOBAL_HALVES, PC_SPLITTING_FORM_NEGATED_ROW, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorsTheTrueResidual(const char options[])
{
  const PetscReal *history;
  const char      *printed;
  PetscInt         length;
  PetscErrorCode   outcome;
  Stored           s;

  PetscFunctionBeginUser;
  for (int awkward = 0; awkward < 2; awkward++) {
    Watch *watch = Scratch(1, sizeof(Watch));

    PetscCall(awkward ? StoreAwkwardly(&s) : StoreModel("example2", SIDE, &s));
    watch->s = &s;
    PetscCall(UseSolver(&s, Format("%s -ksp_monitor_true_residual", options)));
    PetscCall(KSPMonitorSet(s.ksp, CompareWithTrueResidual, watch, NULL));
    PetscCall(KSPSetResidualHistory(s.ksp, NULL, PETSC_DECIDE, PETSC_TRUE));
    PetscCall(CaptureBegin(stdout));
    outcome = ExpectSolves(&s, ANY_COUNT);
    PetscCall(CaptureEnd(&printed));
    PetscCall(outcome);
    PetscCall(KSPGetResidualHistory(s.ksp, &history, &length));
    Expect(watch->calls == Iterations(&s) + 1 && length == watch->calls && Occurrences(printed, "true resid norm") == watch->calls,
           "%d iterations, %d monitor calls, %d in the history, and the text\n%s", Iterations(&s), watch->calls, (int)length, printed);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UsesTheGuess(const char options[])
{
  Vec    noise;
  int    fromZero;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreAwkwardly(&s));
  PetscCall(RandomVector(&s, 1, &noise));
  PetscCall(VecCopy(noise, s.z));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  fromZero = Iterations(&s);
  PetscCall(KSPSetInitialGuessNonzero(s.ksp, PETSC_TRUE));
  PetscCall(ExpectSolves(&s, 0));
  PetscCall(VecAXPY(s.z, 1e-6, noise));
  PetscCall(ExpectSolves(&s, 2 * fromZero / 3));
  PetscCall(VecCopy(noise, s.z));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesTransposeAndColumns(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  for (int awkward = 0; awkward < 2; awkward++) {
    PetscCall(awkward ? StoreAwkwardly(&s) : StoreModel("example2", SIDE, &s));
    PetscCall(UseSolver(&s, options));
    PetscCall(ExpectSolvesTranspose(&s, ANY_COUNT));
    PetscCall(ExpectSolvesColumns(&s, 3 + awkward));
    PetscCall(ExpectSolves(&s, ANY_COUNT));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each column has its own tolerance, and one that is done must not break the others */
static PetscErrorCode SolvesUnequalColumns(const char options[])
{
  static const PetscReal scales[] = {1, 0, 1e-12, 1e12};
  Mat                    B, X;
  Vec                    column;
  PetscReal              residual;
  Stored                 s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(RandomColumns(&s, COUNT(scales), &B, &X));
  for (int c = 0; c < COUNT(scales); c++) {
    PetscCall(MatDenseGetColumnVec(B, c, &column));
    PetscCall(VecScale(column, scales[c]));
    PetscCall(MatDenseRestoreColumnVec(B, c, &column));
  }
  PetscCall(KSPMatSolve(s.ksp, B, X));
  for (int c = 0; c < COUNT(scales); c++) {
    PetscCall(CopyColumn(B, c, s.b));
    PetscCall(CopyColumn(X, c, s.z));
    PetscCall(scales[c] == 0 ? VecNorm(s.z, NORM_2, &residual) : ModelTrueResidual(s.A, s.b, s.z, &residual));
    Expect(residual <= 1e-8, "column %d has the residual %.1e", c, (double)residual);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectReason(Stored *s, KSPConvergedReason expected, int iterations)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(s->ksp, s->b, s->z));
  PetscCall(KSPGetConvergedReason(s->ksp, &reason));
  Expect((expected > 0 ? reason > 0 : reason == expected) && Iterations(s) == iterations, "%s after %d iterations", KSPConvergedReasons[reason], Iterations(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopsAsAsked(const char options[])
{
  PetscReal size;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, Format("%s -ksp_max_it 3", options)));
  PetscCall(ExpectReason(&s, KSP_DIVERGED_ITS, 3));
  PetscCall(UseSolver(&s, Format("%s -ksp_max_it 3 -ksp_norm_type none", options)));
  PetscCall(ExpectReason(&s, KSP_CONVERGED_ITS, 3));

  PetscCall(UseSolver(&s, options));
  PetscCall(VecZeroEntries(s.b));
  PetscCall(ExpectReason(&s, KSP_CONVERGED_ATOL, 0));
  PetscCall(VecNorm(s.z, NORM_2, &size));
  Expect(size == 0, "a zero right-hand side gave a solution of size %g", (double)size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WatchMemory(PETSC_UNUSED KSP ksp, PetscInt iteration, PETSC_UNUSED PetscReal norm, void *context)
{
  Watch *watch = context;

  PetscFunctionBeginUser;
  watch->calls++;
  PetscCall(MemoryInUse(iteration == 3 ? &watch->early : &watch->last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsItsMemory(const char options[], PetscBool stationary)
{
  Watch  watch = {0};
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 24, &s));
  PetscCall(UseSolver(&s, Format("%s %s -ksp_max_it 50", options, stationary ? "-pc_tscsp_alpha 0.005" : "-splitting_pc_type jacobi")));
  PetscCall(KSPMonitorSet(s.ksp, WatchMemory, &watch, NULL));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  Expect(watch.calls > 40 && watch.last.petsc <= watch.early.petsc + NORM_CACHE, "%.0f bytes at iteration 3 and %.0f at iteration %d", watch.early.petsc,
         watch.last.petsc, watch.calls - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What three more iterations add to a row of -log_view */
static PetscErrorCode CostOfThreeIterations(Stored *s, int columns, const char event[], PetscEventPerfInfo *cost)
{
  PetscEventPerfInfo at[4];
  Mat                B, X;

  PetscFunctionBeginUser;
  PetscCall(RandomColumns(s, columns, &B, &X));
  for (int k = 0; k < 4; k++) {
    PetscCall(KSPSetTolerances(s->ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, k < 3 ? 2 : 5));
    PetscCall(columns > 1 ? KSPMatSolve(s->ksp, B, X) : KSPSolve(s->ksp, s->b, s->z));
    PetscCall(EventInfo(event, &at[k]));
  }
  cost->count         = at[3].count - 2 * at[2].count + at[1].count;
  cost->numReductions = at[3].numReductions - 2 * at[2].numReductions + at[1].numReductions;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CostsPairedSolves(const char options[], int solves)
{
  PetscEventPerfInfo cost;
  Stored             s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, Exact(options)));
  for (int columns = 1; columns <= 16; columns *= 16) {
    PetscCall(CostOfThreeIterations(&s, columns, SUBSOLVE_EVENT, &cost));
    Expect(cost.count == 3 * solves, "three iterations on %d columns made %d subsystem solves", columns, cost.count);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChebyshevOnlyReducesForItsTest(void)
{
  PetscEventPerfInfo cost;
  Stored             s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, Format("%s -splitting_pc_type jacobi", accelerations[1])));
  PetscCall(CostOfThreeIterations(&s, 1, "KSPSolve", &cost));
  Expect(cost.numReductions == 3, "three iterations made %g reductions", cost.numReductions);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(iteration)
{
  PetscFunctionBeginUser;
  for (KSPTSCSPAcceleration a = KSP_TSCSP_ACCELERATION_CG; a <= KSP_TSCSP_ACCELERATION_AUTO; a++) {
    const char     *name       = KSPTSCSPAccelerations[a];
    const PetscBool stationary = (PetscBool)(a == KSP_TSCSP_ACCELERATION_NONE);
    char            options[128];

    PetscCall(PetscSNPrintf(options, sizeof(options), AUTOMATIC " -ksp_tscsp_acceleration %s", name));
    TEST(BringsItsOwnPC(a), "%s: chosen by option or by function, with its own PC", name);
    TEST(SolvesTheModels(Exact(options), stationary), "%s: the models, with Cholesky", name);
    TEST(SolvesTheModels(Format("%s -pc_tscsp_alpha 0.5", options), stationary), "%s: the models, at the user's alpha", name);
    TEST_IF(NEEDS_HYPRE, SolvesTheModels(Format("%s" PAIRAMG, options), stationary), "%s: the models, with paired multigrid", name);
    TEST(MonitorsTheTrueResidual(options), "%s: monitors and the history see the true residual", name);
    TEST(UsesTheGuess(options), "%s: a nonzero guess", name);
    TEST(SolvesTransposeAndColumns(options), "%s: KSPSolveTranspose() and KSPMatSolve()", name);
    TEST(SolvesUnequalColumns(options), "%s: columns of very different sizes, and a zero one", name);
    TEST(StopsAsAsked(options), "%s: limits, an impossible tolerance and a zero right-hand side", name);
    TEST(KeepsItsMemory(options, stationary), "%s: memory does not grow with the iterations", name);
    TEST(CostsPairedSolves(options, a == KSP_TSCSP_ACCELERATION_COCG || a == KSP_TSCSP_ACCELERATION_AUTO ? 1 : 2),
         "%s: the paired solves of an iteration, for one column or 16", name);
  }
  if (Ranks() > 1)
    TEST_IF(PetscDefined(USE_DEBUG) ? "a debugging PETSc reduces to check its arguments" : NULL, ChebyshevOnlyReducesForItsTest(),
            "chebyshev: no inner products beside the convergence test");
  PetscFunctionReturn(PETSC_SUCCESS);
}
