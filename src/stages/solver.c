#include "stages/solver.h"
#include "subsolve/apply.h"
#include "subsolve/build.h"
#include "subsolve/traits.h"

PetscErrorCode SolverResetBorder(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(SchurReset(&solver->ofFull));
  PetscCall(SchurReset(&solver->ofHalf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(Solver **solver)
{
  PetscFunctionBegin;
  if (!*solver) PetscFunctionReturn(PETSC_SUCCESS);
  if ((*solver)->destroy) PetscCall((*solver)->destroy(*solver));
  PetscCall(SolverResetBorder(*solver));
  PetscCall(PetscFree((*solver)->data));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverApply(Solver *solver, PetscBool transpose, Block r, Block z)
{
  return SchurApply(&solver->ofFull, solver->columns->system, solver->full, transpose, r, z);
}

PetscErrorCode SolverApplyHalf(Solver *solver, PetscBool transpose, Block r, Block z)
{
  return SchurApply(solver->half.apply == solver->full.apply ? &solver->ofFull : &solver->ofHalf, solver->columns->system, solver->half, transpose, r, z);
}

static PetscErrorCode ApplyToVectors(Solver *solver, PetscErrorCode (*apply)(Solver *, PetscBool, Block, Block), PetscBool transpose, PetscInt count,
                                     const Vec v[])
{
  Columns *columns = solver->columns;

  PetscFunctionBegin;
  PetscCall(ColumnsReserve(columns, transpose, count));
  for (PetscInt c = 0; c < count; c++) PetscCall(ColumnsLoad(columns, c, v[c]));
  PetscCall(apply(solver, transpose, columns->r, columns->z));
  for (PetscInt c = 0; c < count; c++) PetscCall(ColumnsStore(columns, c, v[c]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverEstimateErrors(void *context, PetscBool transpose, PetscInt count, const Vec v[])
{
  Solver *solver = (Solver *)context;

  return ApplyToVectors(solver, solver->estimate ? solver->estimate : solver->usesHalf ? SolverApplyHalf : SolverApply, transpose, count, v);
}

PetscErrorCode SolverEstimateByHalfStep(void *solver, PetscBool transpose, PetscInt count, const Vec v[])
{
  return ApplyToVectors((Solver *)solver, SolverApplyHalf, transpose, count, v);
}

PetscErrorCode SolverInverts(const Solver *solver, Mat A, PetscBool *inverts)
{
  return MatHasVersion(A, solver->traits.factored, inverts);
}

PetscErrorCode SolverIsIntact(const Solver *solver, PetscBool *intact)
{
  PetscFunctionBegin;
  *intact = PETSC_TRUE;
  for (int k = 0; k < SolverCountSubsystems(solver) && *intact; k++) PetscCall(SubsolveIsCurrent(&solver->scheme->sub[k], intact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverAgree(Solver *solver)
{
  PetscFunctionBegin;
  for (int k = 0; k < SolverCountSubsystems(solver); k++) PetscCall(SubsolveAgree(&solver->scheme->sub[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverGetInnerTolerance(const Solver *solver, PetscReal *tolerance, KSPType *type)
{
  PetscReal own;

  PetscFunctionBegin;
  *tolerance = 0;
  *type      = NULL;
  for (int k = 0; k < SolverCountSubsystems(solver); k++) {
    PetscCall(SubsolveGetNonlinearity(&solver->scheme->sub[k], &own));
    if (own > *tolerance) PetscCall(KSPGetType(solver->scheme->sub[k].ksp, type));
    *tolerance = PetscMax(*tolerance, own);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
