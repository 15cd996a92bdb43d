#include "control/ledger.h"

/*
  What the basis may lose: a share of the work of the solves, and to get started a share of the work of one frequency. The aim is
  a loss below a tenth over 20 solves. It gets more once the operators have shown a sweep, where a gain is all but sure.
*/
#define ALLOWANCE       0.015
#define CREDIT          0.3
#define SWEEP_ALLOWANCE 0.06
#define SWEEP_CREDIT    1
#define SAVINGS         10 /* frequencies' worth that it may keep; rebuilding a full basis takes several at once */

#define COPY_PRODUCTS 8   /* a copy of the operator, with the first touch of its memory */
#define START_STEPS   2   /* what an iteration takes to find its pace, however few digits it has to gain */
#define MISS_STEPS    5   /* what a miss costs beside its iterations: the looks, and the new vectors */
#define TELLING_SHARE 0.5 /* a solve that had so many of the digits to gain shows what all would take */
#define MOST_WINNINGS 1   /* set-ups, that old factors may lose again */
#define FIRST_COPIES  3   /* K, C and M */
#define LONGEST_PAUSE 16

PetscBool LedgerAdmitsCopies(const Ledger *ledger, PetscBool learnt)
{
  return (PetscBool)(ledger->hasHelped || ledger->isSweep || (learnt && ledger->projections < FIRST_COPIES));
}

PetscBool LedgerAdmitsNewSource(Ledger *ledger)
{
  if (!ledger->paused) return PETSC_TRUE;
  ledger->paused--;
  return PETSC_FALSE;
}

/* The first frequency of many sources gains nothing, but has to be learnt. So its solves spend little on projections. */
void LedgerRecordNewSource(Ledger *ledger, PetscReal share)
{
  ledger->paused = share < USEFUL_SHARE ? ledger->pause : 0;
  ledger->pause  = share < USEFUL_SHARE ? PetscMin(2 * ledger->pause + 1, LONGEST_PAUSE) : 0;
}

static PetscReal SetUp(const Tariff *tariff)
{
  return tariff->reading + tariff->renewal;
}

/* The steps that a miss would take had the solvers been renewed lately. New factors are old ones at the very next operator. */
static PetscReal FairSteps(const Ledger *ledger, const Tariff *tariff, PetscReal share)
{
  if (tariff->direct > 0) return PetscMax(ledger->firstSteps, START_STEPS * tariff->direct / tariff->step);
  return PetscMin(ledger->plainSteps, (1 - share) * ledger->plainSteps + START_STEPS);
}

/* Old solvers may waste what new ones cost, over all their solves and within any one. Old factors get a wide miss only while they have not lost. */
PetscInt LedgerGetBudget(const Ledger *ledger, const Tariff *tariff, PetscInt columns, PetscReal share)
{
  const PetscBool direct = (PetscBool)(tariff->direct > 0), tooWide = (PetscBool)(share < (direct && ledger->winnings < 0 ? NARROW_SHARE : USEFUL_SHARE));
  const PetscReal fair = direct ? 0 : FairSteps(ledger, tariff, share);

  return tooWide || ledger->excess >= SetUp(tariff) ? 0 : (PetscInt)(fair + SetUp(tariff) / (columns * tariff->step));
}

static void RecordOldSolve(Ledger *ledger, const Tariff *tariff, const Posting *posting, PetscInt columns)
{
  const PetscReal steps = posting->oldSteps - posting->extraSteps;
  PetscReal       lost  = 0;

  if (tariff->direct == tariff->step && ledger->firstSteps == 0) ledger->firstSteps = steps;
  if (posting->oldSteps) lost = posting->needless ? posting->oldSteps + MISS_STEPS : steps - FairSteps(ledger, tariff, posting->share);
  /* The test of each start would be dearer with factors */
  if (tariff->direct > 0) lost += 1 - tariff->direct / tariff->step;
  ledger->excess = PetscMax(ledger->excess + lost * columns * tariff->step, 0);
}

void LedgerRecordSolve(Ledger *ledger, const Tariff *tariff, const Posting *posting, PetscInt columns, PetscInt iterations, PetscBool behind)
{
  const PetscBool direct = (PetscBool)(tariff->direct > 0), telling = (PetscBool)(iterations && !posting->oldSteps && 1 - posting->share >= TELLING_SHARE);
  const PetscReal step = columns * tariff->step;
  const PetscReal work = iterations * step + ledger->readings * tariff->reading + ledger->renewals * tariff->renewal;

  if (telling && !direct) ledger->plainSteps = iterations / (1 - posting->share);
  const PetscReal plainSteps = direct ? tariff->direct / tariff->step : ledger->plainSteps;
  const PetscReal plain      = plainSteps * PetscMax(columns, posting->recurring) * tariff->step + SetUp(tariff);

  const PetscReal spared = !behind || !ledger->postponed ? 0 : direct ? SetUp(tariff) : tariff->reading;
  PetscReal       gain   = spared + (ledger->isSweep ? SWEEP_ALLOWANCE : ALLOWANCE) * work;

  if (direct) ledger->winnings = PetscMin(ledger->winnings + spared - posting->oldSteps * step, MOST_WINNINGS * SetUp(tariff));
  if (posting->projected) {
    /* A start that has missed has cost a look */
    gain += (posting->share * plainSteps - (iterations > 0)) * step;
    ledger->savedSteps += columns * PetscClipInterval((direct ? 1 : plainSteps) - iterations, 0, posting->share * plainSteps);
    if (!iterations) ledger->spared += columns;
    if (posting->share >= USEFUL_SHARE) ledger->hasHelped = PETSC_TRUE;
    ledger->isSweep = posting->isSweep;
    ledger->projections++;
  }
  ledger->solves += columns;
  ledger->limit   = (ledger->isSweep ? SWEEP_CREDIT : CREDIT) * plain;
  ledger->balance = PetscMin(ledger->balance + gain, SAVINGS * plain);
  if (ledger->renewals) ledger->excess = ledger->firstSteps = 0;
  if (behind) RecordOldSolve(ledger, tariff, posting, columns);
  ledger->readings = ledger->renewals = ledger->postponed = 0;
}

void LedgerCharge(Ledger *ledger, const Tariff *tariff, Effort effort)
{
  ledger->balance -= (effort.products + COPY_PRODUCTS * effort.copies) * tariff->product + effort.reads * tariff->vector;
}
