/*
  "Does the basis pay?" It may spend what it has saved, and a small share of the work of the solves. That bounds the loss where it does
  not help. The ledger also says how long a solve may iterate with the solvers of an earlier operator.
*/
#ifndef TSCSP_LEDGER_H
#define TSCSP_LEDGER_H

#include "reduced/reduced.h"

/* What things cost with the present solvers, in the unit of cost.h */
typedef struct {
  PetscReal step;             /* of an iteration, for one column */
  PetscReal reading, renewal; /* of the operator into the normal form, and of the solvers */
  PetscReal direct;           /* one solve with new solvers, if those would be factors of the whole matrix; else zero */
  PetscReal product, vector;  /* with the operator, and with one vector of the basis */
} Tariff;

/* What the basis has done for one solve */
typedef struct {
  PetscBool projected;
  PetscReal share;      /* of the digits, that the start has given in the worst column */
  PetscBool isSweep;    /* its source has come before, and its operator is made of earlier ones */
  PetscBool needless;   /* it has missed, but new solvers might have accepted it */
  PetscInt  recurring;  /* the sources of the sweep that have come more than once */
  PetscInt  oldSteps;   /* of the iterations, those with the solvers of an earlier operator */
  PetscInt  extraSteps; /* and those beyond the tolerance */
} Posting;

typedef struct {
  PetscReal balance, limit;                /* it may be overdrawn up to the limit */
  PetscBool isSweep;                       /* as the last projection has found */
  PetscInt  projections;                   /* so far */
  PetscBool hasHelped;                     /* one of them has */
  PetscReal plainSteps;                    /* of a solve from zero with new subsystem solvers */
  PetscReal excess;                        /* the work of old solvers over new ones, since the last set-up */
  PetscReal winnings;                      /* the factorisations that old solvers have spared, less their iterations */
  PetscReal firstSteps;                    /* of the first solve that has iterated with them as old ones */
  PetscInt  readings, renewals, postponed; /* since the last solve */
  PetscInt  pause, paused;                 /* how many new sources go without a projection after one has gained nothing, and are left */

  PetscInt  solves, spared; /* in all, and without an iteration */
  PetscReal savedSteps;
} Ledger;

/* Shares of the digits. A start that gives less than the first is no help. After one that gives the second, the next may need no iteration. */
#define USEFUL_SHARE 0.1
#define NARROW_SHARE 0.85

static inline PetscBool LedgerIsSolvent(const Ledger *ledger)
{
  return (PetscBool)(ledger->balance >= -ledger->limit);
}

/* Whether copies of the operators are likely to pay, at a projection for a source that it has learnt from or not */
PetscBool LedgerAdmitsCopies(const Ledger *ledger, PetscBool learnt);
/* Whether a source that the basis has not learnt from gets a projection */
PetscBool LedgerAdmitsNewSource(Ledger *ledger);
void      LedgerRecordNewSource(Ledger *ledger, PetscReal share);
/* The iterations after which a solve with such a start should give old solvers up; zero if it should not try them */
PetscInt LedgerGetBudget(const Ledger *ledger, const Tariff *tariff, PetscInt columns, PetscReal share);
/* With behind, it has ended without a set-up for its operator */
void LedgerRecordSolve(Ledger *ledger, const Tariff *tariff, const Posting *posting, PetscInt columns, PetscInt iterations, PetscBool behind);
void LedgerCharge(Ledger *ledger, const Tariff *tariff, Effort effort);

#endif
