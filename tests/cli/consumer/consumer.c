/* A user's program: (1 + i) I z = ones, with the solver that the options name. With -DLINKED it registers the plugin itself. */
#include <petscksp.h>
#if defined(LINKED)
  #include <tscsp.h>
#endif

int main(int argc, char **argv)
{
  const PetscInt n = 8;
  Mat            A;
  Vec            b, z, r;
  KSP            ksp;
  PetscReal      norm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
#if defined(LINKED)
  PetscCall(TSCSPInitializePackage());
#endif
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 2, NULL, &A));
  for (PetscInt i = 0; i < n; i++) {
#if defined(PETSC_USE_COMPLEX)
    PetscCall(MatSetValue(A, i, i, 1 + PETSC_i, INSERT_VALUES));
#else
    PetscCall(MatSetValue(A, i, i, 1, INSERT_VALUES));
    PetscCall(MatSetValue(A, i, i ^ 1, i % 2 ? 1 : -1, INSERT_VALUES));
#endif
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(A, &z, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecSet(b, 1));

  PetscCall(KSPCreate(PETSC_COMM_SELF, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, z));
  PetscCall(MatResidual(A, b, z, r));
  PetscCall(VecNorm(r, NORM_2, &norm));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&z));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return !(norm < 1e-8);
}
