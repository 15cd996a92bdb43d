/*
  Two stages of multigrid for a wave, whose W + T is indefinite. Where the damping is even, another phase makes a definite sum of W and T.
  Where it is not, as with an absorbing wall or layer, the cycle is for a definite stand-in.
*/
#include "gradient/rows.h"
#include "method/substitutes.h"
#include "stages/forecast.h"
#include "stages/splitting.h"

#define LEAST_WAVE_SHARE 0.1  /* of the rows; with fewer, the wave is not why multigrid has been slow */
#define LEAST_LOSS       1e-3 /* a wave with less has resonances that no number of steps is sure to pass */
#define EVEN_LOSS        4    /* times the definite angle: twice what an even damping gives. The phase would magnify more, as in an absorbing wall. */
#define SPATIAL_FRONT    2    /* a factor's operations for each entry, over the root of the rows: about 0.5 in the plane, and 5 in space */

#define GAMG_DENSITY 5 /* the cost of its cycle over that of ours, where there is no hypre */

/* The steps for eight digits, with the probe, as fitted to the waves of the models */
#define STEPS_OF_CYCLE   30   /* with no wave at all; twice as many for a vector field */
#define STEPS_TO_RADIATE 18   /* times the root of the number of modes, where the wave leaves the mesh freely */
#define PLANE_RADIATION  4    /* times as many in the plane, where a layer absorbs over many more cells */
#define STEPS_PER_MODE   5    /* where it does not leave, and each mode has to be found */
#define STEPS_TIMES_LOSS 25   /* or else, where the damping bounds them */
#define STEPS_UNDAMPED   5000 /* so many that this is only for a matrix whose factors do not fit */

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  PetscFunctionBegin;
  PetscCall(SplittingMayBeReplaced(task, applies));
  *applies = (PetscBool)(*applies && !task->hints.gradient);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a grid the rows of edge elements have the sums of a wave too, but a nodal cycle does nothing for them */
static PetscErrorCode Survey(Task *task)
{
  const Pencil *pencil   = &task->problem->normal.pencil;
  Waves        *waves    = &task->facts.waves;
  PetscBool     hasEdges = PETSC_FALSE, areLong;

  PetscFunctionBegin;
  if (task->facts.knowsWaves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilSurveyWaves(pencil, waves));
  if (waves->share > 0) PetscCall(HasRowsOfCurlCurl(waves->stiffPart ? pencil->T : pencil->W, &hasEdges, &areLong));
  if (hasEdges) waves->share = 0;
  task->facts.knowsWaves = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that the wave adds */
static PetscErrorCode CountSteps(const Task *task, PetscReal *steps)
{
  const Waves    *waves  = &task->facts.waves;
  const SymMatrix W      = task->problem->normal.pencil.W;
  const PetscReal byBulk = waves->definiteAngle > 0 ? STEPS_TIMES_LOSS / waves->definiteAngle : PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(TaskEstimateFactor(task, W));
  const PetscBool isSpatial = (PetscBool)(W.pattern->forecast.flops > SPATIAL_FRONT * W.pattern->forecast.entries * PetscSqrtReal(task->size.rows));
  const PetscReal modes     = waves->modesIn[isSpatial ? 3 : 2];
  const PetscReal toRadiate = (isSpatial ? 1 : PLANE_RADIATION) * STEPS_TO_RADIATE * PetscSqrtReal(modes);
  const PetscReal toResound = waves->loss > LEAST_LOSS ? PetscMin(STEPS_PER_MODE * modes, STEPS_TIMES_LOSS / waves->loss) : STEPS_UNDAMPED;

  *steps = PetscMin(PetscMin(byBulk, STEPS_UNDAMPED), PetscMax(toRadiate, toResound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The survey waits until plain multigrid would pay */
static PetscErrorCode GetPrice(Task *task, PetscBool byPhase, PetscReal limit, Price *price)
{
  const Waves *waves = &task->facts.waves;
  PetscReal    steps = PETSC_MAX_REAL;

  PetscFunctionBegin;
  *price = PriceOfMultigrid(&task->size, 1);
  if (price->setUp + price->solve.column >= limit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Survey(task));
  const PetscBool hasWave = (PetscBool)(waves->share >= LEAST_WAVE_SHARE && waves->modesIn[2] >= 1);
  const PetscBool isEven  = (PetscBool)(waves->definiteAngle > 0 && waves->loss <= EVEN_LOSS * waves->definiteAngle);

  if (hasWave && byPhase == isEven) PetscCall(CountSteps(task, &steps));
  steps += (task->hints.isVectorField ? 2 : 1) * STEPS_OF_CYCLE;
  TaskPriceSteps(task, steps, CostOfCycleStep(&task->size, WITH_HYPRE ? 1 : GAMG_DENSITY, (PetscBool)(task->choices->kind == OUTER_HALF_STEP)), price);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, const Method *method, Solver *solver, Outcome *outcome)
{
  PetscFunctionBegin;
  PetscCall(Survey(task));
  PetscCall(BuildScheme(task, method, &task->hints, BuildMultigrid, solver, outcome));
  /* The row sums have shown it, and the nested KSP no longer has a W + T to search */
  if (task->facts.waves.share >= LEAST_WAVE_SHARE) task->facts.indefinite = PETSC_TRUE;
  if (outcome->status == BUILD_UNFIT && !Failed(task->failure)) outcome->why = "gives no definite subsystem";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhasePrice(Task *task, PetscReal limit, Price *price)
{
  return GetPrice(task, PETSC_TRUE, limit, price);
}

static PetscErrorCode PhaseBuild(Task *task, Solver *solver, Outcome *outcome)
{
  PetscFunctionBegin;
  PetscCall(Build(task, &MethodPhase, solver, outcome));
  solver->sum         = &solver->scheme->sub->H;
  solver->half.centre = PairConjugate(solver->scheme->phase);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StagePhase = {"the most definite phase", PETSC_TRUE, Applies, PhasePrice, PhaseBuild, PC_SPLITTING_STAGE_PHASE};

static PetscErrorCode StandInPrice(Task *task, PetscReal limit, Price *price)
{
  return GetPrice(task, PETSC_FALSE, limit, price);
}

static PetscErrorCode StandInBuild(Task *task, Solver *solver, Outcome *outcome)
{
  PetscFunctionBegin;
  PetscCall(Build(task, &MethodStandIn, solver, outcome));
  solver->traits.hidesResonance = PETSC_TRUE;
  solver->half.centre           = MakePair(1, 0);
  solver->full.centre           = PairingHasParts(task->problem->normal.pairing) ? MakePair(0, 1) : MakePair(1, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageStandIn = {"the stand-in", PETSC_TRUE, Applies, StandInPrice, StandInBuild, PC_SPLITTING_STAGE_STAND_IN};
