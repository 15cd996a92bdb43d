/* What the iterations of KSPTSCSP share. They work on the normal form and on any number of columns at once. */
#ifndef TSCSP_RECURRENCE_H
#define TSCSP_RECURRENCE_H

#include "algebra/chebyshev.h"
#include "stages/solver.h"

#define GCR_RESTART 50 /* steps; GCR keeps two vectors for each */

/* The basis of GCR */
typedef struct {
  Block      directions[GCR_RESTART], images[GCR_RESTART];
  PetscReal *weights;     /* of the rows, in its norm */
  PetscReal *gains;       /* for each column: the share of its square that the last step took */
  PetscInt   count, most; /* of the directions */
  PetscReal  left;        /* the share of the square that these have left, in the slowest column of each step */
} Basis;

/* The vectors of COCG */
typedef enum {
  RESIDUAL,
  CORRECTION,
  DIRECTION,
  IMAGE
} Role;

/* What COCG keeps between its steps */
typedef struct {
  PetscBool  resumes;               /* the direction of the last round is still there */
  PetscBool  usesPanels;            /* in place of r, z and the work vectors */
  Panels     correction, direction; /* the residual and the image take the memory of z and r, which the round has no other use for */
  Panels     ghosts[2];             /* of the direction, and of M^-1 r */
  Pair      *lag;                   /* for each column of the panels: the multiple of the direction that the correction still lacks */
  PetscReal *marks;                 /* for each column: its square some steps ago */
  PetscBool  needsDouble;           /* the cycles may no longer round the panels to single precision */
  PetscInt   bandwidth;             /* of W and T */
} Conjugate;

typedef struct {
  Solver    *solver;
  System    *system; /* its form */
  Mat        A;      /* NULL when W and T are the operator, which is faster */
  PetscBool  transpose;
  PetscBool  unsymmetric;   /* A is, so its adjoint is not its conjugate */
  PetscBool  realLinear;    /* A does not commute with i */
  PetscReal  shift;         /* the share by which the diagonal of A is taken to be larger */
  PetscBool  usesEstimator; /* in place of the half step */
  PetscBool  solvesForm;    /* the operator is W + iT, and the half step only preconditions it */
  PetscBool  onLeft;        /* for GCR: r holds M^-1 times the residual, and that is minimised */
  Block      r, z;          /* borrowed: the residual, and the correction since the last true residual; see RecurrenceUpdate() */
  Block      work[4];
  PetscInt   steps;      /* since the last true residual */
  PetscReal *squares;    /* of the residual's columns, which a step leaves */
  PetscReal *estimates;  /* the squares of M^-1 r, for the residual that the step started from; they follow squares in memory */
  Pair      *rho, *dots; /* one for each column */
  PetscReal *weights[2]; /* of the rows in the squares of residuals and of solutions; NULL where all are 1 */
  PetscBool  brokeDown;
  PetscBool  nearlyBrokeDown; /* COCG's bilinear form has all but vanished */
  Conjugate  conjugate;
  Basis      basis;
  Chebyshev  chebyshev;
  PetscReal  bounds[2]; /* of the eigenvalues of M^-1 A; zero until they are known */
} Recurrence;

PetscErrorCode RecurrenceStart(Recurrence *it, Block r, Block z);
/* The same after a round of COCG with the same solver and product, whose Krylov space it then keeps */
PetscErrorCode RecurrenceResume(Recurrence *it, Block r, Block z);
PetscErrorCode RecurrenceFree(Recurrence *it);
PetscErrorCode RecurrenceGetWork(Recurrence *it, int count);
/* A step may leave z behind. This gives a column of it as it should be, and the next brings all of it up to date. */
void RecurrenceGetCorrection(const Recurrence *it, PetscInt column, Pair z[]);
void RecurrenceUpdate(Recurrence *it);
/* Wherever COCG has them */
Panels RecurrenceGetVectors(const Recurrence *it, Role role);
/* y = A x, or the same with the adjoint */
PetscErrorCode RecurrenceMult(Recurrence *it, PetscBool adjoint, Block x, Block y);
/* z = M^-1 r, and the same for the first half step */
PetscErrorCode RecurrenceApply(Recurrence *it, Block r, Block z);
PetscErrorCode RecurrenceApplyHalf(Recurrence *it, Block r, Block z);
/* Notes M^-1 r, before r changes */
PetscErrorCode RecurrenceNote(Recurrence *it, Block preconditioned);
/* z += step p and r -= step q, in one pass that also gives squares. Each column has its own step; NULL stands for 1. */
PetscErrorCode RecurrenceAdvance(Recurrence *it, const Pair step[], Block p, Block q);

/* For conjugate gradients: dots / rho, or zero in the first step, and dots becomes the new rho */
Pair RecurrenceNewMemory(Recurrence *it, PetscInt column);
/* p = u + (that) p */
void RecurrenceNewDirection(Recurrence *it, Block u, Block p);
/* dots = rho / dots, the step lengths */
void RecurrenceNewSteps(Recurrence *it);

#endif
