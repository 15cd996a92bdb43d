#include "control/watch.h"
#include "control/tariff.h"
#include "subsolve/traits.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#define FIRST_JUDGEMENT 4 /* steps of a round */

/* A plateau often ends in a plunge. So we expect at most so many times the iterations so far, and more of an indefinite subsystem. */
#define HORIZON            4
#define INDEFINITE_HORIZON 16

#define REGRET 0.5 /* the share of the work so far that counts too, which bounds the loss where the predictions stay too hopeful */

#define HOPELESS 200 /* iterations with a factored subsystem, where definite W and T take 20 */
/* The norms of a singular system must gain this share in so many steps */
#define LEAST_GAIN 0.05
#define PATIENCE   50

/* A stationary method, or one with a shift, is slow whatever solves its subsystems. An operator that is newer than the PC is the user's choice. */
static PetscErrorCode MayMove(const Supervisor *sup, PetscBool *may)
{
  const Splitting *s = sup->splitting;
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)s->pc->pmat, &state));
  const PetscBool current = (PetscBool)(!SplittingIsOld(s) && s->pc->pmat == s->system.matrix && state == s->system.matrixState);

  *may = (PetscBool)(current && s->scheme.count && s->scheme.sub->stage != STAGE_NONE && !OuterIsFragile(s->kind) && !s->scheme.method->shifted);
  if (*may) PetscCall(SubsolveIsPreonly(s->scheme.sub, may));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal WorkOfStep(const Supervisor *sup)
{
  return sup->stopping.count * SplittingGetCostOfStep(sup->splitting, &sup->splitting->route.plan.costs, sup->wary);
}

PetscReal WatchGetWork(const Supervisor *sup)
{
  const Splitting *s = sup->splitting;

  return s->scheme.count && s->scheme.sub->stage != STAGE_NONE && !Failed(&s->failure) ? (sup->iterations - sup->watch.since) * WorkOfStep(sup) : 0;
}

/* Of the worst column. The estimate falls more steadily than the residual, so it counts half where the iteration has it. */
static PetscReal Distance(const Supervisor *sup)
{
  PetscReal worst = 0;

  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    const Track    *track    = &sup->tracks[c];
    const Goal     *goal     = &sup->stopping.goals[c];
    const PetscReal aim      = sup->judges ? track->aim : sup->ksp->rtol * PetscMax(sup->ksp->rnorm0, track->start);
    const PetscReal estimate = goal->tolerance * goal->ofB.estimate;
    PetscReal       distance;

    if (goal->met || !(track->norm > 0)) continue;
    distance = PetscLogReal(track->norm / PetscMax(aim, PETSC_MACHINE_EPSILON * track->norm));
    if (track->estimate > 0 && estimate > 0) distance = (distance + PetscLogReal(track->estimate / estimate)) / 2;
    worst = PetscMax(worst, distance);
  }
  return worst;
}

/* The steps that are left, at the rate of the last half of the round or more */
static PetscReal Predict(Watch *watch, PetscInt steps, PetscReal distance)
{
  watch->nearest = steps > 1 ? PetscMin(watch->nearest, distance) : distance;
  const Mark now = {steps, watch->nearest};

  if (steps <= 1 || now.distance <= watch->gained.distance - LEAST_GAIN) watch->gained = now;
  if (steps <= 1 || steps >= 2 * watch->marks[1].steps) {
    watch->marks[0] = steps > 1 ? watch->marks[1] : now;
    watch->marks[1] = now;
  }
  const PetscReal gained = watch->marks[0].distance - now.distance;

  return now.distance == 0 ? 0 : gained > 0 ? now.distance / gained * (steps - watch->marks[0].steps) : PETSC_MAX_REAL;
}

PetscErrorCode WatchStep(Supervisor *sup, PetscInt steps, PetscBool *stuck)
{
  Splitting      *s         = sup->splitting;
  Watch          *watch     = &sup->watch;
  const PetscReal predicted = Predict(watch, steps, Distance(sup));
  const PetscInt  taken = sup->iterations - watch->since, allowed = sup->ksp->max_it - watch->since;
  PetscBool       may;

  PetscFunctionBegin;
  watch->next      = STAGE_NONE;
  watch->stagnates = (PetscBool)(steps - watch->gained.steps > PATIENCE / 2);
  *stuck           = (PetscBool)(SplittingIsSingular(s) && !OuterIsFragile(s->kind) && steps - watch->gained.steps > PATIENCE);
  PetscCall(MayMove(sup, &may));
  if (!may || steps < FIRST_JUDGEMENT) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal expected  = PetscMin(predicted, (s->scheme.sub->provenIndefinite ? INDEFINITE_HORIZON : HORIZON) * taken);
  const PetscBool outOfTime = (PetscBool)(sup->ksp->max_it > MANY_ITERATIONS && 2 * taken >= allowed && taken + predicted > allowed);
  const PetscBool hopeless  = (PetscBool)(s->scheme.sub->stage == STAGE_FACTORED && taken + expected > HOPELESS);
  const Stake     stake     = {(expected + REGRET * taken) * WorkOfStep(sup), sup->stopping.count, (PetscBool)(outOfTime || hopeless)};

  PetscCall(PlanFindNext(&s->route.plan, s->scheme.sub, stake, &watch->next));
  if (watch->next == STAGE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  watch->why[0] = '\0';
  if (s->route.plan.solves > 0 && s->route.plan.spent > stake.work)
    PetscCall(TextAppend(watch->why, MESSAGE_LENGTH, "costs more over %.0f solves", (double)s->route.plan.solves + stake.columns));
  else PetscCall(TextAppend(watch->why, MESSAGE_LENGTH, "is too slow, with %.0f or more iterations to go after %" PetscInt_FMT, (double)expected, taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchFailure(Supervisor *sup)
{
  Splitting *s     = sup->splitting;
  Watch     *watch = &sup->watch;
  PetscBool  may;

  PetscFunctionBegin;
  watch->next   = STAGE_NONE;
  watch->why[0] = '\0';
  PetscCall(MayMove(sup, &may));
  if (may) PetscCall(PlanFindNext(&s->route.plan, s->scheme.sub, (Stake){.columns = sup->stopping.count, .urgent = PETSC_TRUE}, &watch->next));
  PetscCall(TextAppend(watch->why, MESSAGE_LENGTH, "has ended in %s", KSPConvergedReasons[sup->verdict]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
