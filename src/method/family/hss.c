#include "method/contraction.h"
#include "method/estimate.h"
#include "method/family.h"
#include "method/pieces.h"

/* A singular W has no lowest mode of use, so W + T is the second pilot */
static PetscErrorCode Choose(Scheme *s)
{
  Modes modes;

  PetscFunctionBegin;
  PetscCall(SchemeEstimateModes(s, &modes));
  s->alpha = PetscSqrtReal(PetscMax(modes.low[0], 1e-3 * modes.low[1]) * PetscMax(modes.high[0], 1e-3 * modes.high[1]));
  s->rate  = PetscAbsReal(modes.high[0] - s->alpha) / (modes.high[0] + s->alpha);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The half step with T is unitary */
static PetscErrorCode Rate(Scheme *s, PetscReal *rate)
{
  return SchemeEstimateContraction(s, 0, rate);
}

static int Subsystems(const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){.w = 1, .identity = s->alpha};
  recipes[1] = (Recipe){.identity = s->alpha * s->alpha, .tSquared = 1};
  return 2;
}

static PetscErrorCode Apply(Scheme *s, PetscBool transpose, Block r, Block z)
{
  return SchemeSandwich(s, transpose, (Middle){.identity = MakePair(2 * s->alpha * s->alpha, 0), .t = MakePair(0, -2 * s->alpha)}, r, z);
}

/*MC
  PCHSS - Hermitian and skew-Hermitian splitting: M^-1 = 2 alpha (alpha^2 I + T^2)^-1 (alpha I - iT) (alpha I + W)^-1

  Options Database Key:
. -pc_hss_alpha <a> - the parameter; by default an estimate of sqrt(lambda_min(W) lambda_max(W))

  Level: intermediate

.seealso: `PCTSCSP`, `PCMHSS`
M*/
const Method MethodHSS = {
    PCHSS, Choose, Subsystems, Apply, Rate, .pilots = {{.w = 1}, {.w = 1, .t = 1}}, .hasAlpha = PETSC_TRUE, .needsW = PETSC_TRUE, .holdsIdentity = PETSC_TRUE};
