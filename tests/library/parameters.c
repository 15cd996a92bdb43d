/* The alpha and omega that are chosen when none is given, on pencils of known spectrum. */
#include "support/solve.h"

#define STATIONARY "-ksp_type richardson -ksp_rtol 1e-6" CHOLESKY " -pc_type "

enum {
  LARGEST = 200
};

/* The eigenvalues of W^-1 T */
typedef struct {
  int    count;
  double mu[LARGEST];
} Spectrum;

/* Its ends, and the rest at random between them on a log scale. `gap` keeps them that factor away from 1. */
static Spectrum RandomSpectrum(int count, unsigned seed, double lowest, double highest, double gap)
{
  Spectrum spectrum = {count, {lowest, highest}};

  for (int k = 2, draw = 0; k < count; draw++) {
    spectrum.mu[k] = lowest * pow(highest / lowest, (Noise(seed, draw) + 1) / 2);
    if (fabs(log(spectrum.mu[k])) >= log(gap)) k++;
  }
  return spectrum;
}

/* W = X D X^T and T = X D diag(mu) X^T, with a random bidiagonal X */
static PetscErrorCode StoreSpectrum(const Spectrum *spectrum, Stored *s)
{
  Mat          parts[2];
  ModelProblem problem;

  PetscFunctionBeginUser;
  for (int part = 0; part < 2; part++) {
    PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, spectrum->count, 3, &parts[part]));
    for (PetscInt k = 0; k < spectrum->count && Rank() == 0; k++) {
      const double      below = 0.4 + 0.2 * Noise(1, k), weight = (2 + Noise(2, k)) * (part ? spectrum->mu[k] : 1);
      const PetscInt    rows[2] = {k, k + 1 < spectrum->count ? k + 1 : -1};
      const PetscScalar term[4] = {weight, weight * below, weight * below, weight * below * below};

      PetscCall(MatSetValues(parts[part], 2, rows, 2, rows, term, ADD_VALUES));
    }
    PetscCall(Assemble(parts[part]));
  }
  PetscCall(FromParts(parts[0], parts[1], &problem));
  PetscCall(StorePlainly(&problem, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChosenAlpha(Stored *s, const char options[], PetscReal *alpha)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectSolvesWith(s, options, ANY_COUNT));
  PetscCall(PCSplittingGetAlpha(s->pc, alpha));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spectral radius of the stationary TSCSP, from the two half steps */
static double Rate(const Spectrum *spectrum, double alpha)
{
  double rate = 0;

  for (const double *mu = spectrum->mu; mu < spectrum->mu + spectrum->count; mu++)
    rate = fmax(rate, fabs((alpha - *mu) * (1 - alpha * *mu) / ((1 + alpha * *mu) * (alpha + *mu))));
  return rate;
}

/* `slack` is the factor by which the chosen alpha may need more iterations than the best of the scan */
static PetscErrorCode MatchesTheScan(const Spectrum *spectrum, double slack)
{
  double    best = 1;
  PetscReal alpha;
  Stored    s;

  PetscFunctionBeginUser;
  for (int k = 0; k < 4000; k++) best = fmin(best, Rate(spectrum, pow(10, -k / 1000.0)));
  PetscCall(StoreSpectrum(spectrum, &s));
  PetscCall(ChosenAlpha(&s, STATIONARY "tscsp", &alpha));
  Expect(Rate(spectrum, alpha) <= pow(best, 1 / slack), "%d eigenvalues from %g to %g: alpha = %g has the rate %g, and the scan found %g", spectrum->count,
         spectrum->mu[0], spectrum->mu[1], (double)alpha, Rate(spectrum, alpha), best);
  PetscCall(Release(s.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchesOnRandomSpectra(double lowest, double highest, double gap)
{
  PetscFunctionBeginUser;
  for (unsigned seed = 0; seed < 6; seed++) {
    const Spectrum spectrum =
        RandomSpectrum(seed < 4 ? 3 + (int)seed : LARGEST, seed + Ranks(), lowest * pow(2, Noise(seed, 1000)), highest * pow(2, Noise(seed, 1001)), gap);

    PetscCall(MatchesTheScan(&spectrum, seed < 4 ? 1.05 : 1.25));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ExpectNear(double value, double expected, double tolerance, const char what[])
{
  Expect(fabs(value - expected) <= tolerance * expected, "%s is %g instead of %g", what, value, expected);
}

/* As printed, the theorem gives alpha = 0.1188 here */
static PetscErrorCode CorrectsTheTheorem(void)
{
  const Spectrum spectrum = {4, {0.05, 3, 0.3, 1.01}};
  const char    *view;
  PetscReal      alpha;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(StoreSpectrum(&spectrum, &s));
  PetscCall(ChosenAlpha(&s, STATIONARY "tscsp", &alpha));
  ExpectNear(alpha, 0.1621, 0.02, "alpha");
  PetscCall(ViewText(s.ksp, &view));
  Note("%s", view);
  ExpectWords(view, "Lanczos");
  ExpectNear(NumberAfter(view, "alpha"), alpha, 0.01, "the alpha of -ksp_view");
  ExpectNear(NumberAfter(view, "predicted"), 0.520, 0.02, "the predicted rate of -ksp_view");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsTheFormulas(double lowest, double highest)
{
  const Spectrum spectrum = RandomSpectrum(6, 1, lowest, highest, 1);
  const double   middle = (atan(lowest) + atan(highest)) / 2, spread = tan((atan(highest) - atan(lowest)) / 2);
  PetscReal      alpha, omega;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(StoreSpectrum(&spectrum, &s));
  PetscCall(ChosenAlpha(&s, STATIONARY "scsp", &alpha));
  ExpectNear(alpha, 1 / tan(middle), 0.05, "SCSP's alpha");
  PetscCall(ChosenAlpha(&s, STATIONARY "pgsor", &alpha));
  PetscCall(PCSplittingGetOmega(s.pc, &omega));
  ExpectNear(omega, 1 / tan(middle), 0.05, "PGSOR's omega");
  ExpectNear(alpha, 2 / (1 + hypot(1, spread)), 0.05, "PGSOR's alpha");
  PetscCall(ChosenAlpha(&s, STATIONARY "gsor", &alpha));
  ExpectNear(alpha, 0.95 * 2 / (1 + hypot(1, highest)), 0.0527, "GSOR's alpha, which may err low,");
  PetscCall(ChosenAlpha(&s, STATIONARY "pmhss", &alpha));
  ExpectNear(alpha, 1, 0, "PMHSS's alpha");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SuitsTheOuterMethod(void)
{
  static const char *const krylov[] = {TSCSP, TSCSP " -ksp_type fgmres", TSCSP " -ksp_type bcgs", "-ksp_type tscsp"};
  PetscReal                alpha;
  Stored                   s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 12, &s));
  for (int k = 0; k < COUNT(krylov); k++) {
    PetscCall(ChosenAlpha(&s, krylov[k], &alpha));
    ExpectNear(alpha, 1, 0, "alpha");
  }
  PetscCall(ChosenAlpha(&s, STATIONARY "tscsp", &alpha));
  Expect(alpha < 0.5, "the stationary alpha is %g", (double)alpha);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsTheOperator(void)
{
  PetscReal followed, fresh;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 10, &s));
  PetscCall(ExpectSolvesWith(&s, STATIONARY "tscsp", ANY_COUNT));
  PetscCall(Refill(&s, 1, 20));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(PCSplittingGetAlpha(s.pc, &followed));
  PetscCall(ChosenAlpha(&s, STATIONARY "tscsp", &fresh));
  ExpectNear(followed, fresh, 0.05, "alpha after a change of the operator");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimatesWithMultigrid(void)
{
  int    exact;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 32, &s));
  PetscCall(ExpectSolvesWith(&s, STATIONARY "tscsp", ANY_COUNT));
  exact = Iterations(&s);
  PetscCall(ExpectSolvesWith(&s, STATIONARY "tscsp" PAIRAMG, 3 * exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(parameters)
{
  PetscFunctionBeginUser;
  TEST(CorrectsTheTheorem(), "TSCSP's alpha follows the corrected theorem, and -ksp_view shows it with its rate");
  TEST(MatchesOnRandomSpectra(0.01, 0.4, 1), "TSCSP's alpha matches a scan on spectra below 1");
  TEST(MatchesOnRandomSpectra(3, 80, 1), "TSCSP's alpha matches a scan on spectra above 1");
  TEST(MatchesOnRandomSpectra(0.03, 8, 1), "TSCSP's alpha matches a scan on spectra that straddle 1");
  TEST(MatchesOnRandomSpectra(0.05, 30, 3), "TSCSP's alpha matches a scan on spectra with a gap around 1");
  TEST(FollowsTheFormulas(0.1, 0.8), "SCSP, PGSOR, GSOR and PMHSS follow their formulas on a spectrum below 1");
  TEST(FollowsTheFormulas(0.3, 6), "SCSP, PGSOR, GSOR and PMHSS follow their formulas on a spectrum that straddles 1");
  TEST(SuitsTheOuterMethod(), "TSCSP's alpha is 1 under a Krylov method");
  TEST(FollowsTheOperator(), "alpha is chosen anew for new values");
  TEST_IF(NEEDS_HYPRE, EstimatesWithMultigrid(), "alpha is chosen with multigrid subsystems too");
  PetscFunctionReturn(PETSC_SUCCESS);
}
