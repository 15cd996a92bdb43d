/* Rows fixed as (1, 0) or (1, 1) cost about as many iterations as the system without them. */
#include "support/solve.h"

enum {
  SIDE = 10
};

typedef struct {
  PetscReal tDiagonal, tSign;
  PetscBool columnsCleared;
} Convention;

static Convention ConventionNumber(int number)
{
  return (Convention){number & 1, number & 2 ? -1 : 1, (PetscBool)(number & 4 ? 1 : 0)};
}

/* This rank's fixed unknowns, on two sides of the grid, or all its others */
static PetscErrorCode Select(const ModelProblem *problem, PetscBool fixed, IS *is)
{
  PetscInt start, end, count = 0, *unknowns;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(problem->W, &start, &end));
  unknowns = Scratch(end - start, sizeof(PetscInt));
  for (PetscInt i = start; i < end; i++) {
    if ((i < SIDE || i % SIDE == 0) == fixed) unknowns[count++] = i;
  }
  PetscCall(ISCreateGeneral(WORLD, count, unknowns, PETSC_COPY_VALUES, is));
  PetscCall(Keep(*is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LimitFromCleanSystem(const char options[], int *limit)
{
  ModelProblem problem;
  Mat          parts[2];
  IS           interior;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(Select(&problem, PETSC_FALSE, &interior));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatCreateSubMatrix(k ? problem.T : problem.W, interior, interior, MAT_INITIAL_MATRIX, &parts[k]));
    PetscCall(Keep(parts[k]));
  }
  PetscCall(FromParts(parts[0], parts[1], &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  *limit = Iterations(&s) + 2 + Iterations(&s) / 10;
  PetscCall(Release(s.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fix(Mat A, IS rows, PetscReal diagonal, PetscBool columnsCleared)
{
  PetscFunctionBeginUser;
  PetscCall(columnsCleared ? MatZeroRowsColumnsIS(A, rows, diagonal, NULL, NULL) : MatZeroRowsIS(A, rows, diagonal, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreFixed(Convention convention, PetscReal scale, Storage storage, PCSplittingForm form, Stored *s)
{
  ModelProblem problem;
  IS           fixed;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(RandomRightHandSide(0, &problem));
  PetscCall(MatScale(problem.W, scale));
  PetscCall(MatScale(problem.T, scale * convention.tSign));
  PetscCall(Select(&problem, PETSC_TRUE, &fixed));
  PetscCall(Fix(problem.W, fixed, 1, convention.columnsCleared));
  PetscCall(Fix(problem.T, fixed, convention.tDiagonal, convention.columnsCleared));
  PetscCall(Store(&problem, storage, form, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WorksInEveryLayout(Convention convention, int turn)
{
  int    limit;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(LimitFromCleanSystem(TSCSP CHOLESKY, &limit));
  for (Storage storage = 0; storage < STORAGE_COUNT; storage++) {
    if (storage == STORAGE_SBAIJ && !convention.columnsCleared) continue;
    PetscCall(StoreFixed(convention, 1, storage, forms[storage == STORAGE_SBAIJ ? 1 : (storage + turn) % 3], &s));
    PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, limit));
    PetscCall(ExpectSolvesTranspose(&s, limit));
    PetscCall(ExpectDescription(&s, Format("%d Dirichlet rows", 2 * SIDE - 1)));
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WorksInEveryConvention(const char options[], PetscReal scale)
{
  int    limit;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(LimitFromCleanSystem(options, &limit));
  for (int number = 0; number < 8; number++) {
    PetscCall(StoreFixed(ConventionNumber(number), scale, STORAGE_AIJ, forms[number % 3], &s));
    PetscCall(ExpectSolvesWith(&s, options, limit));
    if (number == 3) PetscCall(ExpectSolvesColumns(&s, 2));
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatZeroRows() on the whole real matrix leaves an identity block, which fits neither negated form */
static PetscErrorCode WorksWhenFixedAfterAssembly(PCSplittingForm form, PetscBool columnsCleared)
{
  const PetscInt *unknowns;
  PetscInt        count, *rows;
  IS              fixed, both;
  int             limit;
  ModelProblem    problem;
  Stored          s;

  PetscFunctionBeginUser;
  PetscCall(LimitFromCleanSystem(TSCSP CHOLESKY, &limit));
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(RandomRightHandSide(0, &problem));
  PetscCall(Select(&problem, PETSC_TRUE, &fixed));
  PetscCall(ISGetLocalSize(fixed, &count));
  rows = Scratch(2 * count, sizeof(PetscInt));
  for (int halves = 0; halves < 2; halves++) {
    PetscCall(Store(&problem, halves ? STORAGE_HALVES : STORAGE_AIJ, form, &s));
    PetscCall(ISGetIndices(fixed, &unknowns));
    for (PetscInt k = 0; k < 2 * count; k++) rows[k] = s.rows[k % 2][unknowns[k / 2]];
    PetscCall(ISRestoreIndices(fixed, &unknowns));
    PetscCall(ISCreateGeneral(WORLD, 2 * count, rows, PETSC_COPY_VALUES, &both));
    PetscCall(Keep(both));
    PetscCall(Fix(s.A, both, 1, columnsCleared));
    PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, limit));
    PetscCall(ExpectSolvesTranspose(&s, limit));
    PetscCall(ExpectSolvesWith(&s, "-ksp_type tscsp" CHOLESKY, PROMISED));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(dirichlet)
{
  PetscFunctionBeginUser;
  for (int number = 0; number < 8; number++) {
    const Convention c = ConventionNumber(number);

    TEST(WorksInEveryLayout(c, number), "rows (1, %d), T %s, columns %s, in every layout", (int)c.tDiagonal, c.tSign > 0 ? "positive" : "negative",
         c.columnsCleared ? "cleared" : "left in");
  }
  for (int k = 1; k < METHOD_COUNT; k++) TEST(WorksInEveryConvention(Exact(methods[k].options), 1), "%s in every convention", methods[k].name);
  for (int k = 0; k < COUNT(accelerations); k++) TEST(WorksInEveryConvention(Exact(accelerations[k]), 1), "%s in every convention", accelerations[k]);
  TEST_IF(NEEDS_HYPRE, WorksInEveryConvention(TSCSP PAIRAMG, 1), "paired multigrid in every convention");
  TEST(WorksInEveryConvention(TSCSP CHOLESKY, 1e-9), "unit rows in a matrix of small entries");
  for (int k = 0; k < 6 && !IS_COMPLEX; k++)
    TEST(WorksWhenFixedAfterAssembly(forms[k / 2], (PetscBool)(k % 2)), "identity rows in the form %s, columns %s", PCSplittingForms[forms[k / 2]],
         k % 2 ? "cleared" : "left in");
  PetscFunctionReturn(PETSC_SUCCESS);
}
