/* Whether a matrix has factors so thin that they cost less than reading it and running multigrid. Only the pattern counts. */
#ifndef TSCSP_THIN_H
#define TSCSP_THIN_H

#include "algebra/symmetric.h"

#define SMALL_SYSTEM 4000 /* rows, up to which a factorisation is faster than multigrid on any mesh in the plane */
#define USUAL_ROW    15   /* entries, for a matrix that does not tell */

/* What can be seen at a cost that does not grow with the matrix */
typedef struct {
  PetscReal rows, entries; /* over all ranks, with both triangles */
  PetscBool isAIJ;         /* then the entries are counted, and else guessed */
  PetscBool isNarrow;      /* its graph is a chain or a strip, in whatever order */
} Outline;

/* It looks at the matrix's entries only if it may, and then they are assembled */
PetscErrorCode MatGetOutline(Mat A, PetscBool mayLook, Outline *outline);
PetscErrorCode PatternGetOutline(const Pattern *pattern, PetscBool isNarrow, Outline *outline);
/* Whether the factors are likely enough to be thin for an ordering to be worth its time */
PetscBool OutlineIsPromising(Outline outline, PetscBool smallSuffices);
PetscBool ForecastIsThin(const Forecast *forecast, PetscReal entries);

#endif
