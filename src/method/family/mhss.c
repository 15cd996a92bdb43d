#include "method/contraction.h"
#include "method/estimate.h"
#include "method/family.h"
#include "method/pieces.h"

/* What one iteration leaves of an eigenvector that W and T share */
static PetscReal Damping(PetscReal alpha, Pair mode)
{
  return hypot(alpha, mode[0]) / (alpha + mode[0]) * hypot(alpha, mode[1]) / (alpha + mode[1]);
}

/* Balances the two extreme modes. The classical sqrt(lambda_min(W) lambda_max(W)) ignores T, and can double the iterations. */
static PetscErrorCode Choose(Scheme *s)
{
  Modes modes;

  PetscFunctionBegin;
  PetscCall(SchemeEstimateModes(s, &modes));
  s->rate = 2;
  for (int k = 0; k <= 400; k++) {
    const PetscReal from = PairSize(modes.low) / 4, alpha = from * PetscPowReal(PairSize(modes.high) / from, k / 400.0);
    const PetscReal rate = PetscMax(Damping(alpha, modes.low), Damping(alpha, modes.high));

    if (rate >= s->rate) continue;
    s->rate  = rate;
    s->alpha = alpha;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Subsystems(const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){.w = 1, .identity = s->alpha};
  recipes[1] = (Recipe){.t = 1, .identity = s->alpha};
  return 2;
}

static PetscErrorCode Apply(Scheme *s, PetscBool transpose, Block r, Block z)
{
  return SchemeSandwich(s, transpose, (Middle){.identity = s->alpha * MakePair(1, -1)}, r, z);
}

/*MC
  PCMHSS - Modified Hermitian and skew-Hermitian splitting: M^-1 = alpha (1 - i) (alpha I + T)^-1 (alpha I + W)^-1

  Options Database Key:
. -pc_mhss_alpha <a> - the parameter; by default it is estimated

  Level: intermediate

.seealso: `PCTSCSP`, `PCPMHSS`, `PCHSS`
M*/
const Method MethodMHSS = {
    PCMHSS, Choose, Subsystems, Apply, SchemeBoundMHSS, .pilots = {{.w = 1, .t = 1}}, .hasAlpha = PETSC_TRUE, .holdsIdentity = PETSC_TRUE};
