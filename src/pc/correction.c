/*
  Two multigrid cycles B in one product. B (w W + t T) B squares the condition number of B H, which doubles the iterations.
  Adding c (B - B H B) changes nothing for an exact solve, needs no further cycle, and for a fitting c cancels the
  error of the cycles to first order.
*/
#include "pc/splitting.h"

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
    if (diagonal > 0) total += sum / diagonal;
  }
  PetscCall(ReduceSum(p->rows->comm, 2, (PetscReal *)&total));
  *shares = PairSize(total) > 0 ? total / PairSize(total) : total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingSetDemand(Splitting *s)
{
  SubsolveDemand demand = s->method->squared && s->outer.kind != OUTER_HALF_STEP ? DEMAND_SQUARED : DEMAND_NONE;

  PetscFunctionBegin;
  s->shares = MakePair(0, 0);
  if (s->outer.kind == OUTER_STATIONARY) demand = DEMAND_STATIONARY;
  if (demand == DEMAND_SQUARED && s->outer.kind == OUTER_KRYLOV && s->alpha == 1 && !s->standIn) {
    demand = DEMAND_CORRECTED;
    PetscCall(MeasureShares(&s->system.pencil, &s->shares));
  }
  for (int k = 0; k < s->subsystemCount; k++) SubsolveSetDemand(&s->sub[k], demand);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingCorrectedSandwich(Splitting *s, Pair w, Pair t, Block r, Block z)
{
  PetscBool cycle = PETSC_FALSE;
  Block     product, image;
  Pair      c;

  PetscFunctionBegin;
  if (PairSize(s->shares) > 0) PetscCall(SubsolveIsCycle(&s->sub[0], &cycle));
  if (!cycle) {
    PetscCall(SplittingSandwich(s, PETSC_FALSE, (Middle){.w = w, .t = t}, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  c = 2 * (s->shares[0] * w + s->shares[1] * t);
  PetscCall(SplittingGetWork(s, 0, r, &product));
  PetscCall(SplittingSolve(s, 0, r, z));
  if (s->reuse.stale) { /* H is no longer W + T */
    PetscCall(SplittingGetWork(s, 1, r, &image));
    PetscCall(SystemMult(&s->system, w, t, z, product));
    PetscCall(SymMatrixMult(s->sub[0].H, z, image));
    PetscCall(BlockAddMap(Map2FromPair(-c), image, product));
  } else PetscCall(SystemMult(&s->system, w - c, t - c, z, product));
  PetscCall(BlockAddMap(Map2FromPair(c), r, product));
  PetscCall(SplittingSolve(s, 0, product, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
