/* What one solve hands to the next under -pc_splitting_reuse: a basis for a guess, and the word whether to keep the solver. It does not judge its guess. */
#ifndef TSCSP_SWEEP_H
#define TSCSP_SWEEP_H

#include "sweep/account.h"
#include "sweep/growth.h"
#include "sweep/sources.h"
#include "sweep/span.h"

#define DEFAULT_REUSE_VECTORS 128 /* docs/performance.md has the measurement */

typedef struct {
  PetscBool  enabled;
  Reduced    basis;
  Account    account;
  Sources    sources;
  SourceSpan span;
  PetscBool  sparesTrial;   /* the sources of this solve are unrelated, so a projection that was due counts as one in vain without being made */
  Drift      drift;         /* of the last operator, from the one that the solver was built for */
  Growth     growth;        /* of the same, from the baseline */
  PetscBool  isSingular;    /* a solve has met a null space */
  PetscInt   pause, paused; /* how many new sources go without a projection after one has gained nothing, and are left */
} Sweep;

/* Whether it could tell how far new values have moved, and so may keep the solver for them */
static inline PetscBool SweepMayKeep(const Sweep *sweep)
{
  return (PetscBool)(sweep->enabled && sweep->basis.anchor.isSet);
}

PetscErrorCode SweepReset(Sweep *sweep);
/* Before a set-up; and after it, once the operator may be multiplied with */
void           SweepForgetSolver(Sweep *sweep);
PetscErrorCode SweepNoteSolver(Sweep *sweep, const Problem *problem);

/* Before a solve that may use the basis, for each of its sources: what is known of it */
PetscErrorCode SweepMeetSource(Sweep *sweep, PetscBool transpose, Vec b, PetscReal norm, Source *source);
/* Before a solve: finds the drift of an old solver, and whether to project, where wanted */
PetscErrorCode SweepMeet(Sweep *sweep, const Problem *problem, PetscBool isOld, Kinship closest, PetscBool *project);
/* The share of the tolerance that the estimate of the error may have, with the solver as old as it is */
PetscReal SweepGetTrust(const Sweep *sweep);
/* For the operator that it has met last: see growth.h */
PetscErrorCode SweepGetGrowth(Sweep *sweep, const Problem *problem, Solver *solver, PetscReal amplification, PetscBool wasSingular, PetscReal *factor);
/* After a probe, to the present operator */
PetscErrorCode SweepMoveBaseline(Sweep *sweep, const Problem *problem);
/* Each x is zero, and becomes the projection on the basis */
PetscErrorCode SweepProject(Sweep *sweep, Problem *problem, Operator op, PetscReal tolerance, PetscInt count, const Vec b[], const Vec x[]);
/* "Keep this solver?" The iterations that it may take, or zero. */
PetscInt SweepGetBudget(const Sweep *sweep, const Size *size, const Traits *traits, const Record *record);
/* The same question where no count of iterations would show that it is poor */
PetscErrorCode SweepKeepsUnseen(Sweep *sweep, const Problem *problem, PetscBool *keeps);
/* After a solve that has converged, and then for each of its columns. x is NULL if it has nothing to add. */
PetscErrorCode SweepRecordSolve(Sweep *sweep, const Size *size, const Traits *traits, PetscBool knewSource, Record record);
PetscErrorCode SweepLearn(Sweep *sweep, const Problem *problem, const Size *size, PetscBool transpose, Source source, Vec x);
/* Appends lines of text */
PetscErrorCode SweepDescribe(const Sweep *sweep, char text[], size_t size);

#endif
