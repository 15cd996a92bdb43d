/* The pieces that the methods' M^-1 are made of. */
#include "pc/splitting.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode SplittingCheckSubsystems(Splitting *s)
{
  PetscFunctionBegin;
  for (int k = 0; k < s->subsystemCount && !s->pc->failedreason; k++) {
    if (s->sub[k].failure[0]) PetscCall(SplittingReport(s, PETSC_TRUE, s->sub[k].failure));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingApply(Splitting *s, PetscBool transpose, Block r, Block z)
{
  PetscFunctionBegin;
  PetscCall(SplittingWatch(s));
  PetscCall(s->method->apply(s, transpose, r, z));
  PetscCall(SplittingCheckSubsystems(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingGetWork(Splitting *s, int index, Block like, Block *work)
{
  PetscFunctionBegin;
  PetscCall(BlockReserve(&s->work[index], like.rows, like.columns));
  *work = s->work[index];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingScaledSolve(Splitting *s, Pair factor, Block r, Block z)
{
  PetscFunctionBegin;
  PetscCall(SplittingSolve(s, 0, r, z));
  PetscCall(BlockMap(Map2FromPair(factor), z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingSandwich(Splitting *s, PetscBool transpose, Middle middle, Block r, Block z)
{
  Block product;

  PetscFunctionBegin;
  PetscCall(SplittingGetWork(s, 0, r, &product));
  PetscCall(SplittingSolve(s, transpose ? 1 : 0, r, z));
  if (PairSize(middle.v) != 0) {
    PetscCall(SymMatrixMult(s->realV, z, product));
    PetscCall(BlockMap(Map2FromPair(middle.v), product, product));
  } else if (PairSize(middle.w) + PairSize(middle.t) != 0) PetscCall(SystemMult(&s->system, middle.w, middle.t, z, product));
  else PetscCall(BlockZero(product));
  if (PairSize(middle.identity) != 0) PetscCall(BlockAddMap(Map2FromPair(middle.identity), z, product));
  PetscCall(SplittingSolve(s, transpose ? 0 : 1, product, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With c (W + iT) = W' + iT' and c r = f + ig: x = alpha W'^-1 f, then y = alpha W'^-1 (g - T' x). The transpose takes the
  parts in the other order, which is the same sweep between a multiplication by -i and one by i, with c last.
*/
PetscErrorCode SplittingBlockSOR(Splitting *s, PetscBool transpose, Pair c, Block r, Block z)
{
  const Pair before = transpose ? MakePair(0, -1) : c, after = s->alpha * (transpose ? PairTimes(MakePair(0, 1), c) : MakePair(1, 0));
  Block      rhs, y;

  PetscFunctionBegin;
  PetscCall(SplittingGetWork(s, 0, r, &rhs));
  PetscCall(SplittingGetWork(s, 1, r, &y));
  PetscCall(BlockMap(Map2Part(before, 0), r, rhs));
  PetscCall(SubsolveApplyReal(&s->sub[0], rhs, z));
  PetscCall(SystemMult(&s->system, MakePair(-s->alpha * c[1], 0), MakePair(-s->alpha * c[0], 0), z, rhs));
  PetscCall(BlockAddMap(Map2Part(before, 1), r, rhs));
  PetscCall(SubsolveApplyReal(&s->sub[0], rhs, y));
  for (size_t i = 0; i < BlockLength(z); i++) z.values[i] = PairTimes(after, MakePair(z.values[i][0], y.values[i][0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
