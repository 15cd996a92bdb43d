/* Seeded property tests: each PC is the inverse of its splitting, scalar factor included, on random semidefinite pairs. */
#include "support/dense.h"
#include "support/identities.h"

typedef struct {
  Dense  W, T, V;
  double alpha, omega;
} Splitting;

static Column Tscsp(Splitting p, Column r)
{
  r = DenseMult(DenseSum(1, p.W, -I, p.T), DenseSolve(DenseSum(p.alpha, p.W, 1, p.T), r));
  return ColumnScale(2 * p.alpha, DenseSolve(DenseSum(1, p.W, p.alpha, p.T), r));
}

static Column Scsp(Splitting p, Column r)
{
  return ColumnScale(p.alpha - I, DenseSolve(DenseSum(p.alpha, p.W, 1, p.T), r));
}

static Column PmhssWithV(Splitting p, Column r)
{
  r = DenseMult(p.V, DenseSolve(DenseSum(p.alpha, p.V, 1, p.W), r));
  return ColumnScale(p.alpha * (1 - I), DenseSolve(DenseSum(p.alpha, p.V, 1, p.T), r));
}

static Column Pmhss(Splitting p, Column r)
{
  return ColumnScale(p.alpha * (1 - I) / (p.alpha + 1), DenseSolve(DenseSum(p.alpha, p.W, 1, p.T), r));
}

static Column Mhss(Splitting p, Column r)
{
  p.V = DenseIdentity(p.W.n);
  return PmhssWithV(p, r);
}

static Column Hss(Splitting p, Column r)
{
  const Dense identity = DenseIdentity(p.W.n);

  return ColumnScale(2 * p.alpha, DenseSolve(DenseSum(p.alpha, identity, I, p.T), DenseSolve(DenseSum(p.alpha, identity, 1, p.W), r)));
}

static Column Gsor(Splitting p, Column r)
{
  const Column x = ColumnScale(p.alpha, DenseSolve(p.W, ColumnRealPart(r)));

  return ColumnSum(1, x, I * p.alpha, DenseSolve(p.W, ColumnSum(1, ColumnImaginaryPart(r), -1, DenseMult(p.T, x))));
}

static Column Pgsor(Splitting p, Column r)
{
  return Gsor((Splitting){.W = DenseSum(p.omega, p.W, 1, p.T), .T = DenseSum(p.omega, p.T, -1, p.W), .alpha = p.alpha}, ColumnScale(p.omega - I, r));
}

static Column Presb(Splitting p, Column r)
{
  const Dense  H = DenseSum(1, p.W, 1, p.T);
  const Column h = DenseSolve(H, ColumnSum(1, ColumnRealPart(r), 1, ColumnImaginaryPart(r)));

  return ColumnSum(1, h, I - 1, DenseSolve(H, ColumnSum(1, ColumnImaginaryPart(r), -1, DenseMult(p.T, h))));
}

/* In the order of methods[] */
static Column (*const inverses[METHOD_COUNT])(Splitting, Column) = {Tscsp, Scsp, Mhss, Pmhss, Hss, Gsor, Pgsor, Presb};

/* A sum of terms v v^T with two entries in each v: along a chain through all unknowns, or between random ones. Neither has full rank. */
static Dense RandomSemidefinite(int n, unsigned seed, PetscBool chain)
{
  Dense A = {.n = n};

  for (int k = 0; k < n - 1; k++) {
    const int    i = chain ? k : (int)((Noise(seed, 4 * k) + 1) / 2 * n);
    const int    j = chain ? k + 1 : (i + 1 + (int)((Noise(seed, 4 * k + 1) + 1) / 2 * (n - 1))) % n;
    const double u = 1 + 0.3 * Noise(seed, 4 * k + 2), v = (chain ? -1 : 1) * (1 + 0.3 * Noise(seed, 4 * k + 3));

    A.at[i][i] += u * u;
    A.at[j][j] += v * v;
    A.at[i][j] += u * v;
    A.at[j][i] += u * v;
  }
  return A;
}

/* (M^-1 r - i M^-1 (i r)) / 2, which PCApply() gives in complex arithmetic for a method that is linear over the reals only */
static Column LinearPart(Column (*inverse)(Splitting, Column), Splitting p, Column r)
{
  return ColumnSum(0.5, inverse(p, r), -0.5 * I, inverse(p, ColumnScale(I, r)));
}

static PetscErrorCode MatchesItsFormula(int method, PetscBool ownV, unsigned seed)
{
  const int     n       = 2 + (int)(seed * 5 % (DENSE_LIMIT - 1));
  const char   *name    = methods[method].name;
  const Storage storage = seed % STORAGE_COUNT == STORAGE_SBAIJ && !IS_COMPLEX ? STORAGE_AIJ : seed % STORAGE_COUNT;
  Splitting     p       = {RandomSemidefinite(n, 3 * seed, (PetscBool)(seed % 2)), RandomSemidefinite(n, 3 * seed + 1, (PetscBool)(1 - seed % 2)),
                           DenseSum(1, RandomSemidefinite(n, 3 * seed + 2, PETSC_FALSE), 0.5, DenseIdentity(n)), seed % 4 ? pow(5, Noise(seed, 100)) : 1,
                           pow(3, Noise(seed, 101))};
  Column        r       = {{0}};
  Mat           W, T, V;
  Vec           expected;
  ModelProblem  problem;
  Stored        s;

  PetscFunctionBeginUser;
  if (inverses[method] == Gsor) p.W = DenseSum(1, p.W, 0.1, DenseIdentity(n));
  for (int i = 0; i < n; i++) r.at[i] = Noise(seed, 200 + i) + I * Noise(seed, 300 + i);
  PetscCall(DenseToMatrix(p.W, &W));
  PetscCall(DenseToMatrix(p.T, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &s));
  PetscCall(UseSolver(&s, Exact(Format("%s -pc_%s_alpha %.17g -pc_pgsor_omega %.17g", methods[method].options, name, p.alpha, p.omega))));
  if (ownV) {
    PetscCall(DenseToMatrix(p.V, &V));
    PetscCall(PCSplittingSetV(s.pc, V));
  }
  PetscCall(ColumnToVector(&s, r, &s.b));
  PetscCall(ColumnToVector(&s, (ownV ? PmhssWithV : inverses[method])(p, r), &expected));
  if (IS_COMPLEX && methods[method].realLinear) {
    PetscCall(KSPSetType(s.ksp, KSPRICHARDSON));
    PetscCall(KSPSetTolerances(s.ksp, 0, 0, PETSC_MAX_REAL, 1));
    PetscCall(KSPSolve(s.ksp, s.b, s.z));
    PetscCall(ExpectClose(s.z, expected, Format("the first step for seed %u", seed)));
    PetscCall(ColumnToVector(&s, LinearPart(inverses[method], p, r), &expected));
  }
  PetscCall(PCApply(s.pc, s.b, s.z));
  PetscCall(ExpectClose(s.z, expected, Format("PCApply() for seed %u", seed)));
  PetscCall(ExpectTransposeMatches(&s, methods[method].realLinear));
  PetscCall(ExpectColumnsMatch(&s, 1 + (int)(seed % 5)));
  PetscCall(Release(s.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchesOnRandomPairs(int method, PetscBool ownV)
{
  const int count = Ranks() == 1 ? 20 : 5;

  PetscFunctionBeginUser;
  for (int k = 0; k < count; k++) PetscCall(MatchesItsFormula(method, ownV, 100 * Ranks() + count * method + k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Here the maps between the user's vectors and the pairs, and the Dirichlet rows, have to be transposed too */
static PetscErrorCode HasMatchingOperations(int method)
{
  const PetscInt row = Rank() == 0 ? 3 : -1;
  ModelProblem   problem;
  Stored         s;

  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++) {
    PetscCall(Model("example2", 5, 2, &problem));
    PetscCall(MatScale(problem.W, k & 2 ? -1 : 1));
    PetscCall(MatScale(problem.T, k & 1 ? -1 : 1));
    for (int part = 0; part < 2; part++) PetscCall(MatZeroRows(part ? problem.T : problem.W, row >= 0, &row, 1, NULL, NULL));
    PetscCall(Store(&problem, IS_COMPLEX ? STORAGE_AIJ : STORAGE_HALVES + k, forms[(k + method) % 3], &s));
    PetscCall(UseSolver(&s, methods[method].options));
    PetscCall(ExpectTransposeMatches(&s, methods[method].realLinear));
    PetscCall(ExpectColumnsMatch(&s, 3));
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The column of a row that stands alone holds stored zeros. PETSc's orderings and GAMG need their mirror images. */
static PetscErrorCode HasASymmetricPattern(void)
{
  const PetscInt row = Rank() == Ranks() - 1 ? 8 : -1;
  ModelProblem   problem;
  Stored         s;
  KSP            nested;
  Mat            H, both;
  MatInfo        sizes[2];

  PetscFunctionBeginUser;
  PetscCall(Model("example2", 3, 2, &problem));
  for (int k = 0; k < 2; k++) PetscCall(MatZeroRowsColumns(k ? problem.T : problem.W, row >= 0, &row, 1, NULL, NULL));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP " -splitting_pc_type jacobi", ANY_COUNT));
  PetscCall(PCSplittingGetSubKSP(s.pc, 0, &nested));
  PetscCall(KSPGetOperators(nested, NULL, &H));
  PetscCall(MatTranspose(H, MAT_INITIAL_MATRIX, &both));
  PetscCall(Keep(both));
  PetscCall(MatAXPY(both, 1, H, DIFFERENT_NONZERO_PATTERN));
  for (int k = 0; k < 2; k++) PetscCall(MatGetInfo(k ? both : H, MAT_GLOBAL_SUM, &sizes[k]));
  Expect(sizes[0].nz_used == sizes[1].nz_used, "%g entries, and %g with their mirror images", sizes[0].nz_used, sizes[1].nz_used);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(inverse)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < METHOD_COUNT; k++) {
    TEST(MatchesOnRandomPairs(k, PETSC_FALSE), "%s matches its dense inverse, its transpose and its block form", methods[k].name);
    if (inverses[k] == Pmhss) TEST(MatchesOnRandomPairs(k, PETSC_TRUE), "pmhss with the user's V matches its dense inverse, its transpose and its block form");
    TEST(HasMatchingOperations(k), "%s has a matching transpose and block form under any signs, with a Dirichlet row", methods[k].name);
  }
  TEST(HasASymmetricPattern(), "a subsystem's pattern is symmetric across ranks");
  PetscFunctionReturn(PETSC_SUCCESS);
}
