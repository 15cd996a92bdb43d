static const char help[] = "Solves a complex symmetric system with whatever solver the options name.\n\
A plain PETSc program: it neither includes nor links any plugin.\n\
  -m <m>     solve -laplace(u) + i omega u = f on an m x m grid\n\
  -omega <w> the frequency\n\
  -f <file>  take the matrix from a PETSc binary file instead\n\n";

#include <petscksp.h>

int main(int argc, char **argv)
{
  char               file[PETSC_MAX_PATH_LEN];
  PetscBool          load;
  PetscInt           m     = 128, iterations;
  PetscReal          omega = 100, residual, norm;
  Mat                A;
  Vec                b, z, r;
  KSP                ksp;
  KSPConvergedReason reason;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-omega", &omega, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-f", file, sizeof(file), &load));
  PetscCheck(m > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-m must be positive");

  if (load) {
    PetscViewer viewer;

    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_READ, &viewer));
    PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
    PetscCall(MatSetFromOptions(A));
    PetscCall(MatLoad(A, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  } else {
    /* A real PETSc holds each unknown as two neighbouring entries, its real and its imaginary part */
    const PetscInt  parts = PetscDefined(USE_COMPLEX) ? 1 : 2;
    const PetscReal t     = omega / ((m + 1.0) * (m + 1.0));
    PetscInt        local = PETSC_DECIDE, points = m * m, start, end;

    PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &local, &points));
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, parts * local, parts * local, PETSC_DETERMINE, PETSC_DETERMINE, 6, NULL, 4, NULL, &A));
    PetscCall(MatGetOwnershipRange(A, &start, &end));
    for (PetscInt row = start; row < end; row++) {
      const PetscInt i = row / parts % m, j = row / parts / m;

      if (i > 0) PetscCall(MatSetValue(A, row, row - parts, -1, INSERT_VALUES));
      if (i < m - 1) PetscCall(MatSetValue(A, row, row + parts, -1, INSERT_VALUES));
      if (j > 0) PetscCall(MatSetValue(A, row, row - parts * m, -1, INSERT_VALUES));
      if (j < m - 1) PetscCall(MatSetValue(A, row, row + parts * m, -1, INSERT_VALUES));
#if defined(PETSC_USE_COMPLEX)
      PetscCall(MatSetValue(A, row, row, 4 + PETSC_i * t, INSERT_VALUES));
#else
      PetscCall(MatSetValue(A, row, row, 4, INSERT_VALUES));
      PetscCall(MatSetValue(A, row, row % 2 ? row - 1 : row + 1, row % 2 ? t : -t, INSERT_VALUES));
#endif
    }
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(MatCreateVecs(A, &z, &b));
  PetscCall(VecSetRandom(b, NULL));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, z));

  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatResidual(A, b, z, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &norm));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %" PetscInt_FMT " iterations, true residual %.2e\n", KSPConvergedReasons[reason], iterations,
                        (double)(residual / norm)));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return reason < 0;
}
