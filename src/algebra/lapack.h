/* LAPACK's and the BLAS's routines for real doubles, and for complex ones on pairs. PETSc declares only those for its own scalars, but links them all. */
#ifndef TSCSP_LAPACK_H
#define TSCSP_LAPACK_H

#include "algebra/pair.h"
#include <petscblaslapack_mangle.h>

#if defined(PETSC_BLASLAPACK_CAPS)
  #define FORTRAN_NAME(lower, upper) PETSC_PASTE2(upper, PETSC_BLASLAPACK_SUFFIX_)
#else
  #define FORTRAN_NAME(lower, upper) PETSC_PASTE2(lower, PETSC_BLASLAPACK_SUFFIX_)
#endif

#define Dpotrf  FORTRAN_NAME(dpotrf, DPOTRF)
#define Dpotri  FORTRAN_NAME(dpotri, DPOTRI)
#define Zgemm   FORTRAN_NAME(zgemm, ZGEMM)
#define Zgelsy  FORTRAN_NAME(zgelsy, ZGELSY)
#define Zgeqrfp FORTRAN_NAME(zgeqrfp, ZGEQRFP)
#define Zgetrf  FORTRAN_NAME(zgetrf, ZGETRF)
#define Zgetrs  FORTRAN_NAME(zgetrs, ZGETRS)
#define Zungqr  FORTRAN_NAME(zungqr, ZUNGQR)

typedef const PetscBLASInt *BlasSize;

PETSC_EXTERN void Dpotrf(const char *uplo, BlasSize n, PetscReal *a, BlasSize lda, PetscBLASInt *info);
PETSC_EXTERN void Dpotri(const char *uplo, BlasSize n, PetscReal *a, BlasSize lda, PetscBLASInt *info);
PETSC_EXTERN void Zgemm(const char *transa, const char *transb, BlasSize m, BlasSize n, BlasSize k, const Pair *alpha, const Pair *a, BlasSize lda,
                        const Pair *b, BlasSize ldb, const Pair *beta, Pair *c, BlasSize ldc);
PETSC_EXTERN void Zgelsy(BlasSize m, BlasSize n, BlasSize nrhs, Pair *a, BlasSize lda, Pair *b, BlasSize ldb, PetscBLASInt *jpvt, const PetscReal *rcond,
                         PetscBLASInt *rank, Pair *work, BlasSize lwork, PetscReal *rwork, PetscBLASInt *info);
PETSC_EXTERN void Zgeqrfp(BlasSize m, BlasSize n, Pair *a, BlasSize lda, Pair *tau, Pair *work, BlasSize lwork, PetscBLASInt *info);
PETSC_EXTERN void Zgetrf(BlasSize m, BlasSize n, Pair *a, BlasSize lda, PetscBLASInt *ipiv, PetscBLASInt *info);
PETSC_EXTERN void Zgetrs(const char *trans, BlasSize n, BlasSize nrhs, const Pair *a, BlasSize lda, const PetscBLASInt *ipiv, Pair *b, BlasSize ldb,
                         PetscBLASInt *info);
PETSC_EXTERN void Zungqr(BlasSize m, BlasSize n, BlasSize k, Pair *a, BlasSize lda, const Pair *tau, Pair *work, BlasSize lwork, PetscBLASInt *info);

#endif
