#include "method/correction.h"
#include "method/estimate.h"
#include "method/family.h"
#include "method/pieces.h"

/* The iteration's eigenvalues are (eta - beta) / (eta + beta), with beta = mu + 1/mu and eta = alpha + 1/alpha */
static PetscErrorCode Rate(Scheme *s, PetscReal *rate)
{
  const PetscReal eta = s->alpha + 1 / s->alpha, lowest = SpectrumLowestBeta(s->mu), highest = SpectrumHighestBeta(s->mu);

  *rate = SpectrumIsSingular(s->mu) ? 1 : PetscMax((eta - lowest) / (eta + lowest), (highest - eta) / (highest + eta));
  return PETSC_SUCCESS;
}

static PetscErrorCode Choose(Scheme *s)
{
  PetscFunctionBegin;
  PetscCall(SchemeEstimateSpectrum(s, ENDS_AS_RATIOS));
  const PetscReal eta = PetscSqrtReal(SpectrumLowestBeta(s->mu) * SpectrumHighestBeta(s->mu));

  s->alpha = 2 / (eta + PetscSqrtReal(PetscMax(eta * eta - 4, 0)));
  PetscCall(Rate(s, &s->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Subsystems(const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){.w = s->alpha, .t = 1};
  recipes[1] = (Recipe){.w = 1, .t = s->alpha};
  return s->alpha == 1 ? 1 : 2;
}

static PetscErrorCode Apply(Scheme *s, PetscBool transpose, Block r, Block z)
{
  const Middle middle = {.w = MakePair(2 * s->alpha, 0), .t = MakePair(0, -2 * s->alpha)};

  return s->alpha == 1 ? SchemeCorrectedSandwich(s, transpose, middle.w, middle.t, r, z) : SchemeSandwich(s, transpose, middle, r, z);
}

/*MC
  PCTSCSP - Two-step scale-splitting for complex symmetric systems (W + iT) z = b, given as a complex matrix or in a real
  2x2 block form: M^-1 = 2 alpha (W + alpha T)^-1 (W - iT) (alpha W + T)^-1

  Options Database Keys:
+ -pc_tscsp_alpha <a>       - the parameter; by default 1 under a Krylov method, and the optimum for a stationary one
- -splitting_pc_type <type> - the solver of the real subsystems; by default a factorisation or multigrid, whichever suits

  Level: beginner

  Note:
  D. K. Salkuyeh, "Two-step scale-splitting method for solving complex symmetric system of linear equations".

.seealso: `KSPTSCSP`, `PCSCSP`, `PCPRESB`, `PCSplittingSetAlpha()`, `PCSplittingGetSubKSP()`, `PCSplittingSetReuse()`
M*/
const Method MethodTSCSP = {
    PCTSCSP, Choose, Subsystems, Apply, Rate, .pilots = {{.w = 1, .t = 1}}, .hasAlpha = PETSC_TRUE, .squared = PETSC_TRUE, .centre = 2.0 / 3,
};
