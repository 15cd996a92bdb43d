#include <tscsp.h>
#include "pc/preonly.h"
#include "method/family.h"
#include "pc/each.h"
#include <petsc/private/pcimpl.h>

/* The solve may be the inner one of a method that takes it for exact. This keeps such a method right down to a tolerance of 1e-12. */
#define PREONLY_RTOL 1e-10

typedef struct {
  KSP                ksp;
  KSPConvergedReason ofEach;    /* the worst column, where they have gone one by one */
  PetscInt           presolves; /* the PC's count and flag, which the KSP changes */
  PetscBool          raises;
} InnerSolver;

PetscErrorCode PreonlyIsSolve(PC pc, PetscBool *whole)
{
  PetscBool nested = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PCIsKnownToBeNested(pc, &nested));
  *whole = (PetscBool)(!nested && !PCGetFamily(pc)->preonly.applyOnce);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Tolerance(const Preonly *preonly)
{
  if (preonly->optionTolerance > 0) return preonly->optionTolerance;
  return preonly->kspTolerance > 0 ? PetscMin(preonly->kspTolerance, PREONLY_RTOL) : PREONLY_RTOL;
}

/* It lasts for one solve, since it holds a reference to the PC. With a prefix of its own, it does not repeat the user's reports. */
static PetscErrorCode Begin(PC pc, InnerSolver *inner)
{
  PC_Splitting *family  = PCGetFamily(pc);
  Preonly      *preonly = &family->preonly;

  PetscFunctionBegin;
  *inner = (InnerSolver){.presolves = pc->presolvedone, .raises = pc->erroriffailure};
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), &inner->ksp));
  PetscCall(PetscObjectSetOptions((PetscObject)inner->ksp, ((PetscObject)pc)->options));
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)inner->ksp, ((PetscObject)pc)->prefix));
  PetscCall(PetscObjectAppendOptionsPrefix((PetscObject)inner->ksp, "pc_splitting_preonly_"));
  PetscCall(KSPSetPC(inner->ksp, pc));
  PetscCall(KSPSetType(inner->ksp, family->splitting.choices.method == &MethodTSCSP ? KSPTSCSP : KSPFGMRES));
  /* No absolute tolerance: a direct solver takes a source of any size */
  PetscCall(KSPSetTolerances(inner->ksp, Tolerance(preonly), 0, PETSC_CURRENT, PETSC_CURRENT));
  preonly->usesDefault = (PetscBool)(preonly->optionTolerance == 0 && Tolerance(preonly) == PREONLY_RTOL);
  pc->presolvedone     = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an error too */
static PetscErrorCode End(PC pc, InnerSolver *inner)
{
  Preonly           *preonly = &PCGetFamily(pc)->preonly;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  preonly->usesDefault = PETSC_FALSE;
  pc->presolvedone     = inner->presolves;
  pc->erroriffailure   = inner->raises;
  PetscCall(KSPGetConvergedReason(inner->ksp, &reason));
  PetscCall(KSPGetIterationNumber(inner->ksp, &preonly->iterations));
  preonly->solvedTo = Tolerance(preonly);
  if (reason < 0 || inner->ofEach < 0) pc->failedreason = PC_SUBPC_ERROR;
  PetscCall(KSPDestroy(&inner->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreonlySolve(PC pc, PetscBool transpose, Vec b, Vec x)
{
  InnerSolver    inner;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(Begin(pc, &inner));
  error = (transpose ? KSPSolveTranspose : KSPSolve)(inner.ksp, b, x);
  PetscCall(End(pc, &inner));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreonlyMatSolve(PC pc, PetscBool transpose, Mat B, Mat X)
{
  Route         *route = &PCGetFamily(pc)->splitting.route;
  InnerSolver    inner;
  PetscBool      takesBlocks;
  PetscInt       count, most;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(Begin(pc, &inner));
  PetscCall(PetscObjectTypeCompare((PetscObject)inner.ksp, KSPTSCSP, &takesBlocks));
  PetscCall(MatGetSize(B, NULL, &count));
  RouteExpect(route, count);
  error = takesBlocks && !transpose ? KSPMatSolve(inner.ksp, B, X) : KSPSolveEach(inner.ksp, transpose, B, X, &inner.ofEach, &most);
  RouteExpect(route, 0);
  PetscCall(End(pc, &inner));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
