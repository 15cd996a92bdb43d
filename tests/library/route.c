/* The default's way from multigrid to a direct solver, and what the user can do to keep it from going there. */
#include "found/complex_mumps.h"
#include "support/field.h"

#define DIRECT      "direct solver:"
#define MANY_SOLVES 500 /* far beyond any crossover; tests/parts/route.c has those */
#define MULTIGRID   " -pc_splitting_factor_limit 0"

#if TSCSP_HAVE_COMPLEX_MUMPS && defined(PETSC_HAVE_SUITESPARSE)
  #define NEEDS_BOTH (Ranks() == 1 ? NULL : "UMFPACK works on one rank only")
#else
  #define NEEDS_BOTH "needs complex MUMPS and UMFPACK"
#endif

static const Field wave = {20, .shift = 0.5, .loss = 0.01, .dirichlet = PETSC_TRUE}, flow = {12, .loss = 1, .rotation = 0.5};

static PetscErrorCode Describes(const Stored *s, const char words[], PetscBool *does)
{
  const char *description;

  PetscFunctionBeginUser;
  PetscCall(PCSplittingGetDescription(s->pc, &description));
  *does = (PetscBool)(strstr(description, words) != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSplit(const Stored *s)
{
  PetscBool direct;

  PetscFunctionBeginUser;
  PetscCall(Describes(s, DIRECT, &direct));
  Expect(!direct, "it has a direct solver");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorsAWave(Field field, const char options[], Storage storage)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(field, storage, forms[FORM_COUNT - 1], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectDescription(&s, DIRECT "|route:"));
#if TSCSP_HAVE_COMPLEX_MUMPS
  PetscCall(ExpectDescription(&s, strstr(options, MUMPS_ONLY) ? "complex LDL^T by mumps" : "complex LDL^T by the simplicial"));
#endif
  PetscCall(ExpectSolvesTranspose(&s, 1));
  PetscCall(ExpectSolvesColumns(&s, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As much work as a direct solver has, and monitors still see the solve */
static PetscErrorCode SolvesOnceWithTheFactors(const char options[])
{
  PetscEventPerfInfo before, after;
  const char        *printed;
  Vec                solution;
  Stored             s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(wave, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format("%s -ksp_monitor_true_residual", options)));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(EventInfo(SUBSOLVE_EVENT, &before));
  PetscCall(CaptureBegin(stdout));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(CaptureEnd(&printed));
  PetscCall(EventInfo(SUBSOLVE_EVENT, &after));
  Expect(Reason(&s) > 0 && after.count - before.count == 1, "%s after %d solves", KSPConvergedReasons[Reason(&s)], after.count - before.count);
  Expect(Occurrences(printed, " KSP ") == 2 && NumberAfter(strstr(printed, " 1 KSP "), "||r(i)||/||b||") < 1e-8, "the monitor printed %s", printed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsWhatIsNamed(const char options[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){12, .shift = 0.3, .loss = 0.05}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  PetscCall(ExpectSplit(&s));
  PetscCall(StoreField(flow, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectRefused(&s, "not symmetric|-pc_splitting_fallback"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HeedsALaterChoice(void)
{
  PetscBool fallback;
  PC        nested;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(wave, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, AUTOMATIC));
  for (int k = 0; k < 3; k++) {
    PetscCall(PCSplittingSetFallback(s.pc, PETSC_TRUE));
    PetscCall(KSPTSCSPSetAcceleration(s.ksp, KSP_TSCSP_ACCELERATION_AUTO));
    PetscCall(ExpectAccurate(&s, solution));
    if (!k) PetscCall(ExpectDescription(&s, DIRECT));
    if (k == 0) PetscCall(PCSplittingSetFallback(s.pc, PETSC_FALSE));
    if (k == 1) PetscCall(KSPTSCSPSetAcceleration(s.ksp, KSP_TSCSP_ACCELERATION_COCG));
    if (k == 2) PetscCall(GetSubPC(&s, 0, &nested));
    if (k == 2) PetscCall(PCSetType(nested, PCCHOLESKY));
    PetscCall(PCSplittingGetFallback(s.pc, &fallback));
    Expect(fallback == (k != 0), "the fallback is %d", (int)fallback);
    PetscCall(ExpectAccurate(&s, solution));
    PetscCall(ExpectSplit(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cholesky is also what the default tried first */
static PetscErrorCode HeedsALaterCholesky(void)
{
  PC     nested;
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(wave, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(ExpectSolvesWith(&s, AUTOMATIC, 1));
  PetscCall(GetSubPC(&s, 0, &nested));
  PetscCall(PCSetType(nested, PCCHOLESKY));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectSplit(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForgetsAnEarlierChoice(void)
{
  const char *printed;
  Vec         solution;
  Stored      s, next;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){flow.side, .loss = flow.loss}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(ExpectSolvesWith(&s, accelerations[0], ANY_COUNT));
  PetscCall(KSPTSCSPSetAcceleration(s.ksp, KSP_TSCSP_ACCELERATION_AUTO));
  PetscCall(StoreField(flow, STORAGE_AIJ, forms[0], &next, &solution));
  PetscCall(MoveSolver(&s, &next));
  PetscCall(CaptureBegin(stderr));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(CaptureEnd(&printed));
  ExpectWords(printed, "LU");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorsANewOperator(const char options[])
{
  Vec    solution;
  Stored s, fixed;

  PetscFunctionBeginUser;
  PetscCall(StoreField(wave, STORAGE_AIJ, forms[0], &fixed, &solution));
  PetscCall(StoreField(wave, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(KSPSetOperators(s.ksp, s.A, fixed.A));
  PetscCall(ExpectSolves(&s, 1));
  PetscCall(MatShift(s.A, wave.shift - 4 + 1e-3)); /* so small a diagonal delays pivots, and MUMPS runs out of workspace */
  PetscCall(ExpectSolves(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesABadlyScaledUnsymmetricMatrix(const char options[], PetscBool columns)
{
  const char *printed;
  PetscBool   singular;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){flow.side, .loss = 1, .rotation = 0.5, .rowSpread = columns ? 0 : 20, .columnSpread = columns ? 20 : 0}, STORAGE_AIJ, forms[0],
                       &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(CaptureBegin(stderr));
  PetscCall(columns ? ExpectSolves(&s, ANY_COUNT) : ExpectAccurate(&s, solution));
  PetscCall(CaptureEnd(&printed));
  PetscCall(Describes(&s, "singular", &singular));
  Expect(!singular, "it is called singular");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnsOnceOfAnUnsymmetricMatrix(const char options[], PetscBool real)
{
  const char *printed;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(real ? StoreRealField(flow, &s, &solution) : StoreField(flow, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(CaptureBegin(stderr));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatScale(s.A, 2));
    PetscCall(VecScale(s.b, 2));
    PetscCall(ExpectAccurate(&s, solution));
  }
  PetscCall(ExpectSolvesTranspose(&s, 1));
  PetscCall(CaptureEnd(&printed));
  Expect(Occurrences(printed, "\n") == 1, "standard error has \"%s\"", printed);
  ExpectWords(printed, "not complex symmetric|LU");
  PetscCall(ExpectDescription(&s, DIRECT "|LU"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveUntilDescribed(Stored *s, Vec solution, const char words[], int most, int *solves, PetscBool *described)
{
  PetscFunctionBeginUser;
  *described = PETSC_FALSE;
  for (*solves = 0; *solves < most && !*described; (*solves)++) {
    PetscCall(ExpectAccurate(s, solution));
    PetscCall(Describes(s, words, described));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each solve is quick, but together they cost more than a factorisation */
static PetscErrorCode CountsAllSolves(const char options[])
{
  PetscBool direct = PETSC_FALSE;
  int       solves;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){70, .loss = 0.01}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(SolveUntilDescribed(&s, solution, DIRECT, MANY_SOLVES, &solves, &direct));
  Expect(direct && solves > 1, "a direct solver is %s after %d solves", direct ? "in use" : "not in use", solves);
  PetscCall(ExpectSolves(&s, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Later values with as many columns do not try the splitting again */
static PetscErrorCode FactorsAtOnceForManyColumns(int side, int columns, const char options[])
{
  PetscInt before, after;
  Vec      solution;
  Stored   s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){side, .loss = 0.01}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectSolvesColumns(&s, columns));
  PetscCall(ExpectDescription(&s, Format(DIRECT "|would cost more for %d right-hand sides", columns)));
  Expect(Iterations(&s) == 1, "%d iterations", Iterations(&s));
  PetscCall(PCSplittingGetSetUpCount(s.pc, &before));
  PetscCall(MatScale(s.A, 2));
  PetscCall(ExpectSolvesColumns(&s, columns));
  PetscCall(PCSplittingGetSetUpCount(s.pc, &after));
  Expect(after == before + 1, "%d set-ups for new values", (int)(after - before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IteratesOnColumns(int columns, const char options[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){70, .loss = 0.01}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectSolvesColumns(&s, columns));
  PetscCall(ExpectSplit(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They go to MUMPS as sparse columns, between dense ones. Every fourth is zero. */
static PetscErrorCode SolvesPointSources(Field field, const char options[], const char description[])
{
  const int   columns = 10;
  const char *printed;
  PetscReal   error;
  Mat         B, X;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(RandomColumns(&s, columns, &B, &X));
  PetscCall(MatZeroEntries(B));
  for (int c = 0; c < columns; c++) PetscCall(AddEntry(B, field.side * field.side - 1 - 13 * c, c, c % 4));
  PetscCall(UseSolver(&s, options));
  PetscCall(CaptureBegin(stderr));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscCall(CaptureEnd(&printed));
  PetscCall(KSPMatSolve(s.ksp, B, X));
  Expect(Reason(&s) > 0 && (Iterations(&s) == 1 || !strstr(description, DIRECT)), "%s after %d iterations", KSPConvergedReasons[Reason(&s)], Iterations(&s));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscCall(ExpectDescription(&s, description));
  for (int c = 1; c < columns; c += 2) {
    PetscCall(CopyColumn(B, c, s.b));
    PetscCall(CopyColumn(X, c, s.z));
    PetscCall(SolveDirectly(&s, s.b, &solution));
    PetscCall(Distance(s.z, solution, &error));
    Expect(error <= 1e-6, "column %d has an error of %.1e", c, (double)error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The one event is the estimate. An analysis would be a second, or a set-up. */
static PetscErrorCode StaysWhereAFactorWouldNotPay(PetscInt side, PetscInt dimension, int solves)
{
  PetscEventPerfInfo before, after;
  ModelProblem       problem;
  Stored             s;

  PetscFunctionBeginUser;
  PetscCall(Model("eddy", side, dimension, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, AUTOMATIC MUMPS_ONLY));
  PetscCall(EventInfo("SplitPrice", &before));
  for (int k = 0; k < solves; k++) PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(EventInfo("SplitPrice", &after));
  Expect(Reason(&s) > 0 && after.count - before.count == 1, "%s, with %d prices", KSPConvergedReasons[Reason(&s)], after.count - before.count);
  PetscCall(ExpectSplit(&s));
  PetscCall(ExpectSetUps(&s, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeavesMumpsForManySolves(const char options[])
{
  PetscBool moved = PETSC_FALSE;
  int       solves;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  /* The diagonal is 1, as the other entries are, so there are zero pivots and the simplicial factors fail */
  PetscCall(StoreField((Field){64, .shift = 3, .loss = 0.01, .dirichlet = PETSC_TRUE, .outputs = 1}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(SolveUntilDescribed(&s, solution, "LU by umfpack", MANY_SOLVES, &solves, &moved));
  Expect(moved && solves > 1, "UMFPACK is %s after %d solves", moved ? "in use" : "not in use", solves);
  PetscCall(ExpectSolvesTranspose(&s, 1));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscCall(MatScale(s.A, 2));
  PetscCall(VecScale(s.b, 2));
  PetscCall(ExpectAccurate(&s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W + T is definite, so only the solve can show that W is far from it */
static PetscErrorCode MovesOnInTime(const char options[])
{
  const Field  field = {24, .shift = 1.9, .loss = 0};
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem(field, &problem));
  PetscCall(Combine(0, problem.W, field.shift, NULL, &problem.T));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, Format("%s -ksp_max_it 60", options), 60));
  PetscCall(ExpectDescription(&s, DIRECT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReturnsToTheSplitting(void)
{
  PetscBool direct = PETSC_TRUE;
  Vec       solution;
  Stored    s, definite;

  PetscFunctionBeginUser;
  PetscCall(StoreField(wave, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(ExpectSolvesWith(&s, AUTOMATIC, 1));
  PetscCall(StoreField((Field){wave.side, .loss = 1, .dirichlet = PETSC_TRUE}, STORAGE_AIJ, forms[0], &definite, &solution));
  PetscCall(VecCopy(definite.b, s.b));
  for (int k = 0; k < MANY_SOLVES && direct; k++) {
    PetscCall(MatCopy(definite.A, s.A, SAME_NONZERO_PATTERN));
    PetscCall(ExpectAccurate(&s, solution));
    PetscCall(Describes(&s, DIRECT, &direct));
    Expect(k || direct, "the first new values did not start at a direct solver");
  }
  Expect(!direct, "definite values never came back to the splitting");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsIteratingWithoutRoom(const char options[])
{
  const char *printed;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){70, .shift = 0.1, .loss = 0.005}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format("%s -pc_splitting_memory_budget 1 -ksp_max_it 5000", options)));
  PetscCall(CaptureBegin(stderr));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(CaptureEnd(&printed));
  Expect(Occurrences(printed, "\n") == 1, "standard error has \"%s\"", printed);
  ExpectWords(printed, "does not fit in memory|it needs|1 MB are available|keeps iterating");
  PetscCall(ExpectDescription(&s, "multigrid|does not fit in memory"));
  PetscCall(PCSplittingSetMemoryBudget(s.pc, 100));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectDescription(&s, DIRECT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseSymmetricPmat(const char options[], Stored *s, Vec *solution)
{
  Stored symmetric;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){flow.side, .loss = flow.loss}, STORAGE_AIJ, forms[0], &symmetric, solution));
  PetscCall(StoreField(flow, STORAGE_AIJ, forms[0], s, solution));
  PetscCall(UseSolver(s, options));
  PetscCall(KSPSetOperators(s->ksp, s->A, symmetric.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesAnUnsymmetricOperator(const char options[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(UseSymmetricPmat(options, &s, &solution));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectSolvesTranspose(&s, 100));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode COCGSaysWhyItFails(void)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(UseSymmetricPmat(Format("%s -ksp_max_it 60", accelerations[2]), &s, &solution));
  PetscCall(ExpectDiverges(&s, KSP_DIVERGED_ITS, "not complex symmetric|-ksp_tscsp_acceleration"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasTheTolerance(PCType before, const char options[], PetscReal expected, PetscReal afterwards)
{
  PetscReal tolerance;
  KSP       ksp;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(SetOptions(options));
  PetscCall(KSPCreate(WORLD, &ksp));
  PetscCall(Keep(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (before) PetscCall(PCSetType(pc, before));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  Expect(tolerance == expected, "the tolerance is %g", (double)tolerance);
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  Expect(tolerance == afterwards, "under another type the tolerance is %g", (double)tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own Cholesky does not tell that a small subsystem is indefinite, so without MUMPS a small wave stays with the splitting */
TOPIC(route)
{
  static const char *const ways[]      = {TSCSP, AUTOMATIC};
  const char *const        named[]     = {TSCSP SPLIT_ONLY, AUTOMATIC SPLIT_ONLY, TSCSP CHOLESKY,  TSCSP " -pc_tscsp_alpha 1",
                                          "-pc_type scsp",  accelerations[0],     accelerations[2]};
  const char *const        ofColumns[] = {AUTOMATIC, "-ksp_type preonly -pc_type tscsp -pc_splitting_factor_limit 4000",
                                          AUTOMATIC " -ksp_converged_use_initial_residual_norm"};
  const Field              bordered    = {20, .shift = 0.5, .loss = 0.01, .voltages = 1, .outputs = 2, .rowSpread = 0.5};

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(ways); k++) {
    TEST(FactorsAWave(wave, Format("%s" MULTIGRID, ways[k]), IS_COMPLEX ? STORAGE_AIJ : STORAGE_NEST), "a wave ends at a direct solver: %s", ways[k]);
    TEST_IF(NEEDS_MUMPS, FactorsAWave(bordered, ways[k], STORAGE_AIJ), "a wave with a scaling and a border: %s", ways[k]);
    TEST_IF(NEEDS_MUMPS, FactorsAWave(bordered, Format("%s" MUMPS_ONLY, ways[k]), STORAGE_AIJ), "the same by MUMPS: %s", ways[k]);
    TEST_IF(NEEDS_MUMPS, SolvesOnceWithTheFactors(Format("%s" MUMPS_ONLY, ways[k])), "a solve with the factors takes one substitution: %s", ways[k]);
    TEST(WarnsOnceOfAnUnsymmetricMatrix(ways[k], (PetscBool)k), "a matrix far outside the class is factored, with one warning: %s", ways[k]);
    TEST_IF(NEEDS_MUMPS, FactorsANewOperator(ways[k]), "an LU follows the operator while the Pmat stays: %s", ways[k]);
    TEST(SolvesABadlyScaledUnsymmetricMatrix(ways[k], PETSC_FALSE), "an LU of badly scaled rows: %s", ways[k]);
    TEST(SolvesABadlyScaledUnsymmetricMatrix(ways[k], PETSC_TRUE), "an LU of badly scaled columns: %s", ways[k]);
    for (int columns = 0; columns < 2; columns++)
      TEST_IF(NEEDS_MUMPS, SolvesABadlyScaledUnsymmetricMatrix(Format("%s" MUMPS_ONLY, ways[k]), (PetscBool)columns), "MUMPS's LU of badly scaled %s: %s",
              columns ? "columns" : "rows", ways[k]);
    /* On several ranks a substitution by MUMPS is no cheaper than COCG with multigrid */
    if (Ranks() == 1 || !strcmp(ways[k], TSCSP)) TEST_IF(NEEDS_MUMPS, CountsAllSolves(ways[k]), "many solves with one matrix end at its factors: %s", ways[k]);
    TEST_IF(NEEDS_BOTH, LeavesMumpsForManySolves(ways[k]), "yet more solves end at UMFPACK's: %s", ways[k]);
    TEST(MovesOnInTime(ways[k]), "a slow solve moves on before its limit: %s", ways[k]);
    TEST_IF(NEEDS_HYPRE, KeepsIteratingWithoutRoom(ways[k]), "within a memory budget it keeps iterating, and says so: %s", ways[k]);
    TEST(SolvesAnUnsymmetricOperator(Format("%s" SPLIT_ONLY, ways[k])), "an unsymmetric operator with a symmetric Pmat: %s", ways[k]);
  }
  for (int k = 0; k < COUNT(ofColumns); k++)
    TEST_IF(NEEDS_MUMPS, FactorsAtOnceForManyColumns(60, 70, ofColumns[k]), "many columns go to a direct solver before any iteration: %s", ofColumns[k]);
  if (Ranks() == 1) TEST(FactorsAtOnceForManyColumns(100, 100, AUTOMATIC), "so they do from multigrid, which takes a few at a time");
  TEST_IF(NEEDS_HYPRE, IteratesOnColumns(12, AUTOMATIC), "a few columns stay with multigrid");
  TEST_IF(NEEDS_HYPRE, IteratesOnColumns(20, AUTOMATIC PAIRAMG), "and any number with a solver that is named");
  for (int side = 20; side <= 46; side += 26) {
    const Field lossy = {side, .shift = 0.5, .loss = 0.01}, flowing = {side, .loss = 1, .rotation = 0.5};

    TEST_IF(NEEDS_MUMPS, SolvesPointSources(lossy, AUTOMATIC MUMPS_ONLY, DIRECT "|mumps"), "point sources by MUMPS's LDL^T, on %d rows", side * side);
    TEST_IF(NEEDS_MUMPS, SolvesPointSources(flowing, AUTOMATIC MUMPS_ONLY, DIRECT "|LU by mumps"), "by its LU, on %d rows", side * side);
    TEST_IF(NEEDS_MUMPS, SolvesPointSources((Field){side, .loss = 1}, AUTOMATIC CHOLESKY " -splitting_pc_factor_mat_solver_type mumps", "as asked"),
            "by its factor of the subsystem, on %d rows", side * side);
  }
  TEST_IF(NEEDS_HYPRE, StaysWhereAFactorWouldNotPay(20, 3, 24), "many solves in 3D price a factor without an analysis");
  if (Ranks() > 1) TEST_IF(NEEDS_HYPRE, StaysWhereAFactorWouldNotPay(80, 2, 64), "in the plane MUMPS's substitution is slower than multigrid on several ranks");
  for (int k = 0; k < COUNT(named); k++) TEST_IF(NEEDS_CHOLESKY, KeepsWhatIsNamed(named[k]), "no direct solver replaces %s", named[k]);
  TEST_IF(NEEDS_MUMPS, HeedsALaterChoice(), "a choice that is made after it has a direct solver holds");
  TEST_IF(NEEDS_MUMPS, HeedsALaterCholesky(), "so does the choice of a solver that the default has tried");
  TEST(ForgetsAnEarlierChoice(), "the iteration of an earlier solve does not refuse a matrix");
  TEST_IF(NEEDS_MUMPS, ReturnsToTheSplitting(), "later values start at a direct solver, and in time try the splitting again");
  TEST(SolvesAnUnsymmetricOperator(accelerations[0]), "an unsymmetric operator with a symmetric Pmat: cg");
  TEST(COCGSaysWhyItFails(), "cocg does not fail on that in silence");
  TEST(HasTheTolerance(PCLU, AUTOMATIC, 1e-8, 1e-5), "in place of LU the default tolerance is 1e-8");
  TEST(HasTheTolerance(NULL, AUTOMATIC, 1e-8, 1e-5), "so it is where the PC has no type yet");
  TEST(HasTheTolerance(PCLU, AUTOMATIC " " TSCSP, 1e-8, 1e-5), "and where the options name the PC too");
  TEST(HasTheTolerance(PCLU, AUTOMATIC " -ksp_rtol 1e-5", 1e-5, 1e-5), "the user's tolerance wins");
  TEST(HasTheTolerance(NULL, AUTOMATIC " -ksp_rtol 1e-8", 1e-8, 1e-8), "and stays under another type");
  PetscFunctionReturn(PETSC_SUCCESS);
}
