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

/* -ksp_min_it came with this release */
#if PETSC_VERSION_LT(3, 20, 0)
  #define KSPLeastIterations(ksp) 0
#else
  #define KSPLeastIterations(ksp) ((ksp)->min_it)
#endif

/* Fills a vector with Inf, which tells a Krylov method that its preconditioner failed */
#if PETSC_VERSION_LT(3, 22, 0)
  #define VecMarkFailed(x) VecSetInf(x)
#else
  #define VecMarkFailed(x) VecFlag(x, 1)
#endif

#endif
