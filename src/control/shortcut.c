#include "control/shortcut.h"
#include "control/precondition.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#define MARGIN 10 /* of the tolerance over the error that the factors have made on a random solution */

static PetscErrorCode IsOpen(const Supervisor *sup, PetscBool *open)
{
  const KSP    ksp   = sup->ksp;
  const Whole *whole = &sup->splitting->whole;

  PetscFunctionBegin;
  PetscCall(WholeIsOf(whole, ksp->pc->mat, open));
  if (!sup->judges || ksp->calc_sings || ksp->calc_ritz || sup->iterations >= ksp->max_it || MARGIN * whole->error > ksp->rtol) *open = PETSC_FALSE;
  for (const Goal *goal = sup->stopping.goals; goal < sup->stopping.goals + sup->stopping.count; goal++) {
    if (goal->initial || !isfinite(goal->ofB.residual) || (goal->ofB.residual == 0 && !sup->way.isBlock)) *open = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildSolution(KSP ksp, Vec target, Vec *solution)
{
  PetscFunctionBegin;
  if (target) PetscCall(VecCopy(ksp->vec_sol, target));
  if (solution) *solution = target ? target : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A monitor may ask for the iterate, which the KSP's own method would build from a basis that it does not have */
PetscErrorCode SupervisorReport(const Supervisor *sup, PetscReal norm)
{
  const KSP ksp                                = sup->ksp;
  PetscErrorCode (*const own)(KSP, Vec, Vec *) = ksp->ops->buildsolution;
  PetscErrorCode error;

  PetscFunctionBegin;
  ksp->its   = sup->iterations;
  ksp->rnorm = norm;
  if (sup->way.isBlock) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPLogResidualHistory(ksp, norm));
  ksp->ops->buildsolution = BuildSolution;
  error                   = KSPMonitor(ksp, sup->iterations, norm);
  ksp->ops->buildsolution = own;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the residual in r. *met stays true only if it meets the tolerance. */
static PetscErrorCode Check(const Supervisor *sup, const Goal *goal, Vec r, PetscReal *largest, PetscBool *met)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(OperatorResidual(sup->stopping.op, goal->b, goal->x, r));
  PetscCall(VecNorm(r, NORM_2, &norm));
  if (!(norm <= sup->ksp->rtol * goal->ofB.residual)) *met = PETSC_FALSE;
  if (!(norm <= *largest)) *largest = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupervisorTakeShortcut(Supervisor *sup)
{
  Stopping       *stopping = &sup->stopping;
  Columns        *columns  = stopping->columns;
  const PetscBool fromZero = (PetscBool)(sup->ksp->guess_zero && !sup->rounds);
  PetscBool       open, met = (PetscBool)!fromZero;
  PetscReal       norm = 0;
  Vec             work;

  PetscFunctionBegin;
  PetscCall(IsOpen(sup, &open));
  if (!open) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StoppingGetWork(stopping, 0, &work));
  PetscCall(ColumnsReserve(columns, stopping->op.transpose, stopping->count));
  for (PetscInt c = 0; c < stopping->count; c++) {
    if (fromZero) norm = PetscMax(norm, stopping->goals[c].ofB.residual);
    else PetscCall(Check(sup, &stopping->goals[c], work, &norm, &met));
    PetscCall(ColumnsLoad(columns, c, fromZero ? stopping->goals[c].b : work));
  }
  /* A guess that may be right, or that is not finite, is for the rounds to judge */
  if (met || !isfinite(norm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!sup->rounds) PetscCall(SupervisorReport(sup, norm));
  PetscCall(SplittingApply(sup->splitting, stopping->op.transpose, columns->r, columns->z));
  met  = PETSC_TRUE;
  norm = 0;
  for (PetscInt c = 0; c < stopping->count; c++) {
    const Goal *goal = &stopping->goals[c];
    PetscReal   step = 0, size = 0;

    PetscCall(ColumnsStore(columns, c, fromZero ? goal->x : work));
    if (!fromZero) {
      PetscCall(VecAXPY(goal->x, 1, work));
      PetscCall(VecNorm(work, NORM_2, &step));
      PetscCall(VecNorm(goal->x, NORM_2, &size));
    }
    /* The error is in proportion to the step, which a wild guess makes long */
    if (MARGIN * sup->splitting->whole.error * step > sup->ksp->rtol * size) met = PETSC_FALSE;
    PetscCall(Check(sup, goal, work, &norm, &met));
  }
  if (met) {
    sup->iterations++;
    sup->ending  = ENDED_FOR_GOOD;
    sup->verdict = KSP_CONVERGED_RTOL;
    PetscCall(SupervisorReport(sup, norm));
  }
  for (PetscInt c = 0; c < stopping->count && fromZero && !met; c++) PetscCall(VecZeroEntries(stopping->goals[c].x));
  /* The next solve is spared the attempt */
  if (fromZero && !met) sup->splitting->whole.error = sup->ksp->rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}
