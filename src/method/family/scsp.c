#include "method/estimate.h"
#include "method/family.h"
#include "method/pieces.h"

static PetscErrorCode Rate(Scheme *s, PetscReal *rate)
{
  *rate = SpectrumTurnedRadius(s->mu, s->alpha);
  return PETSC_SUCCESS;
}

static PetscErrorCode Choose(Scheme *s)
{
  PetscFunctionBegin;
  PetscCall(SchemeEstimateSpectrum(s, ENDS_AS_ANGLES));
  s->alpha = SpectrumBestTurn(s->mu);
  PetscCall(Rate(s, &s->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Subsystems(const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){.w = s->alpha, .t = 1};
  return 1;
}

static PetscErrorCode Apply(Scheme *s, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  return SchemeScaledSolve(s, MakePair(s->alpha, -1), r, z);
}

/*MC
  PCSCSP - Scale-splitting, the first half step of `PCTSCSP`: M^-1 = (alpha - i) (alpha W + T)^-1

  Options Database Key:
. -pc_scsp_alpha <a> - the parameter; by default 1 under a Krylov method, and the optimum for a stationary one

  Level: intermediate

.seealso: `PCTSCSP`, `PCSplittingSetAlpha()`, `PCSplittingSetReuse()`
M*/
const Method MethodSCSP = {PCSCSP, Choose, Subsystems, Apply, Rate, .pilots = {{.w = 1, .t = 1}}, .hasAlpha = PETSC_TRUE};
