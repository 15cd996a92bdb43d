/* Conjugate gradients on the normal equation. Each column has its own coefficients. */
#include "iteration/steps.h"
#include "method/pieces.h"
#include "subsolve/traits.h"

/* dots = the real inner products. They pass through squares, which the step sets only at its end. */
static PetscErrorCode Dot(Recurrence *it, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(BlockDot(SystemComm(it->system), x, y, it->squares));
  for (PetscInt c = 0; c < x.columns; c++) it->dots[c] = MakePair(it->squares[c], 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With the subsystem solves B0 and B1, TSCSP is the normal equation A^H B0 A z = A^H B0 b, preconditioned by B1.
  Carrying s = B0 r along leaves two solves a step. An inner iteration is no fixed operator, so then s is solved for anew.
*/
PetscErrorCode StepCG(Recurrence *it)
{
  Scheme   *scheme       = it->solver->scheme;
  PetscReal nonlinearity = 0;
  Block     s, p, q, t;

  PetscFunctionBegin;
  PetscCall(RecurrenceGetWork(it, 4));
  s = it->work[0];
  p = it->work[1];
  q = it->work[2];
  t = it->work[3];
  PetscCall(SubsolveGetNonlinearity(&scheme->sub[0], &nonlinearity));
  if (!it->steps || nonlinearity > 0) PetscCall(SchemeSolve(scheme, 0, it->r, s));
  PetscCall(RecurrenceNote(it, s));
  PetscCall(RecurrenceMult(it, PETSC_TRUE, s, q));
  PetscCall(SchemeSolve(scheme, 1, q, t));
  PetscCall(Dot(it, q, t));
  RecurrenceNewDirection(it, t, p);
  PetscCall(RecurrenceMult(it, PETSC_FALSE, p, q));
  PetscCall(SchemeSolve(scheme, 0, q, t));
  PetscCall(Dot(it, q, t));
  RecurrenceNewSteps(it);
  for (PetscInt c = 0; c < s.columns; c++) PetscCall(BlockAXPBY(-it->dots[c][0], BlockOfColumn(t, c), 1, BlockOfColumn(s, c)));
  PetscCall(RecurrenceAdvance(it, it->dots, p, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}
