/* Every difference between the PETSc versions that this project builds with. */
#ifndef TSCSP_COMPAT_H
#define TSCSP_COMPAT_H

#include <petscksp.h>

#if PETSC_VERSION_LT(3, 18, 0)
  #error "tscsp needs PETSc 3.18 or later"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

/* Leaves a tolerance as it is */
#if !defined(PETSC_CURRENT)
  #define PETSC_CURRENT PETSC_DEFAULT
#endif

/* The argument of the private setfromoptions operations */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

/* Before KSPMatSolveTranspose() existed, KSPMatSolve() kept the flag of an earlier KSPSolveTranspose() */
#define MAT_SOLVE_MAY_TRANSPOSE PETSC_VERSION_GE(3, 19, 0)

/* Before this release KSPMatSolve() ignored -ksp_error_if_not_converged */
#define MAT_SOLVE_RAISES PETSC_VERSION_GE(3, 20, 0)

/* Before this release PCICC raised an error for a Hermitian matrix as soon as it read its options */
#define ICC_OPTIONS_REFUSE_HERMITIAN (PetscDefined(USE_COMPLEX) && PETSC_VERSION_LT(3, 20, 0))

/* MatMPISELLGetSeqSELL() is public from this release on */
#define HAVE_SELL_BLOCKS PETSC_VERSION_GE(3, 20, 0)

/* A virtual transpose became a MATSHELL, which can be scaled and shifted, and a release later PETSc began to tell by how much */
#define TRANSPOSE_IS_SHELL PETSC_VERSION_GE(3, 21, 0)
#define HAVE_SHELL_SCALING PETSC_VERSION_GE(3, 22, 0)

/* As a shell, a complex virtual Hermitian transpose tells MatHasOperation() of a transposed product that it does not have */
#define ADJOINT_FEIGNS_TRANSPOSE (PetscDefined(USE_COMPLEX) && TRANSPOSE_IS_SHELL)

/* -ksp_min_it came with this release */
#if PETSC_VERSION_LT(3, 20, 0)
  #define KSPLeastIterations(ksp) 0
#else
  #define KSPLeastIterations(ksp) ((ksp)->min_it)
#endif

/* -ksp_diagonal_scale went with this release */
#define HAVE_DIAGONAL_SCALE PETSC_VERSION_LT(3, 26, 0)
#if HAVE_DIAGONAL_SCALE
  #define KSPScalesDiagonal(ksp) ((ksp)->dscale)
#else
  #define KSPScalesDiagonal(ksp) PETSC_FALSE
#endif

/* Whether the KSP of this PC is part of another preconditioner. PETSc records that from 3.20 on, and only in some of them. */
static inline PetscErrorCode PCIsKnownToBeNested(PETSC_UNUSED PC pc, PetscBool *nested)
{
  PetscFunctionBegin;
#if PETSC_VERSION_LT(3, 20, 0)
  *nested = PETSC_FALSE;
#else
  PetscInt level;

  PetscCall(PCGetKSPNestLevel(pc, &level));
  /* The linear solver server runs the program's own KSP one level down */
  *nested = (PetscBool)(level > (PCMPIServerActive ? 1 : 0));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 22, 0)
/* Documented and exported, but declared in a private header */
PETSC_EXTERN PetscErrorCode PetscObjectStateGet(PetscObject, PetscObjectState *);
#endif

/* The counter that every change of a matrix advances. MatGetState() came with 3.22, and gives a struct from 3.26 on. */
static inline PetscErrorCode MatGetObjectState(Mat A, PetscObjectState *state)
{
#if PETSC_VERSION_LT(3, 22, 0)
  return PetscObjectStateGet((PetscObject)A, state);
#elif PETSC_VERSION_LT(3, 26, 0)
  return MatGetState(A, state);
#else
  MatState             snapshot = {0};
  const PetscErrorCode error    = MatGetState(A, &snapshot);

  *state = snapshot.state;
  return error;
#endif
}

/* The container is to call PetscFree() on its pointer when it is destroyed */
#if PETSC_VERSION_LT(3, 23, 0)
  #define ContainerOwnPointer(container) PetscContainerSetUserDestroy(container, PetscContainerUserDestroyDefault)
#else
  #define ContainerOwnPointer(container) PetscContainerSetCtxDestroy(container, PetscCtxDestroyDefault)
#endif

/* Sets the tolerance, and what PETSC_DETERMINE restores */
#if PETSC_VERSION_LT(3, 22, 0)
  #define KSPSetDefaultRtol(ksp, value) ((ksp)->rtol = (value))
#else
  #define KSPSetDefaultRtol(ksp, value) ((ksp)->rtol = (ksp)->default_rtol = (value))
#endif

/* The orthogonalisation was a setting of KSPGMRES before this release */
#if PETSC_VERSION_LT(3, 26, 0)
  #define KSPOrthogonalizationSetCGSRefinementType KSPGMRESSetCGSRefinementType
  #define KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS  KSP_GMRES_CGS_REFINE_ALWAYS
#endif

#define HAVE_PC_MAT_APPLY_TRANSPOSE PETSC_VERSION_GE(3, 24, 0)

/* Fills a vector with Inf, which tells a Krylov method that its preconditioner failed */
#if PETSC_VERSION_LT(3, 22, 0)
  #define VecMarkFailed(x) VecSetInf(x)
#else
  #define VecMarkFailed(x) VecFlag(x, 1)
#endif

#endif
