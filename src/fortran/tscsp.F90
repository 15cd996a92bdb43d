! The Fortran module: the constants of tscsp.h, and interfaces for the functions of stubs.c. It has no code, so the library needs
! no Fortran. Each function is a subroutine with the last argument ierr.
#include <petsc/finclude/petscksp.h>
module tscsp
  use, intrinsic :: iso_c_binding ! PETSc spells its types with these kinds
  use petscksp, only: tIS, tMat, tPC, tKSP
  implicit none
  private :: tIS, tMat, tPC, tKSP

  integer, parameter :: TSCSP_VERSION_MAJOR = VERSION_MAJOR_OF_TSCSP
  integer, parameter :: TSCSP_VERSION_MINOR = VERSION_MINOR_OF_TSCSP
  integer, parameter :: TSCSP_VERSION_SUBMINOR = VERSION_SUBMINOR_OF_TSCSP

  character(len=*), parameter :: PCTSCSP = 'tscsp'
  character(len=*), parameter :: PCSCSP = 'scsp'
  character(len=*), parameter :: PCMHSS = 'mhss'
  character(len=*), parameter :: PCPMHSS = 'pmhss'
  character(len=*), parameter :: PCHSS = 'hss'
  character(len=*), parameter :: PCGSOR = 'gsor'
  character(len=*), parameter :: PCPGSOR = 'pgsor'
  character(len=*), parameter :: PCPRESB = 'presb'
  character(len=*), parameter :: PCPAIRAMG = 'pairamg'
  character(len=*), parameter :: PCPAIRAMS = 'pairams'
  character(len=*), parameter :: KSPTSCSP = 'tscsp'

  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_AUTO = 0
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_INTERLEAVED = 1
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_HALVES = 2
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_GLOBAL_HALVES = 3
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_NEST = 4
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_FIELDS = 5
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_IS = 6
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_COMPLEX = 7
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_REAL = 8
  PetscEnum, parameter :: PC_SPLITTING_LAYOUT_NODE_HALVES = 9

  PetscEnum, parameter :: PC_SPLITTING_FORM_AUTO = 0
  PetscEnum, parameter :: PC_SPLITTING_FORM_ROTATION = 1
  PetscEnum, parameter :: PC_SPLITTING_FORM_NEGATED_ROW = 2
  PetscEnum, parameter :: PC_SPLITTING_FORM_NEGATED_COLUMN = 3

  PetscEnum, parameter :: PC_SPLITTING_STAGE_AUTO = 0
  PetscEnum, parameter :: PC_SPLITTING_STAGE_DIAGONAL = 1
  PetscEnum, parameter :: PC_SPLITTING_STAGE_PHASE = 2
  PetscEnum, parameter :: PC_SPLITTING_STAGE_STAND_IN = 3
  PetscEnum, parameter :: PC_SPLITTING_STAGE_SINGLE_SUBSYSTEM = 4
  PetscEnum, parameter :: PC_SPLITTING_STAGE_LOW_RANK = 5
  PetscEnum, parameter :: PC_SPLITTING_STAGE_SINGLE = 6
  PetscEnum, parameter :: PC_SPLITTING_STAGE_LDLT = 7

  PetscEnum, parameter :: KSP_TSCSP_ACCELERATION_CG = 0
  PetscEnum, parameter :: KSP_TSCSP_ACCELERATION_CHEBYSHEV = 1
  PetscEnum, parameter :: KSP_TSCSP_ACCELERATION_NONE = 2
  PetscEnum, parameter :: KSP_TSCSP_ACCELERATION_COCG = 3
  PetscEnum, parameter :: KSP_TSCSP_ACCELERATION_AUTO = 4

  interface
    subroutine TSCSPInitializePackage(ierr)
      import
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSCSPGetVersionNumber(major, minor, subminor, ierr)
      import
      PetscInt, intent(out) :: major
      PetscInt, intent(out) :: minor
      PetscInt, intent(out) :: subminor
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSCSPGetConfiguration(configuration, ierr)
      import
      character(len=*), intent(out) :: configuration
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSCSPCheckSolution(ksp, transpose, b, x, reason, residual, ierr)
      use, intrinsic :: iso_c_binding
      use petscksp ! a reason is an integer in some versions of PETSc, and a type of that module in others
      KSP, intent(in) :: ksp
      PetscBool, intent(in) :: transpose
      Vec, intent(in) :: b
      Vec, intent(in) :: x
      KSPConvergedReason, intent(out) :: reason
      PetscReal, intent(out) :: residual
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSCSPEstimateSpectrum(ksp, lowest, highest, rate, ierr)
      import
      KSP, intent(in) :: ksp
      PetscReal, intent(out) :: lowest
      PetscReal, intent(out) :: highest
      PetscReal, intent(out) :: rate
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetAlpha(pc, alpha, ierr)
      import
      PC, intent(in) :: pc
      PetscReal, intent(in) :: alpha
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetAlpha(pc, alpha, ierr)
      import
      PC, intent(in) :: pc
      PetscReal, intent(out) :: alpha
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetOmega(pc, omega, ierr)
      import
      PC, intent(in) :: pc
      PetscReal, intent(in) :: omega
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetOmega(pc, omega, ierr)
      import
      PC, intent(in) :: pc
      PetscReal, intent(out) :: omega
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetLayout(pc, layout, ierr)
      import
      PC, intent(in) :: pc
      PetscEnum, intent(in) :: layout
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetLayout(pc, layout, ierr)
      import
      PC, intent(in) :: pc
      PetscEnum, intent(out) :: layout
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetForm(pc, form, ierr)
      import
      PC, intent(in) :: pc
      PetscEnum, intent(in) :: form
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetForm(pc, form, ierr)
      import
      PC, intent(in) :: pc
      PetscEnum, intent(out) :: form
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetIS(pc, real_part, imaginary_part, ierr)
      import
      PC, intent(in) :: pc
      IS, intent(in) :: real_part
      IS, intent(in) :: imaginary_part
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetMatrices(pc, W, T, ierr)
      import
      PC, intent(in) :: pc
      Mat, intent(in) :: W
      Mat, intent(in) :: T
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetV(pc, V, ierr)
      import
      PC, intent(in) :: pc
      Mat, intent(in) :: V
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetSubsystemMatrix(pc, H, ierr)
      import
      PC, intent(in) :: pc
      Mat, intent(in) :: H
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetDiscreteGradient(pc, G, ierr)
      import
      PC, intent(in) :: pc
      Mat, intent(in) :: G
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetInterpolation(pc, Pi, ierr)
      import
      PC, intent(in) :: pc
      Mat, intent(in) :: Pi
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetEdges(pc, edges, ierr)
      import
      PC, intent(in) :: pc
      IS, intent(in) :: edges
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetRecoveredGradient(pc, G, Pi, ierr)
      import
      PC, intent(in) :: pc
      Mat, intent(out) :: G
      Mat, intent(out) :: Pi
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingShareAnalysis(pc, source, ierr)
      import
      PC, intent(in) :: pc
      PC, intent(in) :: source
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetEliminateMultipliers(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(in) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetStage(pc, stage, ierr)
      import
      PC, intent(in) :: pc
      PetscEnum, intent(in) :: stage
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetFactorLimit(pc, limit, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(in) :: limit
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetMemoryBudget(pc, megabytes, ierr)
      import
      PC, intent(in) :: pc
      PetscReal, intent(in) :: megabytes
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetFallback(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(in) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetFallback(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(out) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetTrueResidual(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(in) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetErrorProbe(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(in) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetComponentwise(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(in) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetErrorEstimate(pc, error, ierr)
      import
      PC, intent(in) :: pc
      PetscReal, intent(out) :: error
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetApplyOnce(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(in) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetReuse(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(in) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetReuse(pc, flag, ierr)
      import
      PC, intent(in) :: pc
      PetscBool, intent(out) :: flag
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingSetReuseVectors(pc, count, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(in) :: count
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetReuseVectors(pc, limit, count, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(out) :: limit
      PetscInt, intent(out) :: count
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetSubKSP(pc, index, ksp, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(in) :: index
      KSP, intent(out) :: ksp
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetSubsystemCount(pc, count, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(out) :: count
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetSetUpCount(pc, count, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(out) :: count
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCSplittingGetDescription(pc, description, ierr)
      import
      PC, intent(in) :: pc
      character(len=*), intent(out) :: description
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCPairAMGSetPairings(pc, pairings, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(in) :: pairings
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCPairAMGSetSweeps(pc, sweeps, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(in) :: sweeps
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCPairAMGSetAggressiveLevels(pc, levels, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(in) :: levels
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCPairAMGSetThreshold(pc, threshold, ierr)
      import
      PC, intent(in) :: pc
      PetscReal, intent(in) :: threshold
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine PCPairAMGSetInterpolationSize(pc, entries, ierr)
      import
      PC, intent(in) :: pc
      PetscInt, intent(in) :: entries
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPTSCSPSetAcceleration(ksp, acceleration, ierr)
      import
      KSP, intent(in) :: ksp
      PetscEnum, intent(in) :: acceleration
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine KSPTSCSPGetAcceleration(ksp, acceleration, ierr)
      import
      KSP, intent(in) :: ksp
      PetscEnum, intent(out) :: acceleration
      PetscErrorCode, intent(out) :: ierr
    end subroutine
  end interface
end module tscsp
