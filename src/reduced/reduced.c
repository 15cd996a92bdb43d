#include "reduced/reduced.h"
#include "algebra/dense.h"
#include "events.h"

/* Misfits: one that needs no refinement, what rounding leaves for each unit of amplification, and one that refinement could not mend */
#define EXACT    1e-13
#define ROUNDING 1e-14
#define ROUGH    1e-3

#define MOST_REFINEMENTS 3    /* each gains at least as much as ROUGH */
#define MARGIN           0.01 /* of the tolerance, that refinement may leave */

#define VECTORS_PER_TERM 4 /* so that a small limit on the vectors limits the copies too */
#define FORGOTTEN        4 /* a full basis forgets one vector in so many, which spreads the cost of rebuilding it */

/* The right-hand sides of one call */
typedef struct {
  Operator   op;
  PetscInt   count;
  const Vec *b, *x;
  Block      y;        /* the coordinates of what has been added to x */
  PetscReal  step;     /* the last addition beside those, in the worst column */
  PetscBool  refining; /* its residuals never come again, and must not displace the source that the basis remembers */
} Batch;

PetscErrorCode ReducedEmpty(Reduced *reduced)
{
  PetscFunctionBegin;
  PetscCall(BasisFree(&reduced->basis));
  PetscCall(TermsFree(&reduced->terms));
  PetscCall(BlockFree(&reduced->factors));
  PetscCall(PetscFree(reduced->pivots));
  *reduced = (Reduced){.most = reduced->most, .frame = reduced->frame, .anchor = reduced->anchor, .baseline = reduced->baseline, .work = reduced->work};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedReset(Reduced *reduced)
{
  PetscFunctionBegin;
  PetscCall(ReducedEmpty(reduced));
  PetscCall(FrameDestroy(&reduced->frame));
  PetscCall(AnchorFree(&reduced->anchor));
  PetscCall(BaselineFree(&reduced->baseline));
  PetscCall(BlockFree(&reduced->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedFollow(Reduced *reduced, const System *system)
{
  PetscBool fits = PETSC_TRUE;

  PetscFunctionBegin;
  if (reduced->frame.pairing) PetscCall(FrameFits(&reduced->frame, system, &fits));
  if (!fits) PetscCall(ReducedReset(reduced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFrame(Reduced *reduced, const System *system)
{
  PetscFunctionBegin;
  PetscCall(ReducedFollow(reduced, system));
  if (!reduced->frame.pairing) PetscCall(FrameCreate(system, &reduced->frame));
  PetscCall(BlockReserve(&reduced->work, reduced->frame.left.rows, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeRoom(Reduced *reduced)
{
  const PetscInt kept = PetscMax(reduced->most - PetscMax(2, reduced->most / FORGOTTEN), 0);
  Block          U    = {0};

  PetscFunctionBegin;
  if (ReducedSize(reduced) + 2 <= reduced->most || !ReducedSize(reduced)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TermsProject(&reduced->terms, &reduced->frame, &reduced->basis, NULL));
  PetscCall(BasisKeepLatest(&reduced->basis, FrameComm(&reduced->frame), kept, &U));
  PetscCall(TermsRotate(&reduced->terms, U));
  PetscCall(BlockFree(&U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedLearn(Reduced *reduced, const System *system, PetscBool transpose, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Learn, 0, 0, 0, 0));
  PetscCall(TakeFrame(reduced, system));
  PetscCall(MakeRoom(reduced));
  PetscCall(FrameLoadSolution(&reduced->frame, transpose, x, reduced->work.values));
  PetscCall(BasisAdd(&reduced->basis, FrameComm(&reduced->frame), reduced->most, reduced->work));
  PetscCall(PetscLogEventEnd(Splitting_Learn, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* None where a copy might share its values with A, or has no room */
static PetscErrorCode CountAllowedCopies(const Reduced *reduced, Mat A, int *allowed)
{
  PetscBool hasEntries, duplicates;

  PetscFunctionBegin;
  PetscCall(MatHasEntries(A, &hasEntries));
  PetscCall(MatHasOperation(A, MATOP_DUPLICATE, &duplicates));
  *allowed = reduced->mayCopy && hasEntries && duplicates ? (int)PetscMin(MOST_TERMS, reduced->most / VECTORS_PER_TERM) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fits the operator to the terms, or makes it one of them. With insist it takes no inexact fit. */
static PetscErrorCode Represent(Reduced *reduced, Mat A, PetscBool insist)
{
  Terms *terms   = &reduced->terms;
  Fit   *fit     = &reduced->fit;
  int    allowed = 0;

  PetscFunctionBegin;
  PetscCall(TermsFit(terms, FrameComm(&reduced->frame), fit));
  fit->isCombination = (PetscBool)(terms->count > 1 && fit->misfit <= PetscMax(EXACT, ROUNDING * fit->amplification));
  if (fit->misfit <= EXACT && terms->summands->copy) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountAllowedCopies(reduced, A, &allowed));
  if (!allowed || !terms->summands->copy) {
    PetscBool same = PETSC_FALSE;

    if (terms->count) PetscCall(PetscArraycmp(&terms->summands->sketch, &fit->sketch, 1, &same));
    if (same) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(TermsFree(terms));
    PetscCall(TermsTake(terms, 0, &reduced->frame, A, (PetscBool)(allowed > 0), fit));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscBool full = (PetscBool)(terms->count >= allowed);
  /* Terms from frequencies that are close together make a distant one only by cancelling */
  const PetscBool cancels = (PetscBool)(fit->misfit <= ROUNDING * fit->amplification);

  if (full && !insist && fit->misfit <= ROUGH) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TermsTake(terms, full || cancels ? fit->heaviest : terms->count, &reduced->frame, A, PETSC_TRUE, fit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorProjection(Reduced *reduced, Operator op, PetscBool insist)
{
  const PetscInt size = ReducedSize(reduced);

  PetscFunctionBegin;
  PetscCall(Represent(reduced, op.A, insist));
  PetscCall(TermsProject(&reduced->terms, &reduced->frame, &reduced->basis, op.A));
  PetscCall(BlockReserve(&reduced->factors, size, size));
  PetscCall(PetscFree(reduced->pivots));
  PetscCall(PetscMalloc1(size, &reduced->pivots));
  TermsCombine(&reduced->terms, &reduced->fit, op.transpose, reduced->factors);
  PetscCall(DenseFactor(reduced->factors, reduced->pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadResiduals(Reduced *reduced, const Batch *batch, PetscBool fromZero)
{
  Frame *frame = &reduced->frame;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < batch->count; c++) {
    if (!fromZero) PetscCall(OperatorResidual(batch->op, batch->b[c], batch->x[c], frame->work[1]));
    PetscCall(FrameLoadResidual(frame, batch->op.transpose, fromZero ? batch->b[c] : frame->work[1], BlockColumn(reduced->work, c)));
    frame->products += !fromZero;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of refinement, with the factors as they are */
static PetscErrorCode Correct(Reduced *reduced, Batch *batch, PetscBool fromZero)
{
  const Tall V    = reduced->basis.V;
  Block      step = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&step, V.count, batch->count));
  PetscCall(LoadResiduals(reduced, batch, fromZero));
  PetscCall((batch->refining ? BasisProject : BasisProjectSources)(&reduced->basis, FrameComm(&reduced->frame), reduced->work, step));
  PetscCall(DenseSubstitute(FrameComm(&reduced->frame), reduced->factors, reduced->pivots, step));
  batch->step = 0;
  for (PetscInt c = 0; c < batch->count; c++) {
    Pair     *own = BlockColumn(step, c), *sum = BlockColumn(batch->y, c);
    PetscReal added = 0, total = 0;

    for (PetscInt j = 0; j < V.count; j++) {
      sum[j] += own[j];
      added += PairSize(own[j]);
      total += PairSize(sum[j]);
    }
    if (total > 0 && isfinite(total)) batch->step = PetscMax(batch->step, added / total);
  }
  PetscCall(BlockZero(reduced->work));
  PetscCall(TallMultAdd(V, step, reduced->work));
  for (PetscInt c = 0; c < batch->count; c++) PetscCall(FrameAddSolution(&reduced->frame, batch->op.transpose, BlockColumn(reduced->work, c), batch->x[c]));
  PetscCall(BlockFree(&step));
  BasisCountPass(&reduced->basis, V.count, batch->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step shows how much each gains. Where that is little, the operator itself is projected. */
static PetscErrorCode Refine(Reduced *reduced, Batch *batch, PetscReal tolerance)
{
  PetscFunctionBegin;
  batch->refining = PETSC_TRUE;
  PetscCall(Correct(reduced, batch, PETSC_FALSE));
  const PetscReal rate = PetscMax(batch->step, reduced->fit.misfit);

  if (rate > ROUGH) {
    PetscCall(FactorProjection(reduced, batch->op, PETSC_TRUE));
    PetscCall(Correct(reduced, batch, PETSC_FALSE));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int k = 1; k < MOST_REFINEMENTS && rate * batch->step > MARGIN * tolerance; k++) PetscCall(Correct(reduced, batch, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedSetAnchor(Reduced *reduced, const System *system, Mat A)
{
  Sketch sketch;

  PetscFunctionBegin;
  PetscCall(TakeFrame(reduced, system));
  PetscCall(FrameSketch(&reduced->frame, (Operator){.A = A}, reduced->work.values, &sketch));
  PetscCall(AnchorSet(&reduced->anchor, &reduced->frame, system, &sketch, reduced->work.values));
  PetscCall(BaselineSetUnits(&reduced->baseline, &reduced->frame, system));
  PetscCall(BaselineSet(&reduced->baseline, &sketch, reduced->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedMoveBaseline(Reduced *reduced, Mat A)
{
  const Block product = BlockOfColumn(reduced->work, 0);
  Sketch      sketch;

  PetscFunctionBegin;
  PetscCall(FrameSketch(&reduced->frame, (Operator){.A = A}, product.values, &sketch));
  PetscCall(BaselineSet(&reduced->baseline, &sketch, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedMeet(Reduced *reduced, Mat A, PetscBool *usable, Drift *drift, Change *change)
{
  const Sketch *sketch = &reduced->fit.sketch;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Project, 0, 0, 0, 0));
  PetscCall(FrameSketch(&reduced->frame, (Operator){.A = A}, reduced->work.values, &reduced->fit.sketch));
  *usable = (PetscBool)isnormal(SketchSize(sketch));
  *drift  = (Drift){1, 1, 1};
  if (*usable && reduced->anchor.isSet) {
    PetscCall(AnchorMeasure(&reduced->anchor, &reduced->frame, sketch, reduced->work.values, drift));
    PetscCall(BaselineMeasure(&reduced->baseline, FrameComm(&reduced->frame), sketch, BlockOfColumn(reduced->work, 0), change));
  }
  PetscCall(PetscLogEventEnd(Splitting_Project, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedSolve(Reduced *reduced, Operator op, PetscReal tolerance, PetscBool fromZero, PetscInt count, const Vec b[], const Vec x[])
{
  Batch batch = {.op = op, .count = count, .b = b, .x = x};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Project, 0, 0, 0, 0));
  PetscCall(FactorProjection(reduced, op, PETSC_FALSE));
  PetscCall(BlockReserve(&reduced->work, reduced->frame.left.rows, count));
  PetscCall(BlockReserve(&batch.y, ReducedSize(reduced), count));
  PetscCall(BlockZero(batch.y));
  PetscCall(Correct(reduced, &batch, fromZero));
  if (reduced->fit.misfit > EXACT) PetscCall(Refine(reduced, &batch, tolerance));
  PetscCall(BlockFree(&batch.y));
  PetscCall(PetscLogEventEnd(Splitting_Project, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Effort ReducedTakeEffort(Reduced *reduced)
{
  const Effort effort = {reduced->frame.products, reduced->terms.copies, reduced->basis.reads};

  reduced->frame.products = reduced->basis.reads = 0;
  reduced->terms.copies                          = 0;
  return effort;
}
