/* "Solve with the real matrix H, for both parts": a nested KSP, and the choice of its solver. */
#ifndef TSCSP_SUBSOLVE_H
#define TSCSP_SUBSOLVE_H

#include "subsolve/paired.h"
#include "text.h"

/* What a solver may want beside the matrix. The subsolve borrows it. */
typedef struct {
  PetscInt   blockSize;
  RealBasis  nearNullSpace;
  PetscInt   dimension, points;
  PetscReal *coordinates;
  Mat        gradient;
  PetscInt   factorLimit; /* the size up to which the default factors, or PETSC_DECIDE */
} SubsolveHints;

/* What a method needs of a probed multigrid cycle */
typedef enum {
  DEMAND_NONE,      /* one cycle, however weak */
  DEMAND_CORRECTED, /* it multiplies two solves, and takes the first order of their error out */
  DEMAND_SQUARED,   /* it multiplies two solves, which squares their condition number */
  DEMAND_STATIONARY /* nearly exact, and never too large, which could make the iteration diverge */
} SubsolveDemand;

typedef enum {
  REQUEST_AS_GIVEN,  /* the user's solver */
  REQUEST_CHOLESKY,  /* the user's cholesky, with the package left to us */
  REQUEST_AUTOMATIC, /* all is left to us */
} SubsolveRequest;

typedef struct {
  KSP                  ksp;
  PetscObject          parent;
  int                  index;
  PetscBool            hasReadOptions;
  const SubsolveHints *hints;
  SymMatrix            H;
  Mat                  matrix; /* H as the KSP has it */
  PetscBool            paired; /* as a MATPAIRED, else as a MATAIJ */
  SubsolveRequest      request;
  PCType               chosenType; /* what we set, to tell it from what the user sets */
  MatSolverType        chosenPackage;
  PetscInt             attempt;      /* the factorisation that worked last */
  PetscInt             degree;       /* of the Chebyshev polynomial that we put around the cycle, else 0 */
  PetscReal            range[2];     /* of the eigenvalues of (cycle) H where we have probed the cycle, else zero */
  PetscReal            damping;      /* of the polynomial */
  PetscBool            indefinite;   /* as far as we know */
  PetscBool            factorsFirst; /* multigrid has failed on this pattern */
  PetscBool            holdsAMS;     /* PETSc's AMS has been set up, and would not start afresh */
  Vec                  in, out;
  Block                split[2], chebyshev[3];
  char                 reason[MESSAGE_LENGTH], failure[MESSAGE_LENGTH];
} Subsolve;

PetscErrorCode SubsolveCreate(PC parent, int index, Subsolve *sub);
/* Reads -splitting_*, then -splitting_<index>_* */
PetscErrorCode SubsolveSetFromOptions(Subsolve *sub);
/* A new reference to the Pmat that the user has put on the nested KSP, or NULL */
PetscErrorCode SubsolveTakeUserMatrix(Subsolve *sub, Mat *matrix);
/* It takes H over. If the solver cannot be built, sub->failure says why, on every rank. */
PetscErrorCode SubsolveSetUp(Subsolve *sub, SymMatrix H, const SubsolveHints *hints);
PetscErrorCode SubsolveReset(Subsolve *sub);
PetscErrorCode SubsolveDestroy(Subsolve *sub);

/* z = H^-1 r, as well as the solver gives it. A failure goes to sub->failure. */
PetscErrorCode SubsolveApply(Subsolve *sub, Block r, Block z);
/* Likewise for an r whose imaginary part is zero */
PetscErrorCode SubsolveApplyReal(Subsolve *sub, Block r, Block z);
/* Likewise to several digits, whatever the solver, for one column */
PetscErrorCode SubsolveApplyAccurately(Subsolve *sub, Block r, Block z);

/* Puts as many Chebyshev steps around a probed cycle as the demand calls for */
void SubsolveSetDemand(Subsolve *sub, SubsolveDemand demand);
/* Multigrid B, applied once, which leaves the eigenvalues of B H between 0 and 2 */
PetscErrorCode SubsolveIsCycle(const Subsolve *sub, PetscBool *cycle);

/* A factorisation, applied once */
PetscErrorCode SubsolveIsExact(const Subsolve *sub, PetscBool *exact);
/* The relative tolerance of an iteration that makes the solve nonlinear; zero for a linear solve */
PetscErrorCode SubsolveGetNonlinearity(const Subsolve *sub, PetscReal *tolerance);
/* What a new set-up on the same pattern costs, in solves: by a model, so that every rank and every run agree */
PetscErrorCode SubsolveGetSetUpCost(const Subsolve *sub, PetscReal *solves);

/* Within this folder */
PetscErrorCode SubsolveChoose(Subsolve *sub);
PetscErrorCode SubsolveFactor(Subsolve *sub);
/* Sets the KSP up with the PC that it has, on the kind of matrix given */
PetscErrorCode SubsolveBuild(Subsolve *sub, PetscBool paired);
PetscErrorCode SubsolveResetKSP(Subsolve *sub);
PetscErrorCode SubsolveSetType(Subsolve *sub, PCType type);
/* Call it before each set-up */
PetscErrorCode SubsolveRenewAMS(Subsolve *sub);
PetscErrorCode SubsolveHasOption(const Subsolve *sub, const char name[], PetscBool *has);
PetscErrorCode SubsolvePassHints(const Subsolve *sub);

#endif
