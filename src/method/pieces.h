/* The pieces that the methods' M^-1 are made of. */
#ifndef TSCSP_PIECES_H
#define TSCSP_PIECES_H

#include "method/scheme.h"
#include "subsolve/apply.h"

static inline PetscErrorCode SchemeSolve(Scheme *s, int subsystem, Block r, Block z)
{
  return SubsolveApply(&s->sub[PetscMin(subsystem, s->count - 1)], r, z);
}
PetscErrorCode SchemeGetWork(Scheme *s, int index, Block like, Block *work);

typedef struct {
  Pair w, t, identity, v;
} Middle;
/* z = (second solve) (w W + t T + identity I, or v V) (first solve) r, for complex factors; transposed, the solves trade places */
PetscErrorCode SchemeSandwich(Scheme *s, PetscBool transpose, Middle middle, Block r, Block z);
/* z = factor (solve) r */
PetscErrorCode SchemeScaledSolve(Scheme *s, Pair factor, Block r, Block z);
/* z = S (solve) S r, where S holds the scheme's turns, if it has any */
PetscErrorCode SchemeSolveTurned(Scheme *s, Block r, Block z);
/* One block SOR sweep on c (W + iT) z = c r */
PetscErrorCode SchemeBlockSOR(Scheme *s, PetscBool transpose, Pair c, Block r, Block z);

#endif
