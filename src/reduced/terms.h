/*
  The operators of a sweep are mostly combinations of a few fixed matrices, and so of as many earlier operators. We keep copies of
  those, with their projections. A sketch of the next operator gives its factors, and with them its projection, for one product.
*/
#ifndef TSCSP_TERMS_H
#define TSCSP_TERMS_H

#include "reduced/basis.h"
#include "reduced/frame.h"

#define MOST_TERMS 6 /* K, C and M, and room to interpolate what is not of that kind */

typedef struct {
  Mat       copy; /* NULL for an operator that cannot be copied. It then serves until the operator changes, as the only term. */
  Sketch    sketch;
  PetscBool symmetric;
  Block     projection; /* on the first so many vectors */
} Summand;

typedef struct {
  int      count;
  Summand  summands[MOST_TERMS];
  PetscInt copies; /* that were made, so far */
} Terms;

/* An operator as a combination of the terms */
typedef struct {
  Sketch    sketch;
  Pair      factors[MOST_TERMS];
  PetscReal misfit;        /* relative */
  PetscReal amplification; /* of the terms' rounding */
  PetscBool isCombination; /* of several terms, but for rounding */
  int       heaviest;      /* the term that the operator can best replace */
} Fit;

PetscErrorCode TermsFree(Terms *terms);
/* For the fit's sketch, which must be finite and not zero */
PetscErrorCode TermsFit(const Terms *terms, MPI_Comm comm, Fit *fit);
/* Makes A, which the fit is of, the term of this index, which may be a new one. The fit is then exact. */
PetscErrorCode TermsTake(Terms *terms, int index, Frame *frame, Mat A, PetscBool copy, Fit *fit);
/* Projects each term on the vectors that are new to it. A stands for a term that has no copy, and may be NULL to leave that. */
PetscErrorCode TermsProject(Terms *terms, Frame *frame, SweepBasis *basis, Mat A);
/* After V has become V U */
PetscErrorCode TermsRotate(Terms *terms, Block U);
/* The projection of the operator, or of its transpose */
void TermsCombine(const Terms *terms, const Fit *fit, PetscBool transpose, Block projection);

#endif
