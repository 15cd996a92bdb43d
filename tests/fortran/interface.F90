! Calls every function through the module, and stops with a message at the first that gives a wrong value.
program interface
#include <petsc/finclude/petscksp.h>
  use petscksp
  use tscsp
  implicit none

  PetscInt, parameter :: n = 8, zero = 0, one = 1, two = 2, many = 40
  PetscReal, parameter :: half = 0.5
  PetscScalar, parameter :: diagonal = 2
  PetscErrorCode :: ierr
  PetscInt :: row, first, last, number(3)
  PetscReal :: value, lowest, highest
  PetscBool :: flag
  PetscEnum :: choice
  KSPConvergedReason :: reason
  Mat :: A, T, G, Pi
  Vec :: b, z
  IS :: rows
  KSP :: ksp, nested
  PC :: pc, inner
  character(len=2000) :: text
  character(len=5) :: short(2)

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(TSCSPInitializePackage(ierr))
  PetscCallA(TSCSPGetVersionNumber(number(1), number(2), number(3), ierr))
  call expect(all(number == [TSCSP_VERSION_MAJOR, TSCSP_VERSION_MINOR, TSCSP_VERSION_SUBMINOR]), 'the version')
  PetscCallA(TSCSPGetConfiguration(text, ierr))
  call expect(index(text, 'tscsp ') == 1 .and. index(text, ' hypre ') > 0 .and. index(text, achar(0)) == 0, 'the configuration')

  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, n, n, PETSC_DETERMINE, PETSC_DETERMINE, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do row = first, last - 1
    PetscCallA(MatSetValue(A, row, row, diagonal, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatCreateVecs(A, z, b, ierr))
  PetscCallA(VecSet(b, diagonal, ierr))
  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPGetPC(ksp, pc, ierr))

  PetscCallA(PCSetType(pc, PCPGSOR, ierr))
  PetscCallA(PCSplittingSetOmega(pc, half, ierr))
  PetscCallA(PCSplittingGetOmega(pc, value, ierr))
  call expect(abs(value - half) <= 0, 'omega')
  PetscCallA(ISCreateStride(PETSC_COMM_WORLD, n, first, one, rows, ierr))
  PetscCallA(PCSplittingSetIS(pc, rows, rows, ierr))
  PetscCallA(PCSplittingGetLayout(pc, choice, ierr))
  call expect(choice == PC_SPLITTING_LAYOUT_IS, 'the layout of index sets')

  PetscCallA(PCSetType(pc, PCTSCSP, ierr))
  PetscCallA(KSPSetType(ksp, KSPTSCSP, ierr))
  PetscCallA(KSPTSCSPSetAcceleration(ksp, KSP_TSCSP_ACCELERATION_COCG, ierr))
  PetscCallA(KSPTSCSPGetAcceleration(ksp, choice, ierr))
  call expect(choice == KSP_TSCSP_ACCELERATION_COCG, 'the acceleration')
  PetscCallA(PCSplittingSetAlpha(pc, half, ierr))
  PetscCallA(PCSplittingGetAlpha(pc, value, ierr))
  call expect(abs(value - half) <= 0, 'alpha')
  PetscCallA(PCSplittingSetFallback(pc, PETSC_FALSE, ierr))
  PetscCallA(PCSplittingGetFallback(pc, flag, ierr))
  call expect(logical(.not. flag, kind(.true.)), 'the fallback')
  PetscCallA(PCSplittingSetReuse(pc, PETSC_TRUE, ierr))
  PetscCallA(PCSplittingGetReuse(pc, flag, ierr))
  call expect(logical(flag, kind(.true.)), 'reuse')
  PetscCallA(PCSplittingSetReuseVectors(pc, many, ierr))
  PetscCallA(PCSplittingGetReuseVectors(pc, number(1), number(2), ierr))
  call expect(number(1) == many .and. number(2) == 0, 'the size of the basis')
  PetscCallA(PCSplittingSetTrueResidual(pc, PETSC_TRUE, ierr))
  PetscCallA(PCSplittingSetErrorProbe(pc, PETSC_TRUE, ierr))
  PetscCallA(PCSplittingSetComponentwise(pc, PETSC_TRUE, ierr))
  PetscCallA(PCSplittingSetApplyOnce(pc, PETSC_FALSE, ierr))
  PetscCallA(PCSplittingSetFactorLimit(pc, many, ierr))
  PetscCallA(PCSplittingSetEliminateMultipliers(pc, PETSC_TRUE, ierr))
  PetscCallA(PCSplittingSetStage(pc, PC_SPLITTING_STAGE_AUTO, ierr))
  PetscCallA(PCSplittingSetMemoryBudget(pc, 500.0d0, ierr))
  PetscCallA(PCSplittingSetLayout(pc, PC_SPLITTING_LAYOUT_HALVES, ierr))
  PetscCallA(PCSplittingSetForm(pc, PC_SPLITTING_FORM_ROTATION, ierr))
  PetscCallA(PCSplittingSetMatrices(pc, PETSC_NULL_MAT, PETSC_NULL_MAT, ierr))
  PetscCallA(PCSplittingSetV(pc, PETSC_NULL_MAT, ierr))
  PetscCallA(PCSplittingSetSubsystemMatrix(pc, PETSC_NULL_MAT, ierr))
  PetscCallA(PCSplittingSetDiscreteGradient(pc, PETSC_NULL_MAT, ierr))
  PetscCallA(PCSplittingSetInterpolation(pc, PETSC_NULL_MAT, ierr))
  PetscCallA(PCSplittingSetEdges(pc, PETSC_NULL_IS, ierr))

  PetscCallA(PCSplittingGetSubKSP(pc, zero, nested, ierr))
  PetscCallA(KSPGetPC(nested, inner, ierr))
  PetscCallA(PCSetType(inner, PCJACOBI, ierr))
  PetscCallA(PCPairAMGSetPairings(inner, two, ierr))
  PetscCallA(PCPairAMGSetSweeps(inner, two, ierr))
  PetscCallA(PCPairAMGSetAggressiveLevels(inner, one, ierr))
  PetscCallA(PCPairAMGSetThreshold(inner, half, ierr))
  PetscCallA(PCPairAMGSetInterpolationSize(inner, two, ierr))

  PetscCallA(KSPSolve(ksp, b, z, ierr))
  PetscCallA(TSCSPCheckSolution(ksp, PETSC_FALSE, b, z, reason, value, ierr))
  call expect(reason == KSP_CONVERGED_RTOL .and. value < 1d-8, 'the check of the solution')
  PetscCallA(PCSplittingGetErrorEstimate(pc, value, ierr))
  call expect(value >= 0 .and. value < 1d-3, 'the estimated error')
  PetscCallA(VecShift(z, -diagonal/2, ierr))
  PetscCallA(VecNorm(z, NORM_INFINITY, value, ierr))
  call expect(value < 1d-8, 'the solution')
  PetscCallA(PCSplittingGetSubsystemCount(pc, number(1), ierr))
  PetscCallA(PCSplittingGetSetUpCount(pc, number(2), ierr))
  call expect(number(1) > 0 .and. number(2) == number(1), 'the counts')
  G = A
  Pi = A
  PetscCallA(PCSplittingGetRecoveredGradient(pc, G, Pi, ierr))
  call expect(all([G == PETSC_NULL_MAT, Pi == PETSC_NULL_MAT]), 'a diagonal matrix has no gradient')
  PetscCallA(PCSplittingGetForm(pc, choice, ierr))
  call expect(choice == PC_SPLITTING_FORM_ROTATION, 'the form')
  PetscCallA(PCSplittingGetDescription(pc, text, ierr))
#if defined(PETSC_USE_COMPLEX)
  call expect(index(text, 'layout complex') > 0 .and. index(text, achar(0)) == 0, 'the description')
#else
  call expect(index(text, 'layout halves') > 0 .and. index(text, achar(0)) == 0, 'the description')
#endif
  short = 'guard'
  PetscCallA(PCSplittingGetDescription(pc, short(1), ierr))
  call expect(short(1) == text(1:5) .and. short(2) == 'guard', 'a description that is cut')

  ! With W = 2 I and T = I, every mu is 1/2, and SCSP at alpha = 1 has the rate 1/3
  PetscCallA(KSPReset(ksp, ierr))
  PetscCallA(KSPSetType(ksp, KSPGMRES, ierr))
  PetscCallA(PCSetType(pc, PCSCSP, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(MatDuplicate(A, MAT_COPY_VALUES, T, ierr))
  PetscCallA(MatScale(T, 1/diagonal, ierr))
#if !defined(PETSC_USE_COMPLEX)
  PetscCallA(PCSplittingSetLayout(pc, PC_SPLITTING_LAYOUT_REAL, ierr))
#endif
  PetscCallA(PCSplittingSetMatrices(pc, A, T, ierr))
  PetscCallA(TSCSPEstimateSpectrum(ksp, lowest, highest, value, ierr))
  call expect(abs(lowest - half) < 1d-8 .and. abs(highest - half) < 1d-8 .and. abs(3*value - 1) < 1d-8, 'the spectrum and the rate')

  PetscCallA(MatDestroy(T, ierr))
  PetscCallA(ISDestroy(rows, ierr))
  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(z, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscOptionsHasName(PETSC_NULL_OPTIONS, PETSC_NULL_CHARACTER, '-with_ams', flag, ierr))
  if (flag) call recover_gradient()
  PetscCallA(PetscFinalize(ierr))

contains

  ! The edges of a cube of m x m x m nodes, which closes on itself in each direction
  subroutine recover_gradient()
    PetscInt, parameter :: m = 8, nodes = m**3, edges = 3*nodes, four = 4, width = 13
    PetscScalar, parameter :: signs(4) = [1, 1, -1, -1], mass = 1d-10
    PetscInt, parameter :: widths(edges) = width
    PetscInt :: node, axis, across, sides(4), height, columns

    PetscCallA(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, edges, edges, width, widths, width, widths, A, ierr))
    PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
    do row = first, last - 1
      node = row/3
      axis = row - 3*node
      across = mod(axis + 1, 3*one)
      sides = [row, 3*next(node, m**axis, m) + across, 3*next(node, m**across, m) + axis, 3*node + across]
      PetscCallA(MatSetValues(A, four, sides, four, sides, [(signs*signs(columns), columns=1, 4)], ADD_VALUES, ierr))
      PetscCallA(MatSetValue(A, row, row, mass, ADD_VALUES, ierr))
    end do
    PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
    PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
    PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
    PetscCallA(KSPSetOperators(ksp, A, A, ierr))
    PetscCallA(KSPGetPC(ksp, pc, ierr))
    PetscCallA(PCSetType(pc, PCTSCSP, ierr))
    PetscCallA(PCSplittingSetFactorLimit(pc, many, ierr))
    PetscCallA(KSPSetUp(ksp, ierr))
    PetscCallA(PCSplittingShareAnalysis(pc, pc, ierr))

    PetscCallA(PCSplittingGetRecoveredGradient(pc, G, Pi, ierr))
    call expect(all([G /= PETSC_NULL_MAT, Pi /= PETSC_NULL_MAT]), 'the recovery')
    PetscCallA(MatGetSize(G, height, columns, ierr))
    call expect(height == edges .and. columns == nodes, 'the size of the recovered gradient')
    PetscCallA(MatGetSize(Pi, height, columns, ierr))
    call expect(height == edges .and. columns == 3*nodes, 'the size of the recovered interpolation')
    PetscCallA(KSPDestroy(ksp, ierr))
    PetscCallA(MatDestroy(A, ierr))
  end subroutine

  ! A node's neighbour along the axis that has this stride
  PetscInt function next(node, stride, m)
    PetscInt, intent(in) :: node, stride, m

    next = node + stride
    if (mod(node/stride, m) == m - 1) next = next - m*stride
  end function

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what

    if (holds) return
    print *, 'wrong: ', what
    error stop 1
  end subroutine
end program interface
