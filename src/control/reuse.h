/*
  -pc_splitting_reuse. The decisions rest on iteration counts and on a model of the set-up's cost, never on a clock,
  so every rank and every run takes the same.
*/
#ifndef TSCSP_REUSE_H
#define TSCSP_REUSE_H

#include "method/scheme.h"

/* How far the subsystem matrix may move, as a ratio of quadratic forms: with iteration counts to go by, and without */
#define DRIFT_WATCHED   30
#define DRIFT_UNWATCHED 2

/* The accounts, in outer iterations */
typedef struct {
  PetscBool enabled;
  PetscReal setUpCost;                /* of new solvers */
  PetscReal freshSolve;               /* one solve on the operator that they were built for */
  PetscReal current, previous, total; /* on this operator, on the one before, and since the set-up, which is included */
  PetscReal excess;                   /* on this operator, over fresh solvers */
  PetscInt  operators, pause, paused; /* since the set-up; how many operators go without reuse after it has lost, and are left */
  Block     smooth[MOST_SUBSYSTEMS];
} Reuse;

/* Opens the accounts of new solvers. With halfStep an iteration makes one solve only. */
PetscErrorCode ReuseStart(Reuse *reuse, const Scheme *scheme, PetscBool halfStep);
PetscErrorCode ReuseFree(Reuse *reuse);
/* Whether solvers that are in working order should serve the new operator too */
PetscErrorCode ReuseDecide(Reuse *reuse, Scheme *scheme, PetscBool *keep);
/* The iterations after which a solve of so many columns should give stale solvers up */
PetscInt ReuseBudget(const Reuse *reuse, PetscInt columns);
void     ReuseRecord(Reuse *reuse, PetscBool stale, PetscInt columns, PetscInt iterations);
/* Notes that a solve has given them up */
void ReuseRecordLoss(Reuse *reuse);

#endif
