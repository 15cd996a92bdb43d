/* What the user has named. The stages and the route only read it. */
#ifndef TSCSP_CHOICES_H
#define TSCSP_CHOICES_H

#include "method/scheme.h"
#include "method/hints.h"

/* The kind of iteration around the solver */
typedef enum {
  OUTER_KRYLOV,
  OUTER_NORMAL, /* CG on the normal equation */
  OUTER_STATIONARY,
  OUTER_POLYNOMIAL, /* it relies on bounds for the spectrum */
  OUTER_HALF_STEP   /* a Krylov method on the first subsystem alone */
} OuterKind;

typedef struct {
  const Method    *method;
  PetscReal        alpha, omega; /* zero if not given */
  Mat              V, standIn;
  SystemInput      input;
  Geometry         geometry;
  PCSplittingStage stage;          /* the one to keep to; zero leaves it to the route */
  PetscInt         factorLimit;    /* -pc_splitting_factor_limit, or PETSC_DECIDE */
  PetscReal        memoryBudget;   /* -pc_splitting_memory_budget in bytes, or zero */
  PetscBool        fallback;       /* -pc_splitting_fallback */
  OuterKind        kind;           /* of the last solve */
  PetscBool        namesIteration; /* that had a named acceleration */
  PetscBool        namesSolver;    /* the first nested KSP has a PC of the user's */
  PetscBool        namesInnerKSP;  /* or an iteration */
  /* The nested KSPs, which a program may hold before any set-up. The last is the error estimator's. */
  Subsolve *nested;
} Choices;

/* An iteration that is not a Krylov method diverges where the preconditioner is poor */
static inline PetscBool OuterIsKrylov(OuterKind kind)
{
  return (PetscBool)(kind != OUTER_STATIONARY && kind != OUTER_POLYNOMIAL);
}

/* Who names a method, a parameter, a solver or an iteration gets it, and no direct solver or other preconditioner in its place */
static inline PetscBool ChoicesAllowDirect(const Choices *choices)
{
  const PetscBool namesMethod    = (PetscBool)(strcmp(choices->method->name, PCTSCSP) != 0 || choices->alpha > 0 || choices->standIn);
  const PetscBool namesIteration = (PetscBool)(choices->namesIteration || !OuterIsKrylov(choices->kind));

  return (PetscBool)((choices->fallback || choices->stage) && !namesMethod && !namesIteration && !choices->namesSolver && !choices->namesInnerKSP);
}

/* The user's budget is for factors. It leaves no limit on the rest but those of the process. */
static inline PetscReal ChoicesGetBudgetOfIteration(const Choices *choices)
{
  return choices->memoryBudget > 0 ? PETSC_MAX_REAL : 0;
}

#endif
