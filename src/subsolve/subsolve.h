/* "Solve with the real matrix H, for both parts": a nested KSP, and its life cycle. */
#ifndef TSCSP_SUBSOLVE_H
#define TSCSP_SUBSOLVE_H

#include "failure.h"
#include "subsolve/paired.h"
#include "algebra/room.h"

/* A vector whose Rayleigh quotient, beside the diagonal, is below the rounding of the entries is a null vector */
#define NULL_QUOTIENT (4 * PETSC_MACHINE_EPSILON)

/*
  The share by which pairams has the diagonal shifted. It leaves null vectors out, and so can take less than other solvers. At 1e-12 air that
  conducts a little takes far more iterations. At 5e-14 the magnified rounding covers errors there, as the random tester shows.
*/
#define AMS_SHIFT 2e-13

/* What a solver may want beside the matrix. The subsolve borrows it. */
typedef struct {
  PetscInt         blockSize;     /* a rank's rows need not end on a block */
  PetscBool        isVectorField; /* the unknowns of a block are its components, as in elasticity */
  RealBasis        nearNullSpace;
  PetscInt         dimension, points;
  PetscReal       *coordinates;
  Mat              gradient, interpolation; /* with a row for each unknown */
  PetscInt         components;              /* of a node, in the columns of the interpolation */
  PetscBool        isRecovered;             /* those come from the matrix itself */
  DM               grid;                    /* the user's DMDA, if the unknowns follow its nodes */
  PetscInt         unknownsPerNode;         /* of that grid */
  const SymMatrix *parts[2];                /* W and T, to tell whether a null vector of H is the system's; they may be empty */
  PetscBool        constrained;             /* multipliers outside H make the system regular, even if H is not */
  PetscReal        memoryBudget;            /* the user's, for a factorisation; zero for none */
} SubsolveHints;

/* What a method needs of a multigrid cycle */
typedef enum {
  DEMAND_NONE,      /* one cycle, however weak */
  DEMAND_CORRECTED, /* it multiplies two solves, and takes the first order of their error out */
  DEMAND_SQUARED,   /* it multiplies two solves, which squares their condition number */
  DEMAND_STATIONARY /* nearly exact, and never too large, which could make the iteration diverge */
} SubsolveDemand;

/* The Chebyshev polynomial that we may put around a cycle */
typedef struct {
  PetscBool allowed; /* the cycle is ours, or our choice */
  PetscBool trusted; /* the matrix is of a kind on which this cycle is known to be good */
  PetscBool probed;
  PetscReal range[2]; /* of the eigenvalues of (cycle) H, once they are probed and found usable; else zero */
  PetscInt  degree;   /* 0 for no polynomial */
  PetscReal damping;
} Polynomial;

typedef enum {
  REQUEST_AS_GIVEN,  /* the user's solver */
  REQUEST_CHOLESKY,  /* the user's cholesky, with the package left to us */
  REQUEST_AUTOMATIC, /* all is left to us */
} SubsolveRequest;

/* What earlier values on this pattern have shown */
typedef struct {
  PetscInt  attempt; /* the factorisation that worked last */
  PetscBool indefinite, singular;
  PetscBool hasAir; /* pairams has found gradients that are null vectors */
} SubsolveLessons;

typedef struct {
  KSP                  ksp;
  PetscObject          parent;
  Failure             *failure; /* the parent's */
  int                  index;
  PetscBool            hasReadOptions;
  PetscBool            hasKSPOptions;               /* the user has given some for the nested KSP itself */
  PetscBool            hasOptions, hasMumpsOptions; /* any under its prefix, and those for MUMPS */
  PetscBool            isHandedOut;                 /* the program holds it, and may watch its solves */
  const SubsolveHints *hints;
  SymMatrix            H;
  Mat                  matrix; /* H as the KSP has it */
  PetscBool            paired; /* as a MATPAIRED, else as a MATAIJ */
  SubsolveRequest      request;
  PCType               chosenType; /* what we set, to tell it from what the user sets */
  MatSolverType        chosenPackage;
  DM                   grid;         /* what we give a PCMG: the DMDA of one part */
  PetscInt             chosenLevels; /* and its number of levels, where the user has named none */
  SubsolveLessons      lessons;
  PetscBool            provenIndefinite;
  PetscBool            hasEvenCouplings; /* in a dominant H, and its cycle is one that is known to see every mode of such a matrix */
  PetscBool            outOfMemory;      /* that is why the last build has failed */
  Room                 room;             /* that it has lacked then, if that is known */
  PetscBool            singular;         /* and so is the system */
  PetscReal            shift;            /* the share by which the diagonal of H has been shifted */
  SubsolveDemand       demand;
  Polynomial           polynomial;
  PetscReal            defect;   /* how far a solve is from linear; negative until that is measured */
  PetscBool            inFull;   /* each solve is to be taken to full accuracy, which makes any solver linear */
  PetscBool            holdsAMS; /* PETSc's AMS has been set up, and would not start afresh */
  Vec                  in, out;
  Block                split[2], chebyshev[3];
  char                 reason[MESSAGE_LENGTH]; /* for the choice of its solver */
} Subsolve;

/* Unless it exists */
PetscErrorCode SubsolveCreate(Failure *failure, int index, Subsolve *sub);
/* It takes H over. A solver is still to be built for it. */
PetscErrorCode SubsolveSetMatrix(Subsolve *sub, SymMatrix H, const SubsolveHints *hints);
/* A new reference to the Pmat that the user has put on the nested KSP, or NULL */
PetscErrorCode SubsolveTakeUserMatrix(Subsolve *sub, Mat *matrix);
/* Takes our DMDA back, since a PC of another type may act on one */
PetscErrorCode SubsolveDropGrid(Subsolve *sub);
/* Drops the solver's set-up, and keeps H */
PetscErrorCode SubsolveResetKSP(Subsolve *sub);
PetscErrorCode SubsolveReset(Subsolve *sub);
PetscErrorCode SubsolveDestroy(Subsolve *sub);

/* The PC of the nested KSP */
static inline PC SubsolvePC(const Subsolve *sub)
{
  PC pc = NULL;

  PetscCallAbort(PETSC_COMM_SELF, KSPGetPC(sub->ksp, &pc));
  return pc;
}

/* H may be singular, and its diagonal is shifted a little. A solve then magnifies whatever lies in the null space. */
static inline PetscBool SubsolveIsShifted(const Subsolve *sub)
{
  return (PetscBool)(sub->shift > 0);
}
/* Whether pairams may leave a null space out. Multipliers need it, and a larger shift with it. */
static inline PetscBool SubsolveMayGauge(const Subsolve *sub)
{
  return (PetscBool)(!sub->hints->constrained || !sub->lessons.hasAir);
}
/* By the share that suits the type of its PC */
void SubsolveSetShifted(Subsolve *sub, PetscBool shifted);
/* The share for a singular matrix */
PetscReal ShiftOfSingular(PetscBool constrained);

#endif
