#include "method/correction.h"
#include "method/pieces.h"
#include "subsolve/traits.h"

#define HEAVIEST_ROW 4 /* times the diagonal; the rows of finite elements stay below */

/* A cycle is exact where the diagonal dominates, so the shares of W and T that matter are those in the other entries */
static PetscErrorCode MeasureShares(const Pencil *pencil, Pair *shares)
{
  const SymMatrix W = pencil->W, T = pencil->T;
  const Pattern  *p     = W.pattern;
  Pair            total = MakePair(0, 0);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscReal diagonal = PairSize(MakePair(W.diagonal[i], T.diagonal[i]));
    Pair            sum      = MakePair(0, 0);

    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) sum += MakePair(PetscAbsReal(W.lower[e]), PetscAbsReal(T.lower[e]));
    /* A dense row, in units of its own, must not outvote the mesh */
    if (diagonal > 0) total += sum / PetscMax(diagonal, PairSize(sum) / HEAVIEST_ROW);
  }
  PetscCall(ReduceSum(p->rows->comm, 2, (PetscReal *)&total));
  *shares = PairSize(total) > 0 ? total / PairSize(total) : total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchemeCorrectedSandwich(Scheme *s, Pair w, Pair t, Block r, Block z)
{
  PetscBool cycle = PETSC_FALSE;
  Block     product, image;
  Pair      c;

  PetscFunctionBegin;
  if (s->sub[0].demand == DEMAND_CORRECTED) PetscCall(SubsolveIsCycle(&s->sub[0], &cycle));
  if (cycle && !s->hasShares) {
    PetscCall(MeasureShares(&s->system->pencil, &s->shares));
    s->hasShares = PETSC_TRUE;
  }
  if (!cycle) {
    PetscCall(SchemeSandwich(s, PETSC_FALSE, (Middle){.w = w, .t = t}, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  c = 2 * (s->shares[0] * w + s->shares[1] * t);
  PetscCall(SchemeGetWork(s, 0, r, &product));
  PetscCall(SchemeSolve(s, 0, r, z));
  if (s->stale) { /* H is no longer W + T */
    PetscCall(SchemeGetWork(s, 1, r, &image));
    PetscCall(SchemeMult(s, w, t, z, product));
    PetscCall(SymMatrixMult(s->sub[0].H, z, image));
    PetscCall(BlockAddMap(Map2FromPair(-c), image, product));
  } else PetscCall(SchemeMult(s, w - c, t - c, z, product));
  PetscCall(BlockAddMap(Map2FromPair(c), r, product));
  PetscCall(SchemeSolve(s, 0, product, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
