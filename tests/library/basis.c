/* The basis that -pc_splitting_reuse keeps from earlier solves. */
#include "support/field.h"

#define REUSE    " -pc_splitting_reuse"
#define NO_BASIS " -pc_splitting_reuse_vectors 0"

enum {
  FREQUENCIES = 30,
  SIDE        = 12
};

static const Field plain = {.side = SIDE, .loss = 0.1};

/* What changes from one frequency to the next, beside the factor on T, and how the system is solved */
typedef enum {
  IN_ORDER,
  IN_NO_ORDER,
  TRANSPOSED,
  BOTH_WAYS,
  MOVING_SOURCE,
  THREE_SOURCES,
  AS_A_BLOCK,
  DISPERSIVE,
  MATRIX_FREE,
  RANDOM_SOURCES,
  UNRELATED
} Kind;

typedef struct {
  int      iterations, products;
  PetscInt setUps;
} Work;

static PetscReal Omega(int k)
{
  return pow(10, k / (FREQUENCIES - 1.0));
}

/* Each unknown relaxes at a rate of its own, so no few matrices make up the operators. With a seed they have nothing in common. */
static PetscErrorCode Disperse(Stored *s, PetscReal omega, unsigned seed)
{
  PetscInt start, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(s->problem.W, &start, &end));
  for (PetscInt i = start; i < end; i++) {
    const PetscReal scaled = omega * pow(3, Noise(0, i) - 1), value = seed ? pow(10, Noise(seed, i)) : 0.1 * scaled / (1 + scaled * scaled);

    for (int part = 0; part < (IS_COMPLEX ? 1 : 2); part++) PetscCall(MatSetValue(s->A, s->rows[part][i], s->rows[part][i], value, ADD_VALUES));
  }
  PetscCall(Assemble(s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFrequency(Stored *s, PetscReal omega)
{
  ModelProblem scaled = s->problem;
  Stored       next;

  PetscFunctionBeginUser;
  if (s->storage != STORAGE_NEST) {
    PetscCall(Refill(s, 1, omega));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Combine(omega, s->problem.T, 0, s->problem.T, &scaled.T));
  PetscCall(Store(&scaled, s->storage, s->form, &next));
  s->A = next.A;
  PetscCall(KSPSetOperators(s->ksp, s->A, s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSource(Stored *s, unsigned seed, PetscReal moved)
{
  Vec first, second;

  PetscFunctionBeginUser;
  PetscCall(RandomVector(s, seed, &first));
  PetscCall(RandomVector(s, seed + 1, &second));
  PetscCall(VecAXPBYPCZ(s->b, cos(moved), sin(moved), 0, first, second));
  PetscCall(Release(first));
  PetscCall(Release(second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAt(Stored *s, Kind kind, int k, int *iterations)
{
  const PetscReal omega = Omega(kind == IN_NO_ORDER ? 7 * k % FREQUENCIES : k);

  PetscFunctionBeginUser;
  PetscCall(SetFrequency(s, omega));
  if (kind == DISPERSIVE || kind == UNRELATED) PetscCall(Disperse(s, omega, kind == UNRELATED ? k + 1 : 0));
  for (int turn = 0; turn < (kind == THREE_SOURCES ? 3 : kind == BOTH_WAYS ? 2 : 1); turn++) {
    if (kind == MOVING_SOURCE) PetscCall(SetSource(s, 1, log(omega)));
    if (kind == THREE_SOURCES || kind == RANDOM_SOURCES) PetscCall(SetSource(s, 2 * (kind == RANDOM_SOURCES ? k : turn), 0));
    if (kind == AS_A_BLOCK) PetscCall(ExpectSolvesColumns(s, 3));
    else PetscCall(kind == TRANSPOSED || (kind == BOTH_WAYS && turn) ? ExpectSolvesTranspose(s, ANY_COUNT) : ExpectSolves(s, ANY_COUNT));
    ExpectSameOnAllRanks(WORLD, Iterations(s), "the iterations");
    *iterations += Iterations(s);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the operator, or by W and T */
static PetscErrorCode CountProducts(int *count)
{
  PetscEventPerfInfo byOperator, byParts;

  PetscFunctionBeginUser;
  PetscCall(EventInfo("MatMult", &byOperator));
  PetscCall(EventInfo("SplitMult", &byParts));
  *count = byOperator.count + byParts.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sweep(Stored *s, Kind kind, const char options[], Work *work)
{
  int before, after;
  Mat shell;

  PetscFunctionBeginUser;
  *work = (Work){0};
  PetscCall(UseSolver(s, Format("%s" REUSE, options)));
  if (kind == MATRIX_FREE) PetscCall(HideEntries(s->A, &shell));
  if (kind == MATRIX_FREE) PetscCall(KSPSetOperators(s->ksp, shell, s->A));
  PetscCall(CountProducts(&before));
  for (int k = 0; k < FREQUENCIES; k++) PetscCall(SolveAt(s, kind, k, &work->iterations));
  PetscCall(CountProducts(&after));
  work->products = after - before;
  PetscCall(PCSplittingGetSetUpCount(s->pc, &work->setUps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(Storage storage, PCSplittingForm form, Kind kind, const char options[], Work *with, Work *without)
{
  Stored s;
  Vec    solution;

  PetscFunctionBeginUser;
  PetscCall(StoreField(plain, storage, form, &s, &solution));
  PetscCall(Sweep(&s, kind, Format("%s" NO_BASIS, options), without));
  PetscCall(Sweep(&s, kind, options, with));
  Note("%d iterations, %d products and %d set-ups; without a basis %d, %d and %d", with->iterations, with->products, (int)with->setUps, without->iterations,
       without->products, (int)without->setUps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where each operator would be factored, it is the factorisations that count */
static void ExpectGain(Work with, Work without)
{
  if (without.iterations <= 2 * FREQUENCIES)
    Expect(2 * with.setUps <= without.setUps, "%d factorisations, and %d without a basis", (int)with.setUps, (int)without.setUps);
  else Expect(2 * with.iterations <= without.iterations, "%d iterations, and %d without a basis", with.iterations, without.iterations);
}

/* With a new matrix for each frequency. The first is solved as it is, and so shows whether the basis serves the transpose too. */
static PetscErrorCode GainsWithField(Field field, PetscBool transposed, const char options[])
{
  const PetscReal loss     = field.loss;
  Work            works[2] = {{0}};
  const char     *printed;
  Stored          s, next;
  Vec             solution;

  PetscFunctionBeginUser;
  PetscCall(StoreField(field, STORAGE_AIJ, PC_SPLITTING_FORM_NEGATED_ROW, &s, &solution));
  PetscCall(CaptureBegin(stderr));
  for (int without = 0; without < 2; without++) {
    PetscCall(UseSolver(&s, Format("%s" REUSE "%s", options, without ? NO_BASIS : "")));
    for (int k = 0; k < FREQUENCIES; k++) {
      field.loss = loss * Omega(k);
      PetscCall(StoreField(field, s.storage, s.form, &next, &solution));
      s.A = next.A;
      PetscCall(KSPSetOperators(s.ksp, s.A, s.A));
      PetscCall(transposed && k ? ExpectSolvesTranspose(&s, ANY_COUNT) : ExpectSolves(&s, ANY_COUNT));
      works[without].iterations += Iterations(&s);
    }
    PetscCall(PCSplittingGetSetUpCount(s.pc, &works[without].setUps));
  }
  PetscCall(CaptureEnd(&printed));
  const int warnings = field.rotation > 0 ? 2 : 0; /* each of the two solvers warns once of an unsymmetric matrix */

  Expect(Occurrences(printed, "\n") == warnings && Occurrences(printed, "not complex symmetric") == warnings, "it has printed \"%s\"", printed);
  ExpectGain(works[0], works[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gains(Storage storage, PCSplittingForm form, Kind kind, const char options[])
{
  Work with, without;

  PetscFunctionBeginUser;
  PetscCall(Compare(storage, form, kind, options, &with, &without));
  ExpectGain(with, without);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With its share of the set-up, an iteration with a factored subsystem costs some eight products, one of which is counted */
static PetscErrorCode LosesLittle(Kind kind, const char options[])
{
  Work with, without;

  PetscFunctionBeginUser;
  PetscCall(Compare(STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, kind, options, &with, &without));
  Expect(7 * with.iterations + with.products <= 1.1 * (7 * without.iterations + without.products) && with.setUps <= without.setUps + 1,
         "%d iterations and %d products, but %d and %d without a basis", with.iterations, with.products, without.iterations, without.products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The basis keeps the first three solutions, and takes no product for them */
static PetscErrorCode ProjectsNoRandomSource(const char options[])
{
  Work with, without;

  PetscFunctionBeginUser;
  PetscCall(Compare(STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, RANDOM_SOURCES, options, &with, &without));
  Expect(with.iterations == without.iterations && with.products == without.products, "%d iterations and %d products, but %d and %d without a basis",
         with.iterations, with.products, without.iterations, without.products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The five-point Laplacian has a simple lowest eigenvalue and then a double one. The sweep steps on both. */
static PetscErrorCode IsRightAtResonances(const char options[])
{
  const PetscReal lowest = 4 - 4 * cos(PETSC_PI / (SIDE + 1)), next = 4 - 2 * cos(PETSC_PI / (SIDE + 1)) - 2 * cos(2 * PETSC_PI / (SIDE + 1));
  const PetscReal step   = (next - lowest) / 15;
  int             spared = 0;
  Stored          s;
  Vec             solution;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("helmholtz -k2 1 -delta 0.1", SIDE, &s));
  PetscCall(MatShift(s.problem.W, 1.0 / ((SIDE + 1) * (SIDE + 1)) - lowest + 9 * step));
  for (int k = 0; k < FREQUENCIES; k++) {
    PetscCall(MatShift(s.problem.W, -step));
    PetscCall(Refill(&s, 1, 1 + 0.1 * k));
    PetscCall(SolveDirectly(&s, s.b, &solution));
    if (!k) PetscCall(UseSolver(&s, Format("%s" REUSE, options)));
    PetscCall(ExpectAccurate(&s, solution));
    spared += !Iterations(&s);
  }
  Expect(spared >= FREQUENCIES / 4, "only %d frequencies needed no iteration", spared);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Old factors are of little use to the next frequency, and the basis helps only once it has most of the modes */
static PetscErrorCode LearnsWavesInNoOrder(void)
{
  const int count = 4 * FREQUENCIES, stride = 47;
  PetscReal shift = 0;
  PetscInt  setUps;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("helmholtz -k2 1 -delta 1", 2 * SIDE, &s));
  PetscCall(UseSolver(&s, AUTOMATIC REUSE MUMPS_ONLY)); /* simplicial factors of so small a system are cheaper than a basis */
  for (int k = 0; k < count; k++) {
    const PetscReal next = 0.1 + 0.3 * (stride * k % count) / count;

    PetscCall(MatShift(s.problem.W, shift - next));
    shift = next;
    PetscCall(Refill(&s, 1, 1));
    PetscCall(ExpectSolves(&s, ANY_COUNT));
  }
  PetscCall(PCSplittingGetSetUpCount(s.pc, &setUps));
  Expect(setUps <= count / 4, "%d factorisations for %d frequencies", (int)setUps, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver that has swept the band, and so needs no iteration within it */
static PetscErrorCode Learn(const char options[], Stored *s)
{
  Work work;
  Vec  solution;

  PetscFunctionBeginUser;
  PetscCall(StoreField(plain, STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, s, &solution));
  PetscCall(Sweep(s, IN_ORDER, options, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectStillKnows(Stored *s)
{
  PetscFunctionBeginUser;
  PetscCall(SetFrequency(s, 3));
  PetscCall(ExpectSolves(s, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnswersCheaply(const char options[])
{
  static const char *const events[] = {"MatMult", "SplitRecognise", "SplitSubSetUp"};
  static const int         most[]   = {2, 0, 0};
  PetscEventPerfInfo       before[COUNT(events)], after;
  Stored                   s;

  PetscFunctionBeginUser;
  PetscCall(Learn(options, &s));
  PetscCall(ExpectStillKnows(&s));
  PetscCall(SetFrequency(&s, 4));
  for (int k = 0; k < COUNT(events); k++) PetscCall(EventInfo(events[k], &before[k]));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  for (int k = 0; k < COUNT(events); k++) {
    PetscCall(EventInfo(events[k], &after));
    Expect(after.count - before[k].count <= most[k], "%d calls of %s", after.count - before[k].count, events[k]);
  }
  PetscCall(ExpectDescription(&s, "of at most 128 real vectors|2 fixed matrices|solves needed no iteration|has saved|for an earlier operator"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess that is right stays as it is, one that is better than the projection is iterated from, and a worse one is replaced */
static PetscErrorCode KeepsBetterGuess(const char options[])
{
  Stored    s;
  Vec       solution, noise;
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(Learn(options, &s));
  PetscCall(KSPSetInitialGuessNonzero(s.ksp, PETSC_TRUE));
  PetscCall(RandomVector(&s, 5, &noise));
  PetscCall(VecCopy(noise, s.z));
  PetscCall(ExpectStillKnows(&s));
  PetscCall(SetSource(&s, 6, 0));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(VecCopy(solution, s.z));
  PetscCall(ExpectSolves(&s, 0));
  PetscCall(VecEqual(solution, s.z, &same));
  Expect(same, "the exact guess was changed");
  PetscCall(VecWAXPY(s.z, 3e-8, noise, solution));
  PetscCall(ExpectSolves(&s, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The counts of two sweeps agree only if the subsystem solver rounds alike in both, which MUMPS does not across ranks */
static PetscErrorCode LeavesSettings(const char options[])
{
  Work      usual, byFirst;
  Stored    s;
  PetscBool nonzero;

  PetscFunctionBeginUser;
  PetscCall(Learn(options, &s));
  PetscCall(Sweep(&s, AS_A_BLOCK, options, &usual));
  PetscCall(KSPGetInitialGuessNonzero(s.ksp, &nonzero));
  Expect(!nonzero, "the solver now takes a guess");
  PetscCall(Sweep(&s, IN_ORDER, options, &usual));
  PetscCall(Sweep(&s, IN_ORDER, Format("%s -ksp_converged_use_initial_residual_norm", options), &byFirst));
  Expect(usual.iterations == byFirst.iterations, "%d iterations, but %d relative to the first residual, which is b", usual.iterations, byFirst.iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsToItsLimit(PetscInt limit)
{
  Stored   s;
  PetscInt given, count;

  PetscFunctionBeginUser;
  PetscCall(Learn(Format(AUTOMATIC " -pc_splitting_reuse_vectors %d", (int)limit), &s));
  PetscCall(PCSplittingGetReuseVectors(s.pc, &given, &count));
  Expect(given == limit && count <= limit && 2 * count >= limit, "%d vectors of %d, for a limit of %d", (int)count, (int)given, (int)limit);
  PetscCall(PCSplittingSetReuseVectors(s.pc, 0));
  PetscCall(SetFrequency(&s, 3));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(PCSplittingGetReuseVectors(s.pc, NULL, &count));
  Expect(!count && Iterations(&s) > 3, "%d vectors and %d iterations with no basis", (int)count, Iterations(&s));
  EXPECT_ERROR(PCSplittingSetReuseVectors(s.pc, -7), "-pc_splitting_reuse_vectors|0 for none");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurvivesFailures(const char options[])
{
  Stored s;
  Vec    source;

  PetscFunctionBeginUser;
  PetscCall(Learn(options, &s));
  PetscCall(NewVector(s.A, &source));
  PetscCall(VecCopy(s.b, source));

  PetscCall(SetFrequency(&s, NAN));
  PetscCall(ExpectRefused(&s, "NaN"));
  PetscCall(ExpectStillKnows(&s));
  PetscCall(KSPSetErrorIfNotConverged(s.ksp, PETSC_TRUE));
  PetscCall(SetFrequency(&s, NAN));
  PetscCall(ExpectRefused(&s, "NaN"));
  PetscCall(KSPSetErrorIfNotConverged(s.ksp, PETSC_FALSE));
  PetscCall(ExpectStillKnows(&s));

  PetscCall(SetSource(&s, 6, 0));
  PetscCall(KSPSetTolerances(s.ksp, PETSC_CURRENT, PETSC_CURRENT, PETSC_CURRENT, 1));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  Expect(Reason(&s) == KSP_DIVERGED_ITS, "one iteration ends in %s", KSPConvergedReasons[Reason(&s)]);
  PetscCall(KSPSetTolerances(s.ksp, PETSC_CURRENT, PETSC_CURRENT, PETSC_CURRENT, ANY_COUNT));
  PetscCall(SetSource(&s, 6, NAN));
  PetscCall(ExpectDiverges(&s, KSP_DIVERGED_NANORINF, "NaN|right-hand side"));
  PetscCall(VecCopy(source, s.b));
  PetscCall(ExpectStillKnows(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Another pattern, fixed rows, a matrix with no normal form, and another size. After each the basis learns again. */
static PetscErrorCode SurvivesOtherModels(const char options[])
{
  static const Field models[] = {
      {.side = SIDE, .loss = 0.1, .dirichlet = PETSC_TRUE}, {.side = SIDE, .loss = 0.1, .rotation = 0.5}, {.side = SIDE + 1, .loss = 0.1}};
  Stored      s, next;
  Vec         solution;
  const char *printed;

  PetscFunctionBeginUser;
  PetscCall(Learn(options, &s));
  PetscCall(CaptureBegin(stderr));
  for (int m = 0; m < COUNT(models); m++) {
    if (models[m].side != SIDE) PetscCall(KSPReset(s.ksp));
    PetscCall(StoreField(models[m], STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, &next, &solution));
    PetscCall(MoveSolver(&s, &next));
    PetscCall(ExpectAccurate(&s, solution));
    for (int k = 0, iterations = 0; k < FREQUENCIES; k++) PetscCall(SolveAt(&s, IN_ORDER, k, &iterations));
    PetscCall(ExpectStillKnows(&s));
  }
  PetscCall(CaptureEnd(&printed));
  ExpectWords(printed, "factored by LU");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The set-up that was put off must refuse it too, and leave b to the user */
static PetscErrorCode RefusesLate(void)
{
  Stored s, next;
  Vec    solution;

  PetscFunctionBeginUser;
  PetscCall(Learn(AUTOMATIC SPLIT_ONLY, &s));
  PetscCall(StoreField((Field){.side = SIDE, .loss = 0.1, .rotation = 0.5}, STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, &next, &solution));
  PetscCall(KSPSetOperators(s.ksp, next.A, next.A));
  PetscCall(SetSource(&next, 6, 0));
  EXPECT_ERROR(KSPSolve(s.ksp, next.b, next.z), "symmetric");
  PetscCall(VecScale(next.b, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppliesTheNewOperator(void)
{
  Stored    s;
  Vec       expected;
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(Learn(TSCSP, &s));
  PetscCall(SetFrequency(&s, 1e6));
  PetscCall(NewVector(s.A, &expected));
  PetscCall(PCApply(s.pc, s.b, s.z));
  PetscCall(UseSolver(&s, TSCSP));
  PetscCall(PCApply(s.pc, s.b, expected));
  PetscCall(Distance(s.z, expected, &distance));
  Expect(distance <= 1e-10, "it differs from a new preconditioner by %g", (double)distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(basis)
{
  const char *const ways[]   = {AUTOMATIC, TSCSP};
  const char *const others[] = {
      "-pc_type scsp", "-pc_type mhss", "-ksp_type fgmres -pc_type presb", "-ksp_type bcgs -pc_type tscsp", "-ksp_type richardson -pc_type pmhss",
      accelerations[0]};
  const char *const kinds[] = {"in order",   "in no order",           "transposed", "both ways", "a moving source", "three sources",
                               "as a block", "a dispersive material", "matrix-free"};
  const struct {
    const char *name;
    Field       field;
  } fields[] = {
      {"Dirichlet rows", {.side = SIDE, .loss = 0.1, .dirichlet = PETSC_TRUE}},
      {"a border", {.side = SIDE, .loss = 0.1, .multipliers = 2, .outputs = 1}},
      {"scaled rows", {.side = SIDE, .loss = 0.1, .rowSpread = 2}},
      {"a wave", {.side = SIDE, .loss = 0.01, .shift = 1}},
      {"an LU", {.side = SIDE, .loss = 0.1, .rotation = 0.5}},
  };

  PetscFunctionBeginUser;
  for (int w = 0; w < COUNT(ways); w++) {
    for (int k = 0; k < COUNT(kinds); k++) {
      if (!w || k != AS_A_BLOCK) TEST(Gains(STORAGE_AIJ, forms[0], (Kind)k, ways[w]), "a sweep gains, %s: %s", kinds[k], ways[w]);
    }
    for (int f = 0; f < COUNT(fields); f++) TEST(GainsWithField(fields[f].field, (PetscBool)!w, ways[w]), "a sweep gains with %s: %s", fields[f].name, ways[w]);
    TEST(IsRightAtResonances(ways[w]), "every frequency matches a direct solve, at resonances too: %s", ways[w]);
    TEST(AnswersCheaply(ways[w]), "a known frequency takes two products and no set-up: %s", ways[w]);
    TEST(LosesLittle(RANDOM_SOURCES, ways[w]), "random right-hand sides lose little: %s", ways[w]);
    TEST(LosesLittle(UNRELATED, ways[w]), "unrelated operators lose little: %s", ways[w]);
    TEST(KeepsBetterGuess(ways[w]), "the better of the guess and the projection is taken: %s", ways[w]);
    TEST(LeavesSettings(Format("%s -pc_splitting_factor_limit 0", ways[w])), "the tolerance stays relative to b, and the settings stay: %s", ways[w]);
    TEST(SurvivesFailures(ways[w]), "a NaN or a failed solve leaves the basis as it was: %s", ways[w]);
    TEST(SurvivesOtherModels(ways[w]), "the basis follows a new pattern and a new size: %s", ways[w]);
  }
  TEST(ProjectsNoRandomSource(AUTOMATIC " -pc_splitting_factor_limit 0"), "a source that is unrelated to the earlier ones is not projected");
  for (int k = 0; k < COUNT(others); k++) TEST(Gains(STORAGE_AIJ, forms[0], IN_ORDER, others[k]), "a sweep gains: %s", others[k]);
  for (int k = 1; k < STORAGE_COUNT; k++) {
    const PCSplittingForm form = forms[k == STORAGE_SBAIJ ? 1 : k % FORM_COUNT];

    TEST(Gains((Storage)k, form, BOTH_WAYS, AUTOMATIC), "a sweep gains, stored as %s", storageNames[k]);
  }
  for (PetscInt limit = 1; limit <= 9; limit += 4) TEST(KeepsToItsLimit(limit), "the basis keeps to a limit of %d", (int)limit);
  TEST(IsRightAtResonances(AUTOMATIC " -pc_splitting_reuse_vectors 24"), "a basis that is full forgets, and stays right");
  TEST(LearnsWavesInNoOrder(), "a sweep of waves in no order needs few factorisations");
  TEST(RefusesLate(), "a matrix in the middle of a sweep is refused as at its start");
  TEST(AppliesTheNewOperator(), "PCApply() makes the set-up that was put off");
  PetscFunctionReturn(PETSC_SUCCESS);
}
