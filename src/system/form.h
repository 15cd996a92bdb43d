/* The form as a list of transforms: the way of a vector into it and back, and the product with a matrix of the user's in it. */
#ifndef TSCSP_FORM_H
#define TSCSP_FORM_H

#include "system/system.h"

/*
  Seen as a real matrix, the transpose of W + iT is its conjugate, which the maps for a transposed solve undo.
  A complex PETSc transposes without conjugating, so there the user's vectors are conjugated once more.
*/
static inline Map2 UserMap(PetscBool transpose)
{
  return transpose && PetscDefined(USE_COMPLEX) ? MAP2_CONJUGATE : MAP2_IDENTITY;
}

/* Whether the user's vectors are the pairs as they stand */
PetscBool SystemSharesVectors(const System *system);
/* The right-hand side of the normal form, for a solve with the matrix or its transpose. held keeps what the fixed rows need. */
PetscErrorCode SystemRestrict(System *system, PetscBool transpose, const PetscScalar user[], Pair r[], Pair held[]);
/* The user's solution from that of the normal form, which it may overwrite */
PetscErrorCode SystemExtend(System *system, PetscBool transpose, Pair z[], const Pair held[], PetscScalar user[]);
/* Whether a solution of the user's can go into the form: that needs no multipliers, the scale of the unknowns unchanged, and fixed rows that are neither penalised nor empty */
PetscBool SystemTakesSolutions(const System *system);
/* The inverse of SystemExtend() */
PetscErrorCode SystemRestrictSolution(const System *system, const PetscScalar user[], Pair z[], Pair held[]);
/* y = N x, or the same with its conjugate, where N is the normal form of any operator of the same layout and form */
PetscErrorCode SystemMultMatrix(System *system, Operator A, PetscBool conjugate, Block x, Block y);
/* Appends a line for each transform in use */
PetscErrorCode SystemDescribeTransforms(const System *system, char text[], size_t size);

#endif
