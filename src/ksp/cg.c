/* The two conjugate gradient methods. Each column has its own coefficients. */
#include "ksp/steps.h"
#include "method/pieces.h"
#include "subsolve/traits.h"

#define VANISHING 1e-7 /* of x^T y beside x^H y. Random vectors give one over the root of their length. */

/* dots = x^T y without conjugation, or else the real inner product */
static PetscErrorCode Dot(Iteration *it, PetscBool bilinear, Block x, Block y)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < x.columns; c++) {
    const Pair *u = BlockColumn(x, c), *v = BlockColumn(y, c);
    Pair        straight = MakePair(0, 0), crossed = MakePair(0, 0);

    for (PetscInt i = 0; i < x.rows; i++) {
      straight += u[i] * v[i];
      crossed += u[i] * MakePair(v[i][1], v[i][0]);
    }
    it->dots[c]             = bilinear ? MakePair(straight[0] - straight[1], crossed[0] + crossed[1]) : MakePair(straight[0] + straight[1], 0);
    it->dots[x.columns + c] = MakePair(straight[0] + straight[1], 0);
  }
  PetscCall(PetscLogFlops(8.0 * BlockLength(x)));
  PetscCall(ReduceSum(SystemComm(it->scheme->system), 4 * x.columns, (PetscReal *)it->dots));
  for (PetscInt c = 0; c < x.columns; c++) {
    if (PairSize(it->dots[c]) < VANISHING * PairSize(it->dots[x.columns + c])) it->nearlyBrokeDown = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zero for a column that has nothing left to do */
static Pair Ratio(Pair a, Pair b)
{
  return PairSize(b) > 1e-290 ? PairDivide(a, b) : MakePair(0, 0);
}

/* p = u + (dots / rho) p, and dots becomes the new rho */
static void NewDirection(Iteration *it, Block u, Block p)
{
  for (PetscInt c = 0; c < p.columns; c++) {
    const Pair *uc = BlockColumn(u, c), beta = Ratio(it->dots[c], it->rho[c]);
    Pair       *pc = BlockColumn(p, c);

    if (it->steps) {
      for (PetscInt i = 0; i < p.rows; i++) pc[i] = uc[i] + PairTimes(beta, pc[i]);
    } else {
      for (PetscInt i = 0; i < p.rows; i++) pc[i] = uc[i];
    }
    it->rho[c] = it->dots[c];
  }
}

/* dots = rho / dots, the step lengths */
static void NewSteps(Iteration *it)
{
  it->brokeDown = PETSC_TRUE;
  for (PetscInt c = 0; c < it->r.columns; c++) {
    it->dots[c] = Ratio(it->rho[c], it->dots[c]);
    if (PairSize(it->dots[c]) != 0) it->brokeDown = PETSC_FALSE;
  }
}

/*
  With the subsystem solves B0 and B1, TSCSP is the normal equation A^H B0 A z = A^H B0 b, preconditioned by B1.
  Carrying s = B0 r along leaves two solves a step. An inner iteration is no fixed operator, so then s is solved for anew.
*/
PetscErrorCode StepCG(Iteration *it)
{
  Scheme   *scheme       = it->scheme;
  PetscReal nonlinearity = 0;
  Block     s, p, q, t;

  PetscFunctionBegin;
  PetscCall(IterationGetWork(it, 4));
  s = it->work[0];
  p = it->work[1];
  q = it->work[2];
  t = it->work[3];
  PetscCall(SubsolveGetNonlinearity(&scheme->sub[0], &nonlinearity));
  if (!it->steps || nonlinearity > 0) PetscCall(SchemeSolve(scheme, 0, it->r, s));
  PetscCall(IterationNote(it, s));
  PetscCall(IterationMult(it, PETSC_TRUE, s, q));
  PetscCall(SchemeSolve(scheme, 1, q, t));
  PetscCall(Dot(it, PETSC_FALSE, q, t));
  NewDirection(it, t, p);
  PetscCall(IterationMult(it, PETSC_FALSE, p, q));
  PetscCall(SchemeSolve(scheme, 0, q, t));
  PetscCall(Dot(it, PETSC_FALSE, q, t));
  NewSteps(it);
  for (PetscInt c = 0; c < s.columns; c++) PetscCall(BlockAXPBY(-it->dots[c][0], BlockOfColumn(t, c), 1, BlockOfColumn(s, c)));
  PetscCall(IterationAdvance(it, it->dots, p, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A and the real B0 are both complex symmetric, so CG holds for the bilinear form x^T y (van der Vorst and Melissen's COCG). */
PetscErrorCode StepCOCG(Iteration *it)
{
  Block p, q;

  PetscFunctionBegin;
  PetscCall(IterationGetWork(it, 2));
  p = it->work[0];
  q = it->work[1];
  PetscCall(IterationApplyHalf(it, it->r, q));
  PetscCall(IterationNote(it, q));
  PetscCall(Dot(it, PETSC_TRUE, it->r, q));
  NewDirection(it, q, p);
  PetscCall(IterationMult(it, PETSC_FALSE, p, q));
  PetscCall(Dot(it, PETSC_TRUE, p, q));
  NewSteps(it);
  PetscCall(IterationAdvance(it, it->dots, p, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}
