/* What a few trial solves show of a solver, and the Chebyshev steps that make up for a weak cycle. */
#ifndef TSCSP_PROBE_H
#define TSCSP_PROBE_H

#include "subsolve/subsolve.h"

/* The lowest eigenvalue of (cycle) H that is still worth iterating with: it takes some 200 steps to gain eight digits */
#define WORST_CYCLE 0.003

/* Estimates that eigenvalue. It is negative if H or the cycle is not positive definite. */
PetscErrorCode SubsolveProbe(Subsolve *sub, PetscReal *lowest);

/* What holds for the sums of most rows of H */
typedef struct {
  PetscBool nearZero;  /* as with nodal elements */
  PetscBool negative;  /* as in a Helmholtz operator */
  PetscBool stretched; /* it holds large positive entries, as flat elements give */
  PetscBool dominant;  /* in all rows: no sum is negative, and no entry off the diagonal is positive. H is then semidefinite. */
  PetscBool balanced;  /* in all rows: the sum is zero */
  PetscBool even;      /* the entries off the diagonal are of one size */
} RowSums;
PetscErrorCode SubsolveSurveyRows(const Subsolve *sub, RowSums *survey);

/* Sets sub->provenIndefinite if some tens of products with H show that, as they do for a wave of some tens of cells */
PetscErrorCode SubsolveSeekNegative(Subsolve *sub);
/* The same by the multigrid cycle that it has, if any. That finds the few negative modes of a body that is driven above its first resonance. */
PetscErrorCode SubsolveSeekNegativeByCycle(Subsolve *sub);
/* Fits the polynomial, where one is allowed, to sub->demand. It probes only if that demand needs it. */
PetscErrorCode SubsolveStrengthen(Subsolve *sub);
/* Whether a solve depends on its right-hand side nonlinearly, as an iteration does, however deep in the solver that lies */
PetscErrorCode SubsolveIsNonlinear(Subsolve *sub, PetscBool *nonlinear);

#endif
