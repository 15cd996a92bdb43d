#include "subsolve/direct.h"
#include "subsolve/apply.h"
#include "subsolve/build.h"
#include "subsolve/options.h"
#include "subsolve/traits.h"
#include "subsolve/factor/factor.h"
#include <float.h>

typedef struct {
  PCType        type;
  MatSolverType package;
  PetscBool     paired, pivots, available;
} Attempt;

#define MOST_ATTEMPTS 8

static void ListAttempts(PetscBool parallel, Attempt attempts[MOST_ATTEMPTS])
{
  const PetscBool serial = (PetscBool)!parallel;

  attempts[0] = (Attempt){PCCHOLESKY, MATSOLVERCHOLMOD, PETSC_TRUE, PETSC_FALSE, (PetscBool)(serial && FactorCholmod.name)};
  attempts[1] = (Attempt){PCCHOLESKY, MATSOLVERMUMPS, PETSC_TRUE, PETSC_TRUE, (PetscBool)(FactorMumps.name != NULL)};
  /* PETSc's own interface, in complex arithmetic, where its MUMPS has no real part */
  attempts[2] = (Attempt){PCCHOLESKY, MATSOLVERMUMPS, PETSC_FALSE, PETSC_TRUE, (PetscBool)(PetscDefined(HAVE_MUMPS) && !FactorMumps.name)};
  attempts[3] = (Attempt){PCLU, MATSOLVERUMFPACK, PETSC_FALSE, PETSC_TRUE, (PetscBool)(serial && PetscDefined(HAVE_SUITESPARSE))};
  attempts[4] = (Attempt){PCLU, MATSOLVERMKL_CPARDISO, PETSC_FALSE, PETSC_TRUE, (PetscBool)(parallel && PetscDefined(HAVE_MKL_CPARDISO))};
  attempts[5] = (Attempt){PCLU, MATSOLVERSUPERLU_DIST, PETSC_FALSE, PETSC_TRUE, (PetscBool)PetscDefined(HAVE_SUPERLU_DIST)};
  attempts[6] = (Attempt){PCCHOLESKY, MATSOLVERPETSC, PETSC_FALSE, PETSC_FALSE, serial};
  attempts[7] = (Attempt){PCREDUNDANT, MATSOLVERPETSC, PETSC_FALSE, PETSC_FALSE, parallel};
}

static PetscErrorCode Select(Subsolve *sub, const Attempt *attempt)
{
  PetscBool same, redundant;
  KSP       inner;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(SubsolveSetType(sub, attempt->type));
  PetscCall(PetscStrcmp(sub->chosenPackage, attempt->package, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubsolveResetKSP(sub));
  sub->chosenPackage = attempt->package;
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (redundant) {
    PetscCall(PCRedundantGetKSP(pc, &inner));
    PetscCall(KSPGetPC(inner, &pc));
    PetscCall(PCSetType(pc, PCCHOLESKY));
  }
  PetscCall(PCFactorSetMatSolverType(pc, attempt->package));
  PetscCall(PetscStrcmp(attempt->package, MATSOLVERPETSC, &same));
  if (same) { /* its defaults are the natural order, and a test of the pivots that ignores the matrix's scale */
    PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
    PetscCall(PCFactorSetZeroPivot(pc, DBL_MIN));
    PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_NONE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Rounding hides a zero pivot, and the factors then amplify the null space by 1e16. One solve shows it: the result
  is a vector whose Rayleigh quotient is no more than the rounding of the diagonal.
*/
static PetscErrorCode IsSingular(Subsolve *sub, PetscBool *singular)
{
  const PetscLayout rows    = sub->H.pattern->rows;
  PetscReal         sums[2] = {0};
  Block             r = {0}, z = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&r, rows->n, 1));
  PetscCall(BlockReserve(&z, rows->n, 1));
  for (PetscInt i = 0; i < rows->n; i++) r.values[i] = PetscSqrtReal(PetscAbsReal(sub->H.diagonal[i])) * PairNoise(rows->rstart + i, 0);
  PetscCall(SubsolveApply(sub, r, z));
  for (PetscInt i = 0; i < rows->n; i++) {
    const Pair x = z.values[i], energy = x * r.values[i];

    sums[0] += energy[0] + energy[1];
    sums[1] += PetscAbsReal(sub->H.diagonal[i]) * PairSize(x * x);
  }
  PetscCall(ReduceSum(rows->comm, 2, sums));
  *singular = (PetscBool) !(PetscAbsReal(sums[0]) >= 4 * PETSC_MACHINE_EPSILON * sums[1] && isfinite(sums[1]));
  PetscCall(BlockFree(&r));
  PetscCall(BlockFree(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsIndefinite(const Subsolve *sub, PetscBool *indefinite)
{
  PetscInt negative;
  PC       pc;
  Mat      F;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatGetInertia(F, &negative, NULL, NULL));
  *indefinite = (PetscBool)(negative > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveFactor(Subsolve *sub)
{
  Attempt   attempts[MOST_ATTEMPTS];
  PetscBool singular = PETSC_TRUE, exact = PETSC_FALSE;

  PetscFunctionBegin;
  ListAttempts((PetscBool)(sub->H.pattern->halo != NULL), attempts);
  for (PetscInt k = sub->lessons.attempt; k < MOST_ATTEMPTS; k++) {
    if (!attempts[k].available) continue;
    PetscCall(Select(sub, &attempts[k]));
    PetscCall(SubsolveBuild(sub, attempts[k].paired));
    if (Failed(sub->failure) && !attempts[k].pivots) {
      FailureClear(sub->failure);
      sub->lessons.indefinite = PETSC_TRUE;
      continue;
    }
    singular = Failed(sub->failure);
    PetscCall(SubsolveIsExact(sub, &exact));
    if (!singular && exact) PetscCall(IsSingular(sub, &singular));
    if (!singular && exact && attempts[k].paired) {
      PetscCall(IsIndefinite(sub, &sub->lessons.indefinite));
      sub->provenDefinite = (PetscBool)!sub->lessons.indefinite;
    }
    if (!singular) sub->lessons.attempt = k;
    PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "; %s by %s%s", attempts[k].type, attempts[k].package,
                         sub->lessons.indefinite && attempts[k].pivots ? ", which pivots, since the matrix is not positive definite" : ""));
    if (k == MOST_ATTEMPTS - 1) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, ", a copy on every rank, since PETSc has no parallel direct solver"));
    break;
  }
  if (singular) {
    FailureClear(sub->failure);
    PetscCall(FailureRecord(
        sub->failure,
        "the real subsystem is singular. If W and T share a null space, attach it with MatSetNullSpace(), or a discrete gradient for edge elements; else check the boundary conditions, or give another alpha"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
