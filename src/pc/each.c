#include "pc/each.h"

KSPConvergedReason ReasonWorse(KSPConvergedReason a, KSPConvergedReason b)
{
  if (a < 0 || b < 0) return a < 0 ? a : b;
  return a == KSP_CONVERGED_ITS || a == KSP_CONVERGED_RTOL ? (b == KSP_CONVERGED_ITS ? b : a) : b;
}

/* On copies, since KSPSolve() may scale its right-hand side, and keeps both vectors */
PetscErrorCode KSPSolveEach(KSP ksp, PetscBool transpose, Mat B, Mat X, KSPConvergedReason *reason, PetscInt *iterations)
{
  KSPConvergedReason own, worst = KSP_CONVERGED_ITERATING;
  PetscInt           count, steps, most = 0;
  Vec                b, x, column;
  Mat                A;

  PetscFunctionBegin;
  PetscCall(MatGetSize(B, NULL, &count));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  for (PetscInt c = 0; c < count; c++) {
    PetscCall(MatGetColumnVector(B, b, c));
    PetscCall(MatGetColumnVector(X, x, c));
    PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(ksp, b, x));
    PetscCall(MatDenseGetColumnVecWrite(X, c, &column));
    PetscCall(VecCopy(x, column));
    PetscCall(MatDenseRestoreColumnVecWrite(X, c, &column));
    PetscCall(KSPGetConvergedReason(ksp, &own));
    PetscCall(KSPGetIterationNumber(ksp, &steps));
    worst = ReasonWorse(worst, own);
    most  = PetscMax(most, steps);
  }
  *reason     = worst;
  *iterations = most;
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
