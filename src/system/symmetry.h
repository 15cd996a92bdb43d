/* Whether an operator on the pairs of a form is complex symmetric, as COCG needs, by a few products with noise. */
#ifndef TSCSP_SYMMETRY_H
#define TSCSP_SYMMETRY_H

#include "system/system.h"

typedef struct {
  PetscBool unsymmetric; /* its adjoint is not its conjugate */
  PetscBool realLinear;  /* it does not commute with i */
} Symmetry;

/* Of a matrix of the user's, in this form */
PetscErrorCode SystemGetMatrixSymmetry(System *system, Mat A, Symmetry *symmetry);
/* Of a solver, which takes residuals to solutions */
PetscErrorCode SystemGetSolverSymmetry(const System *system, BlockOperator solve, void *context, Symmetry *symmetry);

#endif
