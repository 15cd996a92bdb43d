#include "ksp/iteration.h"

PetscErrorCode IterationStart(Iteration *it, Block r, Block z)
{
  PetscFunctionBegin;
  if (r.columns != it->r.columns) {
    PetscCall(PetscFree3(it->squares, it->rho, it->dots));
    PetscCall(PetscCalloc3(2 * r.columns, &it->squares, r.columns, &it->rho, 2 * r.columns, &it->dots));
    it->estimates = it->squares + r.columns;
  }
  it->r         = r;
  it->z         = z;
  it->steps     = 0;
  it->brokeDown = it->nearlyBrokeDown = PETSC_FALSE;
  PetscCall(BlockZero(z));
  SystemLocalSquares(it->scheme->system, it->transpose, PETSC_TRUE, r, it->squares);
  PetscCall(ReduceSum(SystemComm(it->scheme->system), r.columns, it->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationGetWork(Iteration *it, int count)
{
  PetscFunctionBegin;
  for (int k = 0; k < count; k++) PetscCall(BlockReserve(&it->work[k], it->r.rows, it->r.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationFree(Iteration *it)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(it->work); k++) PetscCall(BlockFree(&it->work[k]));
  PetscCall(PetscFree3(it->squares, it->rho, it->dots));
  for (int k = 0; k < SAFE_RESTART; k++) {
    PetscCall(BlockFree(&it->basis.directions[k]));
    PetscCall(BlockFree(&it->basis.images[k]));
  }
  PetscCall(PetscFree2(it->basis.weights, it->basis.gains));
  *it = (Iteration){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationMult(Iteration *it, PetscBool adjoint, Block x, Block y)
{
  System        *system = it->scheme->system;
  const Operator A      = {it->A, (PetscBool)(it->unsymmetric && adjoint != it->transpose)};

  return it->A ? SystemMultMatrix(system, A, adjoint, x, y) : SystemMult(system, MakePair(1, 0), MakePair(0, adjoint ? -1 : 1), x, y);
}

PetscErrorCode IterationApply(Iteration *it, Block r, Block z)
{
  return SplittingApply(it->splitting, (PetscBool)(it->transpose && it->unsymmetric), r, z);
}

PetscErrorCode IterationApplyHalf(Iteration *it, Block r, Block z)
{
  return SplittingApplyHalf(it->splitting, it->transpose, r, z);
}

/* IterationAdvance() sums them over the ranks, with the squares */
PetscErrorCode IterationNote(Iteration *it, Block preconditioned)
{
  PetscFunctionBegin;
  SystemLocalSquares(it->scheme->system, it->transpose, PETSC_FALSE, preconditioned, it->estimates);
  PetscFunctionReturn(PETSC_SUCCESS);
}

KERNEL static PetscReal Advance(PetscInt n, Pair step, const Pair *restrict p, const Pair *restrict q, Pair *restrict z, Pair *restrict r)
{
  Pair square = MakePair(0, 0);

  for (PetscInt i = 0; i < n; i++) {
    z[i] += PairTimes(step, p[i]);
    r[i] -= PairTimes(step, q[i]);
    square += r[i] * r[i];
  }
  return square[0] + square[1];
}

PetscErrorCode IterationAdvance(Iteration *it, const Pair step[], Block p, Block q)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < p.columns; c++)
    it->squares[c] = Advance(p.rows, step ? step[c] : MakePair(1, 0), BlockColumn(p, c), BlockColumn(q, c), BlockColumn(it->z, c), BlockColumn(it->r, c));
  if (it->scheme->system->scaling.globalCount) SystemLocalSquares(it->scheme->system, it->transpose, PETSC_TRUE, it->r, it->squares);
  PetscCall(PetscLogFlops(20.0 * BlockLength(p)));
  PetscCall(ReduceSum(SystemComm(it->scheme->system), 2 * p.columns, it->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}
