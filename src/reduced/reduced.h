/* The reduced model of a sweep. It learns from solutions, and answers with V (V^T A V)^-1 V^T b. It does not judge its answers. */
#ifndef TSCSP_REDUCED_H
#define TSCSP_REDUCED_H

#include "reduced/anchor.h"
#include "reduced/baseline.h"
#include "reduced/terms.h"

typedef struct {
  PetscInt      most;    /* vectors */
  PetscBool     mayCopy; /* operators; else each is projected anew */
  Frame         frame;
  SweepBasis    basis;
  Terms         terms;
  Anchor        anchor;
  Baseline      baseline; /* it is set when the anchor is */
  Fit           fit;      /* of the last operator */
  Block         factors;  /* of its projection */
  PetscBLASInt *pivots;
  Block         work;
} Reduced;

/* What it has done since it was last asked */
typedef struct {
  PetscReal products, copies; /* of the operator */
  PetscReal reads;            /* of one vector of the basis */
} Effort;

static inline PetscInt ReducedSize(const Reduced *reduced)
{
  return reduced->basis.V.count;
}

PetscErrorCode ReducedReset(Reduced *reduced);
/* Forgets the solutions, and keeps the anchor */
PetscErrorCode ReducedEmpty(Reduced *reduced);
/* Forgets all if the system has other unknowns, or other fixed rows, than it has learnt from */
PetscErrorCode ReducedFollow(Reduced *reduced, const System *system);
/* Adds a solution of the system, and if need be forgets the oldest ones */
PetscErrorCode ReducedLearn(Reduced *reduced, const System *system, PetscBool transpose, Vec x);
Effort         ReducedTakeEffort(Reduced *reduced);

/* Notes that the solvers were built for this operator */
PetscErrorCode ReducedSetAnchor(Reduced *reduced, const System *system, Mat A);
PetscErrorCode ReducedMoveBaseline(Reduced *reduced, Mat A);
/* Looks at the next operator, once there is a basis or an anchor. It is usable if it is finite and not zero. Without an anchor it has not drifted. */
PetscErrorCode ReducedMeet(Reduced *reduced, Mat A, PetscBool *usable, Drift *drift, Change *change);
/* Adds to each x its projection, for the usable operator that was met last. Each x is zero on the rows that are not fixed, and with fromZero on all. */
PetscErrorCode ReducedSolve(Reduced *reduced, Operator op, PetscReal tolerance, PetscBool fromZero, PetscInt count, const Vec b[], const Vec x[]);

#endif
