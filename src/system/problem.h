/* The user's matrices, and the normal form that is read from them. No solver changes either. */
#ifndef TSCSP_PROBLEM_H
#define TSCSP_PROBLEM_H

#include "algebra/symbolic.h"
#include "system/columns.h"
#include "system/thin.h"

/* What AMS needs, where that has been found in the matrix itself. It stays until the pattern changes, or new values no longer fit it. */
typedef struct {
  PetscInt  reading;                 /* of the values that it was last checked against; zero before any search */
  Mat       gradient, interpolation; /* NULL if the search has found none */
  int       part;                    /* that holds the curl: 0 for W, 1 for T */
  Block     testField;               /* the gradient of noise */
  PetscReal energy;                  /* of that field in that part, when it was found */
} Recovered;

PetscErrorCode RecoveredReset(Recovered *recovered);

/* What another problem has found in a pattern. It is dropped as soon as a reading gives another. */
typedef struct {
  Pattern  *pattern;
  Recovered recovered; /* until this problem needs a gradient, and checks it against its own values */
} SharedAnalysis;

/* What a sample of the rows of W, or of T, has shown at that reading */
typedef struct {
  PetscInt  reading;
  PetscBool areOfCurlCurl, areLong;
} RowSample;

typedef struct {
  Mat            A, P;          /* the operator and the Pmat, which the PC owns */
  System         normal;        /* of P as it was at the last reading. Its pattern counts its references, and keeps the ordering of a factor. */
  Columns        columns;       /* between the user's vectors and that form */
  PetscInt       readings;      /* so far */
  PetscBool      sameStructure; /* PETSc has seen no other nonzero structure in P since the last */
  PetscBool      hasNewPattern; /* the last has given W and T another pattern, or none */
  Outline        outline;       /* of P */
  Symbolic       symbolicOfMatrix, symbolicOfPencil; /* each stays until its pattern changes */
  Recovered      recovered;
  SharedAnalysis shared;
  RowSample      rowSamples[2];
  PetscBool      isThin;      /* its factors are, so it goes to a direct solver at once */
  PetscBool      isUnread;    /* that was seen in P itself, and the normal form was left plain */
  PetscBool      wasExamined; /* this structure of P, for thin factors. A small one waits until the PC has seen that it is the whole solver. */
  PetscBool      needsPivots; /* thin factors have failed on this structure */
} Problem;

/* The work that a reading may spare itself, where a direct solver is allowed */
typedef struct {
  PetscBool seeksThin;
  PetscBool smallSuffices;    /* for a matrix to be worth that search */
  PetscBool staysUnsymmetric; /* a matrix that had no normal form is taken to have none while its structure stays */
} Shortcuts;

/* Tells one matrix from any other, and from itself after a change */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
} MatVersion;

PetscErrorCode MatGetVersion(Mat A, MatVersion *version);
PetscErrorCode MatHasVersion(Mat A, MatVersion version, PetscBool *has);

void ProblemInitialise(Problem *problem, Failure *failure);
/* Before each reading: checks the matrices, and finds the outline of a new structure */
PetscErrorCode ProblemSurvey(Problem *problem, const SystemInput *input);
/* Works out the normal form of P */
PetscErrorCode ProblemRead(Problem *problem, const SystemInput *input, Shortcuts shortcuts);
/* The entries of the normal form, for the caller to destroy, and their analysis, which the problem keeps */
PetscErrorCode ProblemAnalyse(Problem *problem, Csr *entries, Symbolic **symbolic);
/* Takes references to what the source has found in its pattern, or has been handed itself */
PetscErrorCode ProblemShareAnalysis(Problem *problem, const Problem *source);
PetscErrorCode ProblemReset(Problem *problem);
/* Whether P is as it was at the last reading */
PetscErrorCode ProblemIsCurrent(const Problem *problem, PetscBool *current);
/* What a direct solver should factor: the operator if it has entries, else the Pmat */
PetscErrorCode ProblemGetMatrixToFactor(const Problem *problem, Mat *matrix);
/* Whether the normal form stands for that matrix */
PetscErrorCode ProblemNormalFormIsToBeFactored(const Problem *problem, PetscBool *is);
/* Makes the fixed rows of the normal form those of the operator, or with follows false those of P again */
PetscErrorCode ProblemFollowOperator(Problem *problem, PetscBool follows);

#endif
