! Links the library, and solves (W + iT) z = b for W = tridiag(-1, 2, -1) and T = 0.1 I with GMRES and PCTSCSP.
program linked
#include <petsc/finclude/petscksp.h>
  use petscksp
  use tscsp
  implicit none

  ! A real PETSc holds each unknown as two neighbouring entries, its real and its imaginary part
#if defined(PETSC_USE_COMPLEX)
  PetscInt, parameter :: parts = 1
#else
  PetscInt, parameter :: parts = 2
#endif
  PetscInt, parameter :: n = 1000*parts, limit = 100
  PetscReal, parameter :: alpha = 1, rtol = 1d-8, atol = 0, dtol = 1d4
  PetscScalar, parameter :: one = 1, t = 0.1d0
  PetscErrorCode :: ierr
  PetscInt :: row, first, last, iterations
  PetscReal :: residual, norm
  Mat :: A
  Vec :: b, z, r
  KSP :: ksp
  PC :: pc
  character(len=80) :: line

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(TSCSPInitializePackage(ierr))

  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetBlockSize(A, parts, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do row = first, last - 1
    if (row >= parts) then
      PetscCallA(MatSetValue(A, row, row - parts, -one, ADD_VALUES, ierr))
    end if
    if (row < n - parts) then
      PetscCallA(MatSetValue(A, row, row + parts, -one, ADD_VALUES, ierr))
    end if
    PetscCallA(MatSetValue(A, row, row, 2*one, ADD_VALUES, ierr))
#if defined(PETSC_USE_COMPLEX)
    PetscCallA(MatSetValue(A, row, row, PETSC_i*t, ADD_VALUES, ierr))
#else
    if (mod(row, parts) == 0) then
      PetscCallA(MatSetValue(A, row, row + 1, -t, ADD_VALUES, ierr))
      PetscCallA(MatSetValue(A, row + 1, row, t, ADD_VALUES, ierr))
    end if
#endif
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatCreateVecs(A, z, b, ierr))
  PetscCallA(VecSet(b, one, ierr))

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPSetTolerances(ksp, rtol, atol, dtol, limit, ierr))
  PetscCallA(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE, ierr))
  PetscCallA(KSPGetPC(ksp, pc, ierr))
  PetscCallA(PCSetType(pc, PCTSCSP, ierr))
  PetscCallA(PCSplittingSetAlpha(pc, alpha, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(KSPSolve(ksp, b, z, ierr))

  PetscCallA(VecDuplicate(b, r, ierr))
  PetscCallA(MatMult(A, z, r, ierr))
  PetscCallA(VecAXPY(r, -one, b, ierr))
  PetscCallA(VecNorm(r, NORM_2, residual, ierr))
  PetscCallA(VecNorm(b, NORM_2, norm, ierr))
  PetscCallA(KSPGetIterationNumber(ksp, iterations, ierr))
  write (line, '(i0, a, es8.2, a)') iterations, ' iterations, true residual ', residual/norm, new_line('a')
  PetscCallA(PetscPrintf(PETSC_COMM_WORLD, trim(line), ierr))

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(r, ierr))
  PetscCallA(VecDestroy(z, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscFinalize(ierr))
end program linked
