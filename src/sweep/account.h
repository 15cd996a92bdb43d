/*
  The one account of what reuse costs and saves. An old solver may waste as much work as a new one would cost, which bounds the loss at
  a factor of two. The basis may spend what it has saved, and a small share of the work of the solves.
*/
#ifndef TSCSP_ACCOUNT_H
#define TSCSP_ACCOUNT_H

#include "reduced/reduced.h"
#include "stages/prices.h"
#include "stages/solver.h"

/* Shares of the digits. A guess that gives less than the first is no help. After one that gives the second, the next may need no iteration. */
#define USEFUL_SHARE 0.1
#define NARROW_SHARE 0.85

#define FIRST_COPIES 3 /* K, C and M. Only the projection after them shows whether the operators are a sweep. */

/* Of one solve */
typedef struct {
  PetscInt  columns, iterations;
  PetscInt  oldSteps, extraSteps; /* of those: with a solver for earlier values, and beyond the tolerance */
  PetscBool projected;            /* it has tried the basis */
  PetscReal share;                /* of the digits, that this has given in the worst column */
  PetscBool isSweep;              /* its source has come before, and its operator is made of earlier ones */
  PetscBool kept, unread;         /* it has ended with the old solver, and without reading the new values at all */
  PetscInt  recurring;            /* the sources that have come more than once */
} Record;

typedef struct {
  PetscReal freshSteps;      /* of a solve from zero with a new solver */
  PetscReal excess;          /* the work of the old solver over that of new ones */
  PetscReal balance, credit; /* of the basis, which may be overdrawn up to the credit */
  PetscBool hasNewValues;    /* no solve has had them yet */
  PetscBool sharesValues;    /* some values have had several right-hand sides */
  PetscBool isSweep, hasHelped;
  PetscInt  projections;
  PetscInt  solves, spared; /* in all, and without an iteration */
  PetscReal savedSteps;
} Account;

static inline PetscBool AccountIsSolvent(const Account *account)
{
  return (PetscBool)(account->balance >= -account->credit || account->projections <= FIRST_COPIES);
}

/* The iterations after which a solve should give the old solver up; zero if it should not try that */
PetscInt AccountGetBudget(const Account *account, const Size *size, const Traits *traits, const Record *record);
void     AccountRecordSolve(Account *account, const Size *size, const Traits *traits, const Record *record);
void     AccountCharge(Account *account, const Size *size, Effort effort);

#endif
