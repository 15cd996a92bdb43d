#include "sweep/sweep.h"

#define MOST_DRIFT     8  /* with 30, the eddy-current sweeps of the benchmark take a tenth to a fifth more iterations */
#define UNSEEN_DRIFT   2  /* which at most doubles the condition number */
#define HARMLESS_DRIFT 4  /* the estimate of the error bears this, as it does the usual spread of the eigenvalues of M^-1 A */
#define FAIR_TRIAL     12 /* vectors: six solutions, by when K, C and M have shown */
#define FIRST_VECTORS  6  /* three solutions, for a source that moves with the frequency and has yet to show that */
#define LONGEST_PAUSE  16 /* sources; the projections in vain then cost under 1% */

PetscErrorCode SweepReset(Sweep *sweep)
{
  PetscFunctionBegin;
  PetscCall(ReducedReset(&sweep->basis));
  PetscCall(SpanFree(&sweep->span));
  *sweep = (Sweep){.enabled = sweep->enabled, .basis = sweep->basis};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SweepForgetSolver(Sweep *sweep)
{
  sweep->basis.anchor.isSet = PETSC_FALSE;
  sweep->drift              = (Drift){1, 1, 1};
  sweep->growth             = (Growth){0};
  SourcesForgetNorms(&sweep->sources);
}

PetscErrorCode SweepMeetSource(Sweep *sweep, PetscBool transpose, Vec b, PetscReal norm, Source *source)
{
  PetscBool isNear = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SourcesFind(&sweep->sources, b, norm, transpose, source));
  if (source->kinship == SOURCE_LEARNT) PetscFunctionReturn(PETSC_SUCCESS);
  if (!sweep->account.hasHelped) PetscCall(SpanAdd(&sweep->span, b, norm, &isNear));
  source->kinship = isNear ? SOURCE_RELATED : SOURCE_UNRELATED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first frequency of many sources gains nothing, but has to be learnt. So a new source is projected ever more rarely while that is in vain. */
PetscErrorCode SweepMeet(Sweep *sweep, const Problem *problem, PetscBool isOld, Kinship closest, PetscBool *project)
{
  const Account  *account     = &sweep->account;
  const PetscBool knowsSource = (PetscBool)(closest == SOURCE_LEARNT);
  PetscBool       usable      = PETSC_FALSE;

  PetscFunctionBegin;
  *project = (PetscBool)(*project && ReducedSize(&sweep->basis) && AccountIsSolvent(account));
  if (*project && !knowsSource && sweep->paused) {
    sweep->paused--;
    *project = PETSC_FALSE;
  }
  sweep->sparesTrial = (PetscBool)(*project && closest == SOURCE_UNRELATED);
  if (sweep->sparesTrial) *project = PETSC_FALSE;
  sweep->drift = (Drift){1, 1, 1};
  if (*project) PetscCall(ReducedFollow(&sweep->basis, &problem->normal));
  if (!ReducedSize(&sweep->basis)) *project = PETSC_FALSE;
  if (*project || (isOld && SweepMayKeep(sweep))) PetscCall(ReducedMeet(&sweep->basis, problem->A, &usable, &sweep->drift, &sweep->growth.change));
  if (isOld && !(usable && SweepMayKeep(sweep))) sweep->drift = (Drift){PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL};
  sweep->growth.parts  = SketchPartSizes(&sweep->basis.fit.sketch);
  *project             = (PetscBool)(*project && usable);
  sweep->basis.mayCopy = (PetscBool)(account->hasHelped || account->isSweep || (knowsSource && account->projections < FIRST_COPIES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the operator has shrunk, an old solver understates the error by as much */
PetscReal SweepGetTrust(const Sweep *sweep)
{
  return sweep->drift.shrunk > HARMLESS_DRIFT ? HARMLESS_DRIFT / sweep->drift.shrunk : 1;
}

/* Any other change than a scaling may turn a null vector into a mode that the solver leaves out. The drift does not measure constraints. */
PetscErrorCode SweepGetGrowth(Sweep *sweep, const Problem *problem, Solver *solver, PetscReal amplification, PetscBool wasSingular, PetscReal *factor)
{
  const PetscBool isMeasured = (PetscBool)(sweep->drift.parts < PETSC_MAX_REAL && !problem->normal.carriesMultipliers);
  const PetscBool isScaled   = (PetscBool)(PairSize(sweep->growth.change.ofAnyRow) == 0);

  PetscFunctionBegin;
  *factor = isMeasured && isScaled ? 1 : PETSC_MAX_REAL;
  if (isMeasured && !isScaled && !wasSingular) PetscCall(GrowthGetFactor(&sweep->growth, solver, problem->A, amplification, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepMoveBaseline(Sweep *sweep, const Problem *problem)
{
  PetscFunctionBegin;
  if (!SweepMayKeep(sweep)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReducedMoveBaseline(&sweep->basis, problem->A));
  sweep->growth = (Growth){.hasMoved = PETSC_TRUE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the fixed rows alone, for the other unknowns as they are. The basis has no part in those rows. */
static PetscErrorCode RelaxFixedRows(Problem *problem, Operator op, PetscBool fromZero, PetscInt count, const Vec b[], const Vec x[])
{
  Vec work;

  PetscFunctionBegin;
  PetscCall(ProblemFollowOperator(problem, PETSC_TRUE));
  PetscCall(VecDuplicate(b[0], &work));
  for (PetscInt c = 0; c < count; c++) {
    if (!fromZero) PetscCall(OperatorResidual(op, b[c], x[c], work));
    PetscCall(ColumnsSolveFixedRows(&problem->columns, op.transpose, fromZero ? b[c] : work, work));
    PetscCall(VecAXPY(x[c], 1, work));
  }
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(Sweep *sweep, Problem *problem, Operator op, PetscReal tolerance, PetscInt count, const Vec b[], const Vec x[])
{
  const FixedRows *fixed        = &problem->normal.fixed;
  const PetscBool  dependOnRest = (PetscBool)(problem->normal.multipliers || (fixed->globalCount && fixed->coupled && (fixed->anyPenalised || op.transpose)));
  PetscBool        hasValues    = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < count && !hasValues; c++) PetscCall(ColumnsHasFixedValues(&problem->columns, op.transpose, b[c], &hasValues));
  if (hasValues) PetscCall(RelaxFixedRows(problem, op, PETSC_TRUE, count, b, x));
  PetscCall(ReducedSolve(&sweep->basis, op, tolerance, (PetscBool)!hasValues, count, b, x));
  if (dependOnRest) PetscCall(RelaxFixedRows(problem, op, PETSC_FALSE, count, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess has no iteration that would carry the multipliers along, so their rows are solved on their own in any case */
PetscErrorCode SweepProject(Sweep *sweep, Problem *problem, Operator op, PetscReal tolerance, PetscInt count, const Vec b[], const Vec x[])
{
  System         *normal  = &problem->normal;
  const PetscBool carries = normal->carriesMultipliers;

  PetscFunctionBegin;
  normal->carriesMultipliers = PETSC_FALSE;
  PetscCall(Project(sweep, problem, op, tolerance, count, b, x));
  normal->carriesMultipliers = carries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SweepGetBudget(const Sweep *sweep, const Size *size, const Traits *traits, const Record *record)
{
  const PetscBool tooOld = (PetscBool)(PetscMax(sweep->drift.parts, sweep->drift.shrunk) > MOST_DRIFT);

  return tooOld ? 0 : AccountGetBudget(&sweep->account, size, traits, record);
}

PetscErrorCode SweepKeepsUnseen(Sweep *sweep, const Problem *problem, PetscBool *keeps)
{
  PetscBool project = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SweepMeet(sweep, problem, PETSC_TRUE, SOURCE_UNRELATED, &project));
  *keeps = (PetscBool)(PetscMax(sweep->drift.shrunk, 1) <= UNSEEN_DRIFT / PetscMax(sweep->drift.grown, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepNoteSolver(Sweep *sweep, const Problem *problem)
{
  PetscBool isCurrent = PETSC_FALSE;

  PetscFunctionBegin;
  if (sweep->enabled && !SweepMayKeep(sweep)) PetscCall(ProblemIsCurrent(problem, &isCurrent));
  if (isCurrent) PetscCall(ReducedSetAnchor(&sweep->basis, &problem->normal, problem->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A basis that has never helped, with no sign of a sweep, only makes the next try dearer */
PetscErrorCode SweepRecordSolve(Sweep *sweep, const Size *size, const Traits *traits, PetscBool knewSource, Record record)
{
  PetscFunctionBegin;
  record.recurring = SourcesCountRecurring(&sweep->sources);
  record.isSweep   = (PetscBool)(knewSource && sweep->basis.fit.isCombination);
  AccountRecordSolve(&sweep->account, size, traits, &record);
  const Effort effort = ReducedTakeEffort(&sweep->basis);

  if (record.projected) AccountCharge(&sweep->account, size, effort); /* else it was for the drift */
  else if (sweep->sparesTrial) sweep->account.projections++;
  else PetscFunctionReturn(PETSC_SUCCESS);
  if (!knewSource) {
    sweep->paused = record.share < USEFUL_SHARE ? sweep->pause : 0;
    sweep->pause  = record.share < USEFUL_SHARE ? PetscMin(2 * sweep->pause + 1, LONGEST_PAUSE) : 0;
  }
  const PetscBool signsOfSweep = (PetscBool)(sweep->account.hasHelped || record.isSweep || record.recurring > 1);

  if (!signsOfSweep && ReducedSize(&sweep->basis) >= FAIR_TRIAL) PetscCall(ReducedEmpty(&sweep->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Many sources for one operator may all come again. Where each has an operator of its own, a few are enough until they show a relation. */
PetscErrorCode SweepLearn(Sweep *sweep, const Problem *problem, const Size *size, PetscBool transpose, Source source, Vec x)
{
  const PetscBool isStray = (PetscBool)(source.kinship == SOURCE_UNRELATED && !sweep->account.sharesValues && ReducedSize(&sweep->basis) >= FIRST_VECTORS);

  PetscFunctionBegin;
  if (x && !isStray && AccountIsSolvent(&sweep->account)) {
    PetscCall(ReducedLearn(&sweep->basis, &problem->normal, transpose, x));
    AccountCharge(&sweep->account, size, ReducedTakeEffort(&sweep->basis));
    source.kinship = SOURCE_LEARNT;
  }
  SourcesRecord(&sweep->sources, source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepDescribe(const Sweep *sweep, char text[], size_t size)
{
  const Reduced *basis   = &sweep->basis;
  const Account *account = &sweep->account;
  const int      copies  = basis->terms.summands->copy ? basis->terms.count : 0;

  PetscFunctionBegin;
  if (!basis->most) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TextAppend(text, size, "basis: %" PetscInt_FMT " of at most %" PetscInt_FMT " real vectors, and the projections of %d fixed matri%s%s\n",
                       ReducedSize(basis), basis->most, copies, copies == 1 ? "x" : "ces", AccountIsSolvent(account) ? "" : "; paused, since it has not paid"));
  PetscCall(TextAppend(text, size, "basis: %" PetscInt_FMT " of %" PetscInt_FMT " solves needed no iteration, and it has saved about %.0f iterations\n",
                       account->spared, account->solves, (double)account->savedSteps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
