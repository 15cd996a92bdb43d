/* KSPMatSolve() for PETSc's GMRES with a PC of the family. */
#ifndef TSCSP_COLUMNS_H
#define TSCSP_COLUMNS_H

#include "pc/splitting.h"

/* The flexible GMRES of one column, from one restart to the next */
typedef struct {
  PetscInt     restart, steps;
  Vec         *v, *z; /* the basis, and the preconditioned one; each vector is made when first needed */
  PetscScalar *h, *rhs, *cosine, *sine;
  PetscReal    norm, target; /* of the residual */
} Arnoldi;

PetscErrorCode ArnoldiCreate(Vec like, PetscInt restart, Arnoldi *a);
PetscErrorCode ArnoldiDestroy(Arnoldi *a);
/* Starts from the true residual. A NULL x is zero. */
PetscErrorCode ArnoldiStart(Arnoldi *a, Mat A, Vec b, Vec x);
/* Extends the basis, given z = M^-1 v[steps] */
PetscErrorCode ArnoldiStep(Arnoldi *a, Mat A, Vec z, PetscBool reorthogonalise);
/* Adds the best correction to x */
PetscErrorCode ArnoldiFinish(Arnoldi *a, Vec x);

PetscErrorCode KSPColumnsRegister(void);

#endif
