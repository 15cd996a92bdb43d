#include "method/estimate.h"
#include "method/family.h"
#include "method/pieces.h"

static PetscErrorCode Rate(Scheme *s, PetscReal *rate)
{
  *rate = BlockSORRate(s->mu.highest, s->alpha);
  return PETSC_SUCCESS;
}

static PetscErrorCode Choose(Scheme *s)
{
  PetscFunctionBegin;
  PetscCall(SchemeEstimateSpectrum(s, ENDS_AS_ANGLES));
  s->alpha = BlockSORBestAlpha(s->mu.highest);
  PetscCall(Rate(s, &s->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Subsystems(PETSC_UNUSED const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){.w = 1};
  return 1;
}

static PetscErrorCode Apply(Scheme *s, PetscBool transpose, Block r, Block z)
{
  return SchemeBlockSOR(s, transpose, MakePair(1, 0), r, z);
}

/*MC
  PCGSOR - Generalised successive overrelaxation: for r = f + ig, x = alpha W^-1 f, then y = alpha W^-1 (g - T x)

  Options Database Key:
. -pc_gsor_alpha <a> - the parameter; by default 1 under a Krylov method, and the optimum for a stationary one

  Level: intermediate

  Note:
  It is linear over the reals only. In a complex PETSc it needs `KSPRICHARDSON` or a flexible method.

.seealso: `PCTSCSP`, `PCPGSOR`
M*/
const Method MethodGSOR = {
    PCGSOR, Choose, Subsystems, Apply, Rate, .pilots = {{.w = 1}}, .hasAlpha = PETSC_TRUE, .realLinear = PETSC_TRUE, .needsW = PETSC_TRUE};
