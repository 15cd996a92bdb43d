/* What the rows of an indefinite W + iT tell of its waves and their damping, by a few passes over the entries. */
#ifndef TSCSP_DAMPING_H
#define TSCSP_DAMPING_H

#include "system/pencil.h"

/* A wave shows in the row sums: those of a stiffness matrix are zero, so what is left is minus the mass times the squared frequency. */
typedef struct {
  PetscReal share;         /* of the coupled rows that show one */
  int       stiffPart;     /* that holds most of the diagonal: 0 for W, 1 for T */
  PetscReal modesIn[4];    /* the resonances below the frequency, by Weyl's law for a mesh in 2 and in 3 dimensions */
  PetscReal loss;          /* the part of all row sums that is out of phase with the diagonal, beside those of the wave */
  Pair      phase;         /* the real part of conj(phase) (W + iT) is the most definite */
  PetscReal definiteAngle; /* by which the phase could change before that ceases to be definite; zero if it is not, or only in places */
} Waves;

PetscErrorCode PencilSurveyWaves(const Pencil *pencil, Waves *waves);

/* Of the one of W and T whose diagonal D dominates its rows by the most */
typedef struct {
  int       part;      /* 0 for W, 1 for T */
  PetscReal margin;    /* the least share by which it does; not positive if neither is dominant, with one sign */
  PetscReal radius;    /* an estimate of the largest eigenvalue of D^-1 (W + iT) */
  PetscReal spread;    /* the ratio of the largest entry of D to the smallest */
  PetscReal weakShare; /* of the rows whose diagonal entry in W + iT is smaller than the 2-norm of the others, as inside a spectrum */
} Dominance;

/* The rows to skip may be NULL. Their couplings must be outside W and T. */
PetscErrorCode PencilSurveyDominance(const Pencil *pencil, const PetscBool skip[], Dominance *dominance);

/* No turn of its unknowns makes a Green's function definite, and it would spoil the dominant part. The pencil must still have its isolated rows. */
PetscErrorCode PencilMayGainByTurns(const Pencil *pencil, PetscBool *may);

/* The steps of COCG with D for eight digits. The eigenvalues lie near a segment at the distance of the margin from zero. */
static inline PetscReal DominanceGetSteps(Dominance dominance)
{
  return dominance.margin > 0 ? -PetscLogReal(1e-8) * dominance.radius / dominance.margin : PETSC_MAX_REAL;
}

/* Those of W + iT, in a new block */
PetscErrorCode PencilGetRowSums(const Pencil *pencil, Block *sums);

static inline Pair PencilGetDiagonal(const Pencil *pencil, PetscInt i)
{
  return MakePair(pencil->W.diagonal[i], pencil->T.diagonal[i]);
}

#endif
