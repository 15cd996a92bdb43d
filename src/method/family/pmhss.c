#include "method/contraction.h"
#include "method/family.h"
#include "method/pieces.h"

/* What one iteration with V = W leaves of the eigenvector of mu */
static PetscReal Damping(PetscReal alpha, PetscReal mu)
{
  return hypot(alpha, 1) / (alpha + 1) * hypot(alpha, mu) / (alpha + mu);
}

static PetscErrorCode Rate(Scheme *s, PetscReal *rate)
{
  PetscFunctionBegin;
  if (s->V) PetscCall(SchemeBoundMHSS(s, rate));
  else *rate = PetscMax(Damping(s->alpha, s->mu.lowest), Damping(s->alpha, s->mu.highest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Subsystems(const Scheme *s, Recipe recipes[])
{
  recipes[0] = s->V ? (Recipe){.w = 1, .v = s->alpha} : (Recipe){.w = s->alpha, .t = 1};
  recipes[1] = (Recipe){.t = 1, .v = s->alpha};
  return s->V ? 2 : 1;
}

static PetscErrorCode Apply(Scheme *s, PetscBool transpose, Block r, Block z)
{
  const Pair factor = s->alpha * MakePair(1, -1);

  return s->V ? SchemeSandwich(s, transpose, (Middle){.v = factor}, r, z) : SchemeScaledSolve(s, factor / (s->alpha + 1), r, z);
}

/*MC
  PCPMHSS - Preconditioned modified Hermitian and skew-Hermitian splitting:
  M^-1 = alpha (1 - i) (alpha V + T)^-1 V (alpha V + W)^-1, which needs one solve only for the default V = W

  Options Database Key:
. -pc_pmhss_alpha <a> - the parameter, 1 by default

  Level: intermediate

.seealso: `PCTSCSP`, `PCMHSS`, `PCSplittingSetV()`
M*/
const Method MethodPMHSS = {PCPMHSS, NULL, Subsystems, Apply, Rate, .hasAlpha = PETSC_TRUE, .centre = 2};
