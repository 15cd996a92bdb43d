/* SCSP at any phase c: M^-1 = conj(c) H^-1, where H is the real part of conj(c) (W + iT). The eigenvalues of M^-1 A then have the real part 1. */
#include "method/pieces.h"
#include "method/substitutes.h"

static int Subsystems(const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){.w = s->phase[0], .t = s->phase[1]};
  return 1;
}

static PetscErrorCode Apply(Scheme *s, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  return SchemeScaledSolve(s, PairConjugate(s->phase), r, z);
}

const Method MethodPhase = {.name = "phase", .subsystems = Subsystems, .apply = Apply, .isSubstitute = PETSC_TRUE};
