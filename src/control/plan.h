/*
  "Which step of the route next, and does it pay?" We move on once the work that a dearer solver would have saved exceeds its
  set-up. That bounds the loss at a factor of about two, whatever is still to come.
*/
#ifndef TSCSP_PLAN_H
#define TSCSP_PLAN_H

#include "control/cost.h"

typedef struct {
  const System *system;
  Failure      *failure;
  PetscBool     mayFactorWhole; /* the user has named nothing that rules it out */
  Costs         costs;
  PetscReal     spent, solves;          /* at this stage and on this operator, in the solves that have ended */
  char          noRoom[MESSAGE_LENGTH]; /* why this operator cannot be factored, once that is known */
  PetscBool     toldOfRoom;
} Plan;

/* What staying at the present stage would cost */
typedef struct {
  PetscReal work; /* in this solve */
  PetscInt  columns;
  PetscBool urgent; /* it has failed, or will not end in time, so any price will do */
} Stake;

/* Of LDL^T of the pencil, or of LU of the operator where that is needed or cheaper */
PetscErrorCode PlanGetWholePrice(const Plan *plan, Price *price, PetscBool *byLU);
/* Rules out any factorisation of this operator. The user is told, once. */
PetscErrorCode PlanRecordNoRoom(Plan *plan, PetscReal bytes, PetscReal room);
/* STAGE_WHOLE if that fits and costs less than what counts as spent, and else STAGE_NONE */
PetscErrorCode PlanFindWhole(Plan *plan, Subsolve *sub, Stage *next);
/* STAGE_NONE if it is best to stay, or there is nowhere to go */
PetscErrorCode PlanFindNext(Plan *plan, Subsolve *sub, Stake stake, Stage *next);
/* Finds what the factors would cost, if there is room for the analysis */
PetscErrorCode PlanForesee(const Plan *plan, const Subsolve *sub);
/* Whether so many solves have been made with LDL^T by MUMPS that the quicker ones of UMFPACK would have paid for its LU */
PetscErrorCode PlanPrefersUmfpack(const Plan *plan, PetscBool *prefers);

#endif
