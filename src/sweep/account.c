#include "sweep/account.h"

/*
  What the basis may lose: a share of the work of the solves, and to get started a share of the work of one frequency. That keeps the
  loss below a tenth over 20 solves. Once the operators have shown a sweep, a gain is all but sure, and it gets four times as much.
*/
#define ALLOWANCE   0.015
#define CREDIT      0.3
#define SWEEP_BONUS 4

#define SAVINGS       10 /* frequencies' worth that it may keep, since rebuilding a full basis takes several at once */
#define COPY_PRODUCTS 8  /* timed: a copy of the operator, with the first touch of its memory */
#define START_STEPS   2  /* that a Krylov method takes to reach its rate, however few digits it has to gain */

/* With a solver that was built lately. New factors too are old ones at the very next values. */
static PetscReal FairSteps(const Account *account, const Traits *traits, PetscReal share)
{
  return traits->isDirect ? START_STEPS : PetscMin(account->freshSteps, (1 - share) * account->freshSteps + START_STEPS);
}

/* An old direct solver is a poor preconditioner, and so needs a useful guess */
PetscInt AccountGetBudget(const Account *account, const Size *size, const Traits *traits, const Record *record)
{
  const PetscReal setUp = traits->buildCost + (record->share < USEFUL_SHARE ? 0 : CostOfReading(size));

  if (account->excess >= setUp || (traits->isDirect && record->share < USEFUL_SHARE)) return 0;
  return (PetscInt)(FairSteps(account, traits, record->share) + setUp / CostOfColumns(traits->stepCost, record->columns));
}

void AccountRecordSolve(Account *account, const Size *size, const Traits *traits, const Record *record)
{
  const PetscReal step = CostOfColumns(traits->stepCost, record->columns), setUp = CostOfReading(size) + traits->buildCost;
  const PetscReal bonus      = account->isSweep ? SWEEP_BONUS : 1;
  const PetscBool showsFresh = (PetscBool)(record->iterations && !record->oldSteps && record->share <= 0.5);
  PetscReal       gain       = bonus * ALLOWANCE * (record->iterations * step + (record->kept || !account->hasNewValues ? 0 : setUp));

  if (showsFresh || traits->isDirect) account->freshSteps = traits->isDirect ? 1 : record->iterations / (1 - record->share);
  /* Without the basis, a splitting would have been kept too */
  if (record->unread && account->hasNewValues) gain += traits->isDirect ? setUp : CostOfReading(size);
  if (record->projected) {
    gain += record->share * account->freshSteps * step - (record->iterations ? record->columns * CostOfProduct(size) : 0); /* a miss has cost a residual */
    account->savedSteps += record->columns * PetscClipInterval(account->freshSteps - record->iterations, 0, record->share * account->freshSteps);
    account->spared += record->iterations ? 0 : record->columns;
    account->hasHelped = (PetscBool)(account->hasHelped || record->share >= USEFUL_SHARE);
    account->isSweep   = record->isSweep;
    account->projections++;
  }
  const PetscReal frequency = account->freshSteps * step * PetscMax(1.0, (PetscReal)record->recurring / record->columns) + setUp;
  const PetscReal lostSteps = record->oldSteps ? record->oldSteps - record->extraSteps - FairSteps(account, traits, record->share) : 0;

  account->credit       = (account->isSweep ? SWEEP_BONUS : 1) * CREDIT * frequency;
  account->balance      = PetscMin(account->balance + gain, SAVINGS * frequency);
  account->excess       = record->kept ? PetscMax(account->excess + lostSteps * step, 0) : 0;
  account->sharesValues = (PetscBool)(account->sharesValues || !account->hasNewValues || record->columns > 1);
  account->hasNewValues = PETSC_FALSE;
  account->solves += record->columns;
}

void AccountCharge(Account *account, const Size *size, Effort effort)
{
  account->balance -= (effort.products + COPY_PRODUCTS * effort.copies) * CostOfProduct(size) + effort.reads * CostOfRealVector(size);
}
