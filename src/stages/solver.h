/* A solver: an M^-1 that a stage has built, in a form of its own, and what the rest may know of it. */
#ifndef TSCSP_SOLVER_H
#define TSCSP_SOLVER_H

#include "method/scheme.h"
#include "method/schur.h"
#include "stages/prices.h"
#include "system/problem.h"

/* Costs are in the unit of prices.h */
typedef struct {
  PetscBool  isDirect;
  PetscBool  isSubstitute;    /* it is another preconditioner than the user's method, and no direct solver */
  MatVersion factored;        /* the matrix of a direct solver */
  PetscBool  followsOperator; /* that matrix is the operator, whose changes PCSetUp() does not see */
  PetscBool  isLinear;        /* it is known to be a fixed linear operator */
  PetscBool  isSymmetric;     /* so is its half step, and complex symmetric too */
  PetscBool  isShifted;       /* its diagonal is, and so it magnifies a null space by far */
  PetscBool  isSingular;      /* it has found the system to be */
  PetscBool  isProvisional;   /* its factors may give no digits on some b. A solve that shows this gets other ones. */
  PetscBool  isPublished;     /* it makes the iteration one of the paper's, which stop on the true residual */
  PetscBool  isReplaceable;   /* a later stage may be faster. That is not so where the method itself is slow. */
  PetscBool  hidesNoMode;     /* of the matrix that it was built for: M^-1 A has no small eigenvalue, so it needs no probe */
  PetscBool  masksWeakModes;  /* it takes modes for null vectors that may only be weak, and leaves x as it is in those */
  PetscBool  hidesResonance;  /* it magnifies other modes than those near one, and the damping is uneven. So a probe holds for one operator only. */
  PetscBool  squaresErrors;   /* its estimate multiplies two solves, so it understates an error by the square of what the half step does */
  PetscReal  gradientShift;   /* of the diagonal, if a gradient is attached. Weaker modes are taken for a null space. */
  PetscReal  solvesPerStep;
  Cost       stepCost;     /* of an iteration */
  PetscReal  buildCost;    /* of a set-up for new values */
  PetscReal  firstUseCost; /* of the Schur complement of a border */
} Traits;

typedef struct Solver Solver;

struct Solver {
  Columns         *columns;        /* into its form */
  Core             full, half;     /* M^-1 without the border, and its first half step. A direct solver has the same in both. */
  PanelsOperator   halfOnPanels;   /* the half step without the border, with the data as its context; NULL unless that is faster */
  PetscBool        usesHalf;       /* the iteration does, and then so does the estimate of the error */
  Schur            ofFull, ofHalf; /* the Schur complements of a border, each built when first used */
  Scheme          *scheme;         /* NULL unless it is a splitting */
  const SymMatrix *sum;            /* W + T as it was read, or their sum at another phase, if that is what the half step solves with; else NULL */
  Traits           traits;
  void            *data;

  /* Before each solve, since the user may have changed a nested KSP. It may be NULL. */
  PetscErrorCode (*prepare)(Solver *solver);
  /* Keeps what it has built for the new values that its form now has, if those fit. It is NULL if they never do. */
  PetscErrorCode (*update)(Solver *solver, PetscBool *fits);
  /* Estimates the error where M^-1 r cannot; else NULL */
  PetscErrorCode (*estimate)(Solver *solver, PetscBool transpose, Block r, Block z);
  /* Appends lines of text */
  PetscErrorCode (*describe)(const Solver *solver, char text[], size_t size);
  PetscErrorCode (*destroy)(Solver *solver);
};

PetscErrorCode SolverDestroy(Solver **solver);
/* After a change of its operators */
PetscErrorCode SolverResetBorder(Solver *solver);
/* z = M^-1 r in its form, and the same for the half step */
PetscErrorCode SolverApply(Solver *solver, PetscBool transpose, Block r, Block z);
PetscErrorCode SolverApplyHalf(Solver *solver, PetscBool transpose, Block r, Block z);
/* Replaces residuals of the user's by estimates of their errors */
PetscErrorCode SolverEstimateErrors(void *solver, PetscBool transpose, PetscInt count, const Vec v[]);
/* The same by the half step, whichever the iteration has */
PetscErrorCode SolverEstimateByHalfStep(void *solver, PetscBool transpose, PetscInt count, const Vec v[]);
/* Whether it is a direct solver of this matrix, as it is now */
PetscErrorCode SolverInverts(const Solver *solver, Mat A, PetscBool *inverts);
/* Whether the user has left its nested solvers as they were built */
PetscErrorCode SolverIsIntact(const Solver *solver, PetscBool *intact);
/* Records on every rank that a nested solve has failed on any */
PetscErrorCode SolverAgree(Solver *solver);
/* The loosest tolerance of an inner iteration, and the type of that iteration; zero and NULL without one */
PetscErrorCode SolverGetInnerTolerance(const Solver *solver, PetscReal *tolerance, KSPType *type);

/* It has found the system to be singular, and holds it with a diagonal shift */
static inline PetscBool SolverIsShiftedSingular(const Solver *solver)
{
  return (PetscBool)(solver->traits.isSingular && solver->traits.isShifted);
}

/* Its factors have given no digits on noise. They serve a direct solve that is judged, and are no preconditioner. */
static inline PetscBool SolverIsDoubtful(const Solver *solver)
{
  return (PetscBool)(solver->traits.isSingular && solver->traits.isProvisional);
}

static inline int SolverCountSubsystems(const Solver *solver)
{
  return solver && solver->scheme ? solver->scheme->count : 0;
}

#endif
