static const char help[] = "Links the library, and solves (W + iT) z = b for tridiagonal W and T with KSPTSCSP.\n\n";

#include <tscsp.h>

int main(int argc, char **argv)
{
  const PetscInt n = 1000;
  PetscInt       first, last, steps;
  PetscReal      residual;
  Mat            W, T, A;
  Vec            b, z, r;
  KSP            ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSCSPInitializePackage());

  /* A chain of springs with dampers: W = tridiag(-1, 2.1, -1) and T = 0.02 W + 0.5 I */
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &W));
  PetscCall(MatGetOwnershipRange(W, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    for (PetscInt j = PetscMax(i - 1, 0); j <= PetscMin(i + 1, n - 1); j++) PetscCall(MatSetValue(W, i, j, i == j ? 2.1 : -1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(W, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(W, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(W, MAT_COPY_VALUES, &T));
  PetscCall(MatScale(T, 0.02));
  PetscCall(MatShift(T, 0.5));

#if defined(PETSC_USE_COMPLEX)
  PetscCall(MatDuplicate(W, MAT_COPY_VALUES, &A));
  PetscCall(MatAXPY(A, PETSC_i, T, SAME_NONZERO_PATTERN));
#else
  Mat minus_T;

  PetscCall(MatDuplicate(T, MAT_COPY_VALUES, &minus_T));
  PetscCall(MatScale(minus_T, -1));
  const Mat blocks[] = {W, minus_T, T, W};
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &A));
  PetscCall(MatDestroy(&minus_T));
#endif
  PetscCall(MatCreateVecs(A, &z, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(VecNormalize(b, NULL));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPTSCSP));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, z));

  PetscCall(KSPGetIterationNumber(ksp, &steps));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatResidual(A, b, z, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations, true residual %.2e\n", steps, (double)residual));

  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&r));
  PetscCall(MatDestroy(&W));
  PetscCall(MatDestroy(&T));
  PetscCall(MatDestroy(&A));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PetscFinalize());
  return 0;
}
