/* What a program can ask of a spectrum: TSCSPEstimateSpectrum(), and PETSc's singular values and eigenvalues under -ksp_type tscsp. */
#include "support/solve.h"
#include <petscblaslapack.h>

#define RICHARDSON "-ksp_type richardson" CHOLESKY " -pc_type "
#define SIDE       7 /* of the grid, for dense eigenvalues */

typedef struct {
  PetscReal lowest, highest, rate;
} Estimate;

static PetscErrorCode Ask(const Stored *s, Estimate *estimate)
{
  return TSCSPEstimateSpectrum(s->ksp, &estimate->lowest, &estimate->highest, &estimate->rate);
}

static void ExpectNear(double value, double expected, double tolerance, const char what[])
{
  Expect(fabs(value - expected) <= tolerance * expected, "%s is %g instead of %g", what, value, expected);
}

/* A copy on every rank, by columns */
static PetscErrorCode GatherDense(Mat A, PetscScalar *values[], PetscBLASInt *n)
{
  const PetscScalar *entries;
  PetscInt           rows;
  Mat                copy;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatCreateRedundantMatrix(A, Ranks(), MPI_COMM_NULL, MAT_INITIAL_MATRIX, &copy));
  PetscCall(MatConvert(copy, MATSEQDENSE, MAT_INPLACE_MATRIX, &copy));
  *n      = (PetscBLASInt)rows;
  *values = Scratch((size_t)rows * rows, sizeof(PetscScalar));
  PetscCall(MatDenseGetArrayRead(copy, &entries));
  PetscCall(PetscArraycpy(*values, entries, rows * rows));
  PetscCall(MatDenseRestoreArrayRead(copy, &entries));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a complex LAPACK takes a real work space too */
#if defined(PETSC_USE_COMPLEX)
  #define REAL_WORK(n) Scratch(5 * (size_t)(n), sizeof(PetscReal)),
#else
  #define REAL_WORK(n)
#endif

/* The estimate must have the range of the stored pencil's dense eigenvalues, times `scale` */
static PetscErrorCode ExpectRange(const Stored *s, PetscReal scale)
{
  PetscBLASInt type = 1, n, size, info;
  PetscScalar *W, *T;
  Estimate     estimate;

  PetscFunctionBeginUser;
  PetscCall(GatherDense(s->problem.W, &W, &n));
  PetscCall(GatherDense(s->problem.T, &T, &n));
  PetscReal *mu = Scratch(n, sizeof(PetscReal));

  size = 5 * n;
  LAPACKsygv_(&type, "N", "L", &n, T, &n, W, &n, mu, Scratch(size, sizeof(PetscScalar)), &size, REAL_WORK(n) & info);
  Expect(!info, "LAPACK has failed");
  PetscCall(Ask(s, &estimate));
  ExpectNear(estimate.lowest, scale * mu[0], 0.02, "the lowest mu");
  ExpectNear(estimate.highest, scale * mu[n - 1], 0.02, "the highest mu");
  ExpectSameOnAllRanks(WORLD, estimate.rate, "the rate");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W and T of this model do not commute */
static PetscErrorCode FindsTheRange(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example3", SIDE, &s));
  PetscCall(UseSolver(&s, Format("%s" SPLIT_ONLY, options)));
  PetscCall(ExpectRange(&s, 1));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(ExpectRange(&s, 1));
  PetscCall(Refill(&s, -2, 3));
  PetscCall(ExpectRange(&s, 1.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Laplacian on a line beside the identity: mu is from 1/4 to 9000, or the inverse */
static PetscErrorCode StoreAWideRange(PetscBool inverse, Stored *s)
{
  ModelProblem model, problem;
  Mat          identity;

  PetscFunctionBeginUser;
  PetscCall(Model("eddy", 300, 1, &model));
  PetscCall(Combine(0, model.W, 1, NULL, &identity));
  PetscCall(FromParts(inverse ? identity : model.W, inverse ? model.W : identity, &problem));
  PetscCall(StorePlainly(&problem, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindsAWideRange(const char options[], PetscBool inverse)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreAWideRange(inverse, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectRange(&s, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a mu near 1, the best alpha of TSCSP has alpha + 1/alpha = sqrt(2 beta) for the greatest beta */
static PetscErrorCode ChoosesAlphaForAWideRange(PetscBool inverse)
{
  Estimate  estimate;
  PetscReal alpha;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreAWideRange(inverse, &s));
  PetscCall(UseSolver(&s, RICHARDSON "tscsp"));
  PetscCall(Ask(&s, &estimate));
  PetscCall(PCSplittingGetAlpha(s.pc, &alpha));
  ExpectNear(alpha + 1 / alpha, sqrt(2 * PetscMax(estimate.highest, 1 / estimate.lowest)), 0.05, "alpha + 1/alpha");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PredictsAStall(const char model[])
{
  Estimate estimate;
  Stored   s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel(model, 16, &s));
  PetscCall(UseSolver(&s, RICHARDSON "tscsp"));
  PetscCall(Ask(&s, &estimate));
  Expect(estimate.lowest < 1e-6 && estimate.rate > 0.99, "the lowest mu is %g, and the rate %g", (double)estimate.lowest, (double)estimate.rate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean factor of the later steps. The prediction, made before the solve, may be up to `above` higher. */
static PetscErrorCode PredictsTheRate(const char options[], PetscBool hasV, PetscReal above)
{
  const PetscReal *norms;
  PetscInt         count;
  Estimate         estimate;
  Mat              V;
  Stored           s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example4", SIDE, &s));
  PetscCall(UseSolver(&s, Format(RICHARDSON "%s -ksp_rtol 1e-13 -ksp_max_it 80", options)));
  PetscCall(Combine(1, s.problem.W, 1, NULL, &V));
  if (hasV) PetscCall(PCSplittingSetV(s.pc, V));
  PetscCall(Ask(&s, &estimate));
  PetscCall(KSPSetResidualHistory(s.ksp, NULL, ANY_COUNT, PETSC_TRUE));
  PetscCall(KSPSetTolerances(s.ksp, PETSC_CURRENT, PETSC_CURRENT, PETSC_MAX_REAL, PETSC_CURRENT));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(KSPGetResidualHistory(s.ksp, &norms, &count));
  const PetscInt last = count - 1, middle = last / 2;
  const double   observed = pow(norms[last] / norms[middle], 1.0 / (last - middle));

  Expect(estimate.rate >= observed - 0.03 * PetscMax(observed, 1) && estimate.rate <= observed + above, "the predicted rate is %g, and the observed one %g",
         (double)estimate.rate, observed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AskInMonitor(PETSC_UNUSED KSP ksp, PetscInt iteration, PETSC_UNUSED PetscReal norm, void *s)
{
  return iteration == 1 ? Ask(s, &(Estimate){0}) : PETSC_SUCCESS;
}

/* A short sweep, in which one solver is asked before, during and after each solve */
static PetscErrorCode LeavesSolvesAlone(const char options[])
{
  Stored    s[2];
  PetscInt  setUps;
  PetscReal distance;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(StoreModel("example1", 10, &s[k]));
    PetscCall(UseSolver(&s[k], Format("%s" SPLIT_ONLY, options)));
  }
  PetscCall(KSPMonitorSet(s[1].ksp, AskInMonitor, &s[1], NULL));
  for (int step = 0; step < 3; step++) {
    for (int k = 0; k < 2; k++) {
      PetscCall(Refill(&s[k], 1, 1 + 0.1 * step));
      if (k) PetscCall(Ask(&s[k], &(Estimate){0}));
      PetscCall(ExpectSolves(&s[k], ANY_COUNT));
      if (k) PetscCall(Ask(&s[k], &(Estimate){0}));
    }
    Expect(Reason(&s[1]) == Reason(&s[0]), "the reason has become %s", KSPConvergedReasons[Reason(&s[1])]);
    PetscCall(Distance(s[1].z, s[0].z, &distance));
    Expect(Iterations(&s[1]) == Iterations(&s[0]) && distance < 1e-13, "%d iterations instead of %d, and a distance of %g", Iterations(&s[1]),
           Iterations(&s[0]), (double)distance);
    PetscCall(PCSplittingGetSetUpCount(s[0].pc, &setUps));
    PetscCall(ExpectSetUps(&s[1], (int)setUps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver must still work */
static PetscErrorCode ExpectNoSpectrum(Stored *s, const char options[], const char words[])
{
  PetscFunctionBeginUser;
  PetscCall(UseSolver(s, options));
  EXPECT_ERROR(Ask(s, &(Estimate){0}), words);
  PetscCall(ExpectSolves(s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesModel(const char model[], const char options[], const char words[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel(model, SIDE, &s));
  PetscCall(ExpectNoSpectrum(&s, options, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesAnIndefiniteT(void)
{
  ModelProblem model, problem;
  Mat          T;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", SIDE, 2, &model));
  PetscCall(Combine(0.1, model.W, -0.1, NULL, &T));
  PetscCall(FromParts(model.W, T, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectNoSpectrum(&s, TSCSP CHOLESKY, "indefinite"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesAnUnsymmetricMatrix(void)
{
  ModelProblem problem;
  const char  *warning;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", 16, 2, &problem));
  for (PetscInt i = 0; i < 256 - 16; i++) PetscCall(AddPendingEntry(problem.W, i, i + 16, 0.1 * Noise(1, i)));
  PetscCall(Assemble(problem.W));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(CaptureBegin(stderr));
  const PetscErrorCode outcome = ExpectNoSpectrum(&s, TSCSP " -pc_splitting_factor_limit 4000", "not complex symmetric|Pmat");

  PetscCall(CaptureEnd(&warning));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NeedsOperators(void)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(WORLD, &ksp));
  PetscCall(Keep(ksp));
  PetscCall(KSPSetType(ksp, KSPTSCSP));
  EXPECT_ERROR(TSCSPEstimateSpectrum(ksp, NULL, NULL, NULL), "no operators|KSPSetOperators");
  PetscCall(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
  EXPECT_ERROR(KSPComputeExtremeSingularValues(ksp, &(PetscReal){0}, &(PetscReal){0}), "No solve|KSPSolve");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against the dense M^-1 A that PETSc forms with the PC */
static PetscErrorCode GivesSingularValues(const char options[])
{
  PetscReal    largest, smallest, real[2], imaginary[2];
  PetscBLASInt n, size, info;
  PetscScalar *values;
  PetscInt     count;
  Mat          product;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(KSPSetComputeSingularValues(s.ksp, PETSC_TRUE));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(KSPComputeExtremeSingularValues(s.ksp, &largest, &smallest));
  PetscCall(KSPComputeEigenvalues(s.ksp, COUNT(real), real, imaginary, &count));
  PetscCall(KSPComputeOperator(s.ksp, MATAIJ, &product));
  PetscCall(Keep(product));
  PetscCall(GatherDense(product, &values, &n));
  PetscReal *sigma = Scratch(n, sizeof(PetscReal));

  size = 5 * n;
  LAPACKgesvd_("N", "N", &n, &n, values, &n, sigma, NULL, &n, NULL, &n, Scratch(size, sizeof(PetscScalar)), &size, REAL_WORK(n) & info);
  Expect(!info, "LAPACK has failed");
  ExpectNear(largest, sigma[0], 0.02, "the largest singular value");
  ExpectNear(smallest, sigma[n - 1], 0.02, "the smallest singular value");
  /* W and T commute here, so those are the eigenvalues too */
  ExpectNear(real[0], sigma[n - 1], 0.02, "the lowest eigenvalue");
  ExpectNear(real[count - 1], sigma[0], 0.02, "the highest eigenvalue");
  Expect(count <= COUNT(real) && fabs(imaginary[0]) < 1e-6, "%d eigenvalues, the first with an imaginary part of %g", (int)count, (double)imaginary[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each report must have values between 1 and 2 */
static PetscErrorCode ReportsSingularValues(const char option[], PetscReal source)
{
  const char *text;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, Format("-ksp_type tscsp" CHOLESKY " -ksp_converged_reason %s", option)));
  PetscCall(VecScale(s.b, source));
  PetscCall(CaptureBegin(stdout));
  const PetscErrorCode outcome = KSPSolve(s.ksp, s.b, s.z);

  PetscCall(CaptureEnd(&text));
  PetscCall(outcome);
  ExpectWords(text, "max/min");
  Expect(Occurrences(text, "solve converged") == 1, "one solve must be reported in\n%s", text);
  for (const char *report = text; (report = strstr(report, " max ")); report++) {
    const double largest = NumberAfter(report, " max "), smallest = NumberAfter(report, " min ");

    Expect(1 <= smallest && smallest < largest && largest <= 2, "singular values of %g and %g", smallest, largest);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(spectrum)
{
  static const char *const others[] = {
      "-ksp_type preonly " TSCSP,        TWO_STEPS, RICHARDSON "gsor", RICHARDSON "tscsp -pc_tscsp_alpha 0.2", "-ksp_type tscsp -pc_splitting_reuse",
      TSCSP " -ksp_reuse_preconditioner"};
  /* The last three diverge */
  static const char *const exact[]   = {"tscsp",
                                        "scsp",
                                        "pmhss",
                                        "gsor",
                                        "pgsor",
                                        "presb",
                                        "tscsp -pc_tscsp_alpha 0.1",
                                        "tscsp -pc_tscsp_alpha 1.5",
                                        "pmhss -pc_pmhss_alpha 3",
                                        "gsor -pc_gsor_alpha 0.2",
                                        "pgsor -pc_pgsor_alpha 0.9 -pc_pgsor_omega 0.7",
                                        "scsp -pc_scsp_alpha 0.3",
                                        "gsor -pc_gsor_alpha 0.5",
                                        "pgsor -pc_pgsor_alpha 1.5"};
  static const char *const bounded[] = {"mhss", "hss", "mhss -pc_mhss_alpha 0.5", "hss -pc_hss_alpha 5"};

  PetscFunctionBeginUser;
  for (int k = 0; k < WAY_COUNT; k++) TEST(FindsTheRange(WayOfSolving(k)), "the range of mu, before and after a solve and for new values: %s", WayOfSolving(k));
  for (int k = 0; k < COUNT(others); k++) TEST(FindsTheRange(others[k]), "the range of mu, likewise: %s", others[k]);
  TEST_IF(NEEDS_HYPRE, FindsTheRange(TWO_STEPS PAIRAMG), "the range of mu with multigrid");
  for (int inverse = 0; inverse < 2; inverse++) {
    TEST(FindsAWideRange(RICHARDSON "tscsp", (PetscBool)inverse), "an end of the range far %s 1, for tscsp", inverse ? "below" : "above");
    TEST(FindsAWideRange(RICHARDSON "gsor", (PetscBool)inverse), "an end of the range far %s 1, for gsor", inverse ? "below" : "above");
    TEST(ChoosesAlphaForAWideRange((PetscBool)inverse), "TSCSP's alpha suits an end far %s 1", inverse ? "below" : "above");
  }
  TEST(PredictsAStall("eddy"), "TSCSP has the rate 1 where T is singular");
  TEST(PredictsAStall("eddy -omega 0"), "TSCSP has the rate 1 where T is zero");
  for (int k = 0; k < COUNT(exact); k++) TEST(PredictsTheRate(exact[k], PETSC_FALSE, 0.03), "the predicted rate is the observed one: %s", exact[k]);
  for (int k = 0; k < COUNT(bounded); k++) TEST(PredictsTheRate(bounded[k], PETSC_FALSE, 0.1), "the predicted rate is a close bound: %s", bounded[k]);
  TEST(PredictsTheRate("pmhss", PETSC_TRUE, 0.1), "the predicted rate is a close bound: pmhss with a V");
  for (int k = 0; k < COUNT(others); k++) TEST(LeavesSolvesAlone(others[k]), "the estimate leaves the solves alone: %s", others[k]);
  TEST(LeavesSolvesAlone("-pc_type mhss"), "the estimate leaves the solves alone: -pc_type mhss");
  TEST(RefusesModel("example1", "-ksp_type tscsp", "direct solver|-pc_splitting_fallback false"), "a direct solver has no estimate");
  TEST(RefusesModel("example1", "-pc_type jacobi -ksp_pc_side right", "not a splitting"), "another PC has none");
  TEST(RefusesModel("helmholtz -k2 30", TSCSP CHOLESKY, "indefinite|Krylov"), "an indefinite W has none");
  TEST_IF(NEEDS_MUMPS, RefusesModel("helmholtz -k2 100 -delta 0.1", TWO_STEPS CHOLESKY, "indefinite"), "an indefinite W + T has none");
  TEST(RefusesAnIndefiniteT(), "an indefinite T has none");
  TEST_IF(NEEDS_CHOLESKY, RefusesAnUnsymmetricMatrix(), "an unsymmetric matrix has none");
  TEST(NeedsOperators(), "a solver with no operators has no estimate, and no singular values");
  for (int k = 0; k < COUNT(accelerations); k++) TEST(GivesSingularValues(Exact(accelerations[k])), "singular values and eigenvalues: %s", accelerations[k]);
  TEST(GivesSingularValues("-ksp_type tscsp"), "singular values and eigenvalues with a direct solver");
  TEST(ReportsSingularValues("-ksp_view_singularvalues", 1), "-ksp_view_singularvalues");
  TEST(ReportsSingularValues("-ksp_monitor_singular_value", 1), "-ksp_monitor_singular_value");
  TEST(ReportsSingularValues("-ksp_monitor_singular_value", 0), "-ksp_monitor_singular_value, where b = 0 needs no iteration");
  PetscFunctionReturn(PETSC_SUCCESS);
}
