#include "method/pieces.h"

PetscErrorCode SchemeGetWork(Scheme *s, int index, Block like, Block *work)
{
  PetscFunctionBegin;
  PetscCall(BlockReserve(&s->work[index], like.rows, like.columns));
  *work = s->work[index];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchemeScaledSolve(Scheme *s, Pair factor, Block r, Block z)
{
  PetscFunctionBegin;
  PetscCall(SchemeSolve(s, 0, r, z));
  PetscCall(BlockMap(Map2FromPair(factor), z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

KERNEL static void Turn(Block turns, Block x, Block y)
{
  for (PetscInt c = 0; c < x.columns; c++) {
    const Pair *from = BlockColumn(x, c);
    Pair       *to   = BlockColumn(y, c);

    for (PetscInt i = 0; i < x.rows; i++) to[i] = PairTimes(turns.values[i], from[i]);
  }
}

PetscErrorCode SchemeSolveTurned(Scheme *s, Block r, Block z)
{
  Block turned = r;

  PetscFunctionBegin;
  if (s->turns.columns) PetscCall(SchemeGetWork(s, 0, r, &turned));
  if (s->turns.columns) Turn(s->turns, r, turned);
  PetscCall(SchemeSolve(s, 0, turned, z));
  if (s->turns.columns) Turn(s->turns, z, z);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchemeSandwich(Scheme *s, PetscBool transpose, Middle middle, Block r, Block z)
{
  Block product;

  PetscFunctionBegin;
  PetscCall(SchemeGetWork(s, 0, r, &product));
  PetscCall(SchemeSolve(s, transpose ? 1 : 0, r, z));
  if (PairSize(middle.v) != 0) {
    PetscCall(SymMatrixMult(s->realV, z, product));
    PetscCall(BlockMap(Map2FromPair(middle.v), product, product));
  } else if (PairSize(middle.w) + PairSize(middle.t) != 0) PetscCall(SchemeMult(s, middle.w, middle.t, z, product));
  else PetscCall(BlockZero(product));
  if (PairSize(middle.identity) != 0) PetscCall(BlockAddMap(Map2FromPair(middle.identity), z, product));
  PetscCall(SchemeSolve(s, transpose ? 0 : 1, product, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With c (W + iT) = W' + iT' and c r = f + ig: x = alpha W'^-1 f, then y = alpha W'^-1 (g - T' x). The transpose takes the
  parts in the other order, which is the same sweep between a multiplication by -i and one by i, with c last.
*/
PetscErrorCode SchemeBlockSOR(Scheme *s, PetscBool transpose, Pair c, Block r, Block z)
{
  const Pair before = transpose ? MakePair(0, -1) : c, after = s->alpha * (transpose ? PairTimes(MakePair(0, 1), c) : MakePair(1, 0));
  Block      rhs, y;

  PetscFunctionBegin;
  PetscCall(SchemeGetWork(s, 0, r, &rhs));
  PetscCall(SchemeGetWork(s, 1, r, &y));
  PetscCall(BlockMap(Map2Part(before, 0), r, rhs));
  PetscCall(SubsolveApplyReal(&s->sub[0], rhs, z));
  PetscCall(SchemeMult(s, MakePair(-s->alpha * c[1], 0), MakePair(-s->alpha * c[0], 0), z, rhs));
  PetscCall(BlockAddMap(Map2Part(before, 1), r, rhs));
  PetscCall(SubsolveApplyReal(&s->sub[0], rhs, y));
  for (size_t i = 0; i < BlockLength(z); i++) z.values[i] = PairTimes(after, MakePair(z.values[i][0], y.values[i][0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
