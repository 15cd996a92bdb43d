#include "method/estimate.h"
#include "method/family.h"
#include "method/pieces.h"

static PetscErrorCode Rate(Scheme *s, PetscReal *rate)
{
  *rate = BlockSORRate(SpectrumTurnedRadius(s->mu, s->omega), s->alpha);
  return PETSC_SUCCESS;
}

static PetscErrorCode Choose(Scheme *s)
{
  PetscFunctionBegin;
  PetscCall(SchemeEstimateSpectrum(s, ENDS_AS_ANGLES));
  if (s->givenOmega == 0) s->omega = SpectrumBestTurn(s->mu);
  if (s->givenAlpha == 0) s->alpha = BlockSORBestAlpha(SpectrumTurnedRadius(s->mu, s->omega));
  PetscCall(Rate(s, &s->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Subsystems(const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){.w = s->omega, .t = 1};
  return 1;
}

static PetscErrorCode Apply(Scheme *s, PetscBool transpose, Block r, Block z)
{
  return SchemeBlockSOR(s, transpose, MakePair(s->omega, -1), r, z);
}

/*MC
  PCPGSOR - `PCGSOR` on (omega - i) A z = (omega - i) b, whose parts are omega W + T and omega T - W

  Options Database Keys:
+ -pc_pgsor_alpha <a> - the relaxation; by default 1 under a Krylov method, and the optimum for a stationary one
- -pc_pgsor_omega <w> - the rotation; likewise

  Level: intermediate

  Note:
  It is linear over the reals only. In a complex PETSc it needs `KSPRICHARDSON` or a flexible method.

.seealso: `PCTSCSP`, `PCGSOR`, `PCSplittingSetOmega()`
M*/
const Method MethodPGSOR = {
    PCPGSOR, Choose, Subsystems, Apply, Rate, .pilots = {{.w = 1, .t = 1}}, .hasAlpha = PETSC_TRUE, .hasOmega = PETSC_TRUE, .realLinear = PETSC_TRUE};
