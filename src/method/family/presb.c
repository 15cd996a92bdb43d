#include "method/estimate.h"
#include "method/family.h"
#include "method/pieces.h"

/* The iteration's eigenvalues are 0 and 2 mu / (1 + mu)^2, which is 2 / (2 + beta) */
static PetscErrorCode Rate(Scheme *s, PetscReal *rate)
{
  *rate = 2 / (2 + SpectrumLowestBeta(s->mu));
  return PETSC_SUCCESS;
}

static int Subsystems(PETSC_UNUSED const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){.w = 1, .t = 1};
  return 1;
}

/* It is its own transpose */
static PetscErrorCode Apply(Scheme *s, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  Block rhs, y;

  PetscFunctionBegin;
  PetscCall(SchemeGetWork(s, 0, r, &rhs));
  PetscCall(SchemeGetWork(s, 1, r, &y));
  PetscCall(BlockMap(Map2Part(MakePair(1, -1), 0), r, rhs)); /* f + g */
  PetscCall(SubsolveApplyReal(&s->sub[0], rhs, z));
  PetscCall(SchemeMult(s, MakePair(0, 0), MakePair(-1, 0), z, rhs));
  PetscCall(BlockAddMap(Map2Part(MakePair(1, 0), 1), r, rhs)); /* g - T h */
  PetscCall(SubsolveApplyReal(&s->sub[0], rhs, y));
  PetscCall(BlockAddMap(Map2FromPair(MakePair(-1, 1)), y, z)); /* (h - y) + iy */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCPRESB - Axelsson's preconditioned square block method: for r = f + ig and H = W + T,
  h = H^-1 (f + g), y = H^-1 (g - T h) and x = h - y

  Level: intermediate

  Note:
  It has no parameter, and is linear over the reals only. In a complex PETSc it needs `KSPRICHARDSON` or a flexible method.

.seealso: `PCTSCSP`
M*/
const Method MethodPRESB = {PCPRESB, NULL, Subsystems, Apply, Rate, .realLinear = PETSC_TRUE};
