/* The entries of any type of matrix that has them, as AIJ. */
#ifndef TSCSP_CONVERT_H
#define TSCSP_CONVERT_H

#include "compat.h"

/* Whether the entries of A can be had at a cost in proportion to their number */
PetscErrorCode MatHasEntries(Mat A, PetscBool *has);
/* Collective, and A may be NULL. PETSc hands out the rows of an AIJ matrix even while they are half filled. */
PetscErrorCode MatCheckAssembled(MPI_Comm comm, Mat A, const char name[]);
/* Whether no part of A is SELL. PETSc's duplicate of that type cannot multiply. */
PetscErrorCode MatIsFreeOfSELL(Mat A, PetscBool *isFree);
/* Whether MatMultTranspose() is there, and right. SELL's is wrong in a last slice that is not full. */
PetscErrorCode MatMultipliesTransposed(Mat A, PetscBool *does);
/* A new reference to A, or a copy if it is of another type */
PetscErrorCode MatGetAsAIJ(Mat A, Mat *aij);

#endif
