/* The user's matrices, and the normal form that is read from them. No solver changes either. */
#ifndef TSCSP_PROBLEM_H
#define TSCSP_PROBLEM_H

#include "system/columns.h"

typedef struct {
  Mat       A, P;          /* the operator and the Pmat, which the PC owns */
  System    normal;        /* of P as it was at the last reading. Its pattern counts its references, and keeps the ordering of a factor. */
  Columns   columns;       /* between the user's vectors and that form */
  PetscInt  readings;      /* so far */
  PetscBool sameStructure; /* PETSc has seen no other nonzero structure in P since the last */
  PetscBool hasNewPattern; /* the last has given W and T another pattern, or none */
} Problem;

/* Tells one matrix from any other, and from itself after a change */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
} MatVersion;

PetscErrorCode MatGetVersion(Mat A, MatVersion *version);
PetscErrorCode MatHasVersion(Mat A, MatVersion version, PetscBool *has);

void ProblemInitialise(Problem *problem, Failure *failure);
/* Works out the normal form of P */
PetscErrorCode ProblemRead(Problem *problem, const SystemInput *input);
PetscErrorCode ProblemReset(Problem *problem);
/* Whether P is as it was at the last reading */
PetscErrorCode ProblemIsCurrent(const Problem *problem, PetscBool *current);
/* What a direct solver should factor: the operator if it has entries, else the Pmat */
PetscErrorCode ProblemGetMatrixToFactor(const Problem *problem, Mat *matrix);
/* Makes the fixed rows of the normal form those of the operator, or with follows false those of P again */
PetscErrorCode ProblemFollowOperator(Problem *problem, PetscBool follows);

#endif
