/* Matrices whose factors are so thin that they go to a direct solver at once, and matrices that are factored at every step of a program. */
#include "support/field.h"

#define DEFAULT    "-ksp_type tscsp"
#define AT_ONCE    "route: the pattern shows that the factors are thin"
#define SIMPLICIAL "by the simplicial factorisation"
#define LARGE      6000 /* unknowns, above those of a small system */

#define NEEDS_ORDERING (HAVE_CHOLMOD ? NULL : "no AMD")

typedef enum {
  GRAPH_CHAIN,
  GRAPH_TREE,
  GRAPH_STRIP /* five nodes wide */
} Graph;

static PetscErrorCode Link(Mat L, PetscInt i, PetscInt j)
{
  const PetscReal weight = 1 + Noise(1, i + j) / 2;

  PetscFunctionBeginUser;
  PetscCall(AddPendingEntry(L, i, i, weight));
  PetscCall(AddPendingEntry(L, j, j, weight));
  PetscCall(AddPendingEntry(L, i, j, -weight));
  PetscCall(AddPendingEntry(L, j, i, -weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Node k is unknown k * stride, modulo their number */
static PetscErrorCode StoreGraph(Graph graph, PetscInt stride, Storage storage, Stored *s)
{
  const PetscInt width = 5;
  ModelProblem   problem;
  Mat            L, W, T;

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, LARGE, 32, &L));
  for (PetscInt k = 1; k < LARGE; k++) {
    const PetscInt parent = graph == GRAPH_TREE ? (PetscInt)(k * (1 + Noise(2, k)) / 2) : k - 1;

    if (graph != GRAPH_STRIP || k % width) PetscCall(Link(L, k * stride % LARGE, parent * stride % LARGE));
    if (graph == GRAPH_STRIP && k >= width) PetscCall(Link(L, k * stride % LARGE, (k - width) * stride % LARGE));
  }
  PetscCall(Assemble(L));
  PetscCall(Combine(1, L, 0.01, NULL, &W));
  PetscCall(Combine(0.3, L, 0.02, NULL, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(Store(&problem, storage, forms[0], s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountEvent(const char name[], int *count)
{
  PetscEventPerfInfo info;

  PetscFunctionBeginUser;
  PetscCall(EventInfo(name, &info));
  *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectEverySolveIsDirect(Stored *s)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectSolvesTranspose(s, 1));
  PetscCall(ExpectSolvesColumns(s, 7));
  PetscCall(MatScale(s->A, 3));
  PetscCall(MatShift(s->A, 0.5));
  PetscCall(ExpectSolves(s, 1));
  if (s->storage == STORAGE_AIJ) PetscCall(ExpectMatchesLU(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorsAGraphAtOnce(const char options[], Graph graph, PetscInt stride, Storage storage)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreGraph(graph, stride, storage, &s));
  PetscCall(ExpectSolvesWith(&s, options, 1));
  PetscCall(ExpectDescription(&s, "complex LDL^T " SIMPLICIAL "|" AT_ONCE));
  PetscCall(ExpectEverySolveIsDirect(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing is printed, since nothing has looked for a complex symmetric form */
static PetscErrorCode FactorsWithoutReading(Field field, PetscBool isReal, const char kind[])
{
  const char *printed;
  int         before, after;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(isReal ? StoreRealField(field, &s, &solution) : StoreField(field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, DEFAULT));
  PetscCall(CountEvent("SplitRecognise", &before));
  PetscCall(CaptureBegin(stderr));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(CaptureEnd(&printed));
  PetscCall(CountEvent("SplitRecognise", &after));
  Expect(after == before && !printed[0], "the matrix was read %d times, and standard error has \"%s\"", after - before, printed);
  PetscCall(ExpectDescription(&s, Format("%s " SIMPLICIAL "|" AT_ONCE, kind)));
  PetscCall(ExpectEverySolveIsDirect(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesTheWholeRoute(int side, const char options[], const char solver[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){side, .loss = 0.1}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectDescription(&s, solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The PC is set up before it sees its KSP */
static PetscErrorCode LearnsThatItIsTheWholeSolver(void)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){12, .loss = 0.1}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, "-ksp_type preonly " TSCSP));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(MatScale(s.A, 2));
  PetscCall(VecScale(s.b, 2));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectDescription(&s, AT_ONCE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PivotsWhereItMust(Field field, PetscBool isReal)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(isReal ? StoreRealField(field, &s, &solution) : StoreField(field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, DEFAULT));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectSolvesTranspose(&s, ANY_COUNT));
  PetscCall(ExpectSolvesColumns(&s, 5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values go from definite to zero pivots and back, and then the pattern changes, in one solver */
static PetscErrorCode FollowsItsMatrix(void)
{
  const Field fields[] = {{12, .loss = 1}, {12, .shift = 3}, {12, .loss = 1}, {13, .loss = 1, .rotation = 0.5}, {14, .loss = 1, .multipliers = 2},
                          {15, .loss = 1}};
  const char *printed;
  Vec         solution;
  Stored      s, next;

  PetscFunctionBeginUser;
  PetscCall(StoreField(fields[0], STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, DEFAULT));
  PetscCall(CaptureBegin(stderr));
  for (int k = 0; k < COUNT(fields); k++) {
    PetscCall(StoreField(fields[k], STORAGE_AIJ, forms[0], &next, &solution));
    if (fields[k].side == fields[0].side) {
      PetscCall(MatCopy(next.A, s.A, DIFFERENT_NONZERO_PATTERN));
      PetscCall(VecCopy(next.b, s.b));
    } else {
      PetscCall(KSPReset(s.ksp));
      PetscCall(MoveSolver(&s, &next));
    }
    PetscCall(ExpectAccurate(&s, solution));
  }
  PetscCall(CaptureEnd(&printed));
  PetscCall(ExpectDescription(&s, AT_ONCE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesANaN(void)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreRealField((Field){12, .rotation = 0.5}, &s, &solution));
  PetscCall(ExpectSolvesWith(&s, DEFAULT, 1));
  PetscCall(AddEntry(s.A, 143, 142, NAN));
  PetscCall(ExpectRefused(&s, "NaN"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As the Jacobians of a Newton iteration are */
static PetscErrorCode RecognisesAndAnalysesOnce(const char options[], int analyses)
{
  const char *const events[] = {"SplitRecognise", "MatLUFactorSym"};
  const char       *printed;
  int               before[2], after[2];
  Vec               solution;
  Stored            s;

  PetscFunctionBeginUser;
  PetscCall(StoreRealField((Field){70, .rotation = 0.5}, &s, &solution));
  PetscCall(UseSolver(&s, options));
  for (int k = 0; k < 2; k++) PetscCall(CountEvent(events[k], &before[k]));
  PetscCall(CaptureBegin(stderr));
  for (int step = 0; step < 4; step++) {
    PetscCall(MatShift(s.A, 0.1));
    PetscCall(VecAXPY(s.b, 0.1, solution));
    PetscCall(ExpectAccurate(&s, solution));
  }
  PetscCall(CaptureEnd(&printed));
  for (int k = 0; k < 2; k++) PetscCall(CountEvent(events[k], &after[k]));
  Expect(after[0] - before[0] == 1 && after[1] - before[1] == analyses, "%d readings and %d analyses", after[0] - before[0], after[1] - before[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(thin)
{
  static const char *const ways[]   = {DEFAULT, TSCSP};
  const PetscInt           shuffled = 1237; /* prime to the number of unknowns */
  const Storage            other    = IS_COMPLEX ? STORAGE_SBAIJ : STORAGE_NEST;
  const Field              flow = {12, .loss = 1, .rotation = 0.5}, zeroPivots = {12, .shift = 3}, multipliers = {12, .loss = 1, .multipliers = 3};

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(ways); k++) {
    TEST_IF(NEEDS_ORDERING, FactorsAGraphAtOnce(ways[k], GRAPH_CHAIN, shuffled, STORAGE_AIJ), "a chain in no order is factored at once: %s", ways[k]);
    TEST_IF(NEEDS_ORDERING, FactorsAGraphAtOnce(ways[k], GRAPH_TREE, 1, STORAGE_AIJ), "so is a tree: %s", ways[k]);
    TEST_IF(NEEDS_ORDERING, FactorsAGraphAtOnce(ways[k], GRAPH_STRIP, shuffled, STORAGE_AIJ), "and a strip: %s", ways[k]);
    TEST_IF(NEEDS_HYPRE, TakesTheWholeRoute(80, ways[k], "multigrid"), "a large mesh is not: %s", ways[k]);
  }
  TEST_IF(NEEDS_ORDERING, FactorsAGraphAtOnce(DEFAULT, GRAPH_TREE, shuffled, other), "a tree in another storage is factored at once");
  TEST_IF(NEEDS_ORDERING, FactorsWithoutReading((Field){.side = 13}, PETSC_TRUE, "LU"), "a small real matrix is factored without being read");
  TEST_IF(NEEDS_ORDERING, FactorsWithoutReading(flow, PETSC_TRUE, "LU"), "so is an unsymmetric one");
  if (IS_COMPLEX) {
    TEST_IF(NEEDS_ORDERING, FactorsWithoutReading((Field){12, .shift = 0.5, .loss = 0.1}, PETSC_FALSE, "complex LDL^T"), "and a complex symmetric one");
    TEST_IF(NEEDS_ORDERING, FactorsWithoutReading(flow, PETSC_FALSE, "LU"), "and a complex unsymmetric one");
  }
  TEST_IF(NEEDS_CHOLESKY, TakesTheWholeRoute(12, TSCSP, "subsystem 0|factored"), "a small system is split under the user's Krylov method");
  TEST_IF(NEEDS_CHOLESKY, TakesTheWholeRoute(12, AUTOMATIC, "subsystem 0|factored"), "and where the limit on a factored subsystem is given");
  TEST_IF(NEEDS_ORDERING, LearnsThatItIsTheWholeSolver(), "under preonly its later values are factored at once");
  for (int isReal = 0; isReal < 2; isReal++) {
    TEST_IF(NEEDS_MUMPS, PivotsWhereItMust(zeroPivots, (PetscBool)isReal), "a small %s matrix with zero pivots", isReal ? "real" : "complex");
    TEST_IF(NEEDS_MUMPS, PivotsWhereItMust(multipliers, (PetscBool)isReal), "a small %s matrix with zeros on its diagonal", isReal ? "real" : "complex");
  }
  TEST_IF(BOTH(NEEDS_MUMPS, NEEDS_ORDERING), FollowsItsMatrix(), "new values may need pivots, and a new pattern is looked at anew");
  TEST(RefusesANaN(), "a NaN among new values is named");
  if (Ranks() == 1) TEST_IF(NEEDS_ORDERING, RecognisesAndAnalysesOnce(DEFAULT, 0), "an unsymmetric matrix is recognised once");
  TEST_IF(NEEDS_MUMPS, RecognisesAndAnalysesOnce(DEFAULT MUMPS_ONLY, 1), "and MUMPS analyses it once");
  PetscFunctionReturn(PETSC_SUCCESS);
}
