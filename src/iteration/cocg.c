/*
  A and B0 are both complex symmetric, so CG holds for the bilinear form x^T y (van der Vorst and Melissen's COCG).
  A step has two reductions, which bring the norms for the stopping test with them. Its passes over the vectors are bound by the
  memory, so it has few: z takes each step only when the next direction is made, and that goes along with the product.
*/
#include "iteration/steps.h"
#include "events.h"

/* Of the old square. Below it the new one, as a difference, would have fewer than ten right digits. */
#define CANCELLED 1e-6

#define VANISHING 1e-7 /* of x^T y beside x^H y. Random vectors give one over the root of their length. */

#define STILL_ORTHOGONAL 1e-3 /* of r^T p beside r^T B0 r. That ratio never shrinks again, and from about 1 on it stalls the recurrence. */

#define PATIENCE 30 /* steps in single precision that must gain a digit. A slower solve is soon given up for a factor. */

typedef struct {
  Pair      bilinear; /* x^T y */
  PetscReal inner;    /* the real part of x^H y */
} Product;

/* The sums of one column, with u = B0 r, then with q = A p. The squares and r^H q are in the norms of the user's vectors. */
typedef struct {
  Product   ru;
  PetscReal rr, uu;
} FirstSums;

typedef struct {
  Product   pq;
  Pair      rq;
  PetscReal qq;
} SecondSums;

#define REALS_IN(type) ((PetscInt)(sizeof(type) / sizeof(PetscReal)))

/* One panel of each vector, and its columns' items of the arrays */
typedef struct {
  PetscInt         rows;
  void            *r, *z, *p, *q;           /* q holds u until the product */
  const PetscReal *ofResidual, *ofSolution; /* the weights of the rows, or NULL */
  const Pair      *steps, *memories;
} Pass;

typedef struct {
  void (*sumFirst)(Pass pass, FirstSums sums[]);
  void (*redirect)(Pass pass);
  void (*sumSecond)(Pass pass, SecondSums sums[]);
  void (*redirectAndMult)(Pass pass, const Pencil *pencil, PetscInt bandwidth, const void *ghosts, SecondSums sums[]);
  void (*advance)(Pass pass, PetscReal squares[]);
} Kernels;

static inline PetscReal SumOfParts(Pair a)
{
  return a[0] + a[1];
}

static inline Product ProductFromSums(Pair straight, Pair crossed)
{
  return (Product){MakePair(straight[0] - straight[1], SumOfParts(crossed)), SumOfParts(straight)};
}

#define KERNELS "iteration/cocgkernels.h"
#include "algebra/widths.h"

/* What one step works on. The arrays have an item for each column of the panels, which may be more than the recurrence has. */
typedef struct {
  const Kernels *kernels;
  Panels         r, z, p, q;
  FirstSums     *first;
  SecondSums    *second;
  Pair          *memories;
  PetscReal     *norms;
} Step;

static Pass GetPass(const Recurrence *it, const Step *s, PetscInt k)
{
  const PetscInt c = k * s->r.width;

  return (Pass){s->r.rows,      PanelsGet(s->r, k), PanelsGet(s->z, k),    PanelsGet(s->p, k), PanelsGet(s->q, k),
                it->weights[0], it->weights[1],     it->conjugate.lag + c, s->memories + c};
}

/* W and T are the operator, with nothing added */
static PetscBool MultipliesByRows(const Recurrence *it)
{
  return (PetscBool)(!it->A && it->shift == 0 && SystemHasEntries(it->system));
}

static PetscBool SolverTakesPanels(const Recurrence *it)
{
  return (PetscBool)(it->solver->halfOnPanels && !it->system->border.size && !it->usesEstimator);
}

/* Several columns go into panels for the whole round, if both the product and the solver take those */
static PetscErrorCode Start(Recurrence *it)
{
  Conjugate     *own  = &it->conjugate;
  const PetscInt rows = it->r.rows, count = PetscCeilInt(it->r.columns, PANEL_PAIRS);

  PetscFunctionBegin;
  own->usesPanels = (PetscBool)(it->r.columns >= LEAST_IN_PANEL && MultipliesByRows(it) && SolverTakesPanels(it));
  if (!own->resumes) own->needsDouble = PETSC_FALSE;
  if (own->usesPanels) {
    PetscCall(PanelsReserve(&own->correction, rows, count, PANEL_PAIRS));
    PetscCall(PanelsReserve(&own->direction, rows, count, PANEL_PAIRS));
    PanelsLoad(it->r, RecurrenceGetVectors(it, RESIDUAL));
    PetscCall(BlockZero(PanelsFlatten(own->correction)));
  } else PetscCall(RecurrenceGetWork(it, 2));
  if (!own->resumes) PetscCall(BlockZero(PanelsFlatten(RecurrenceGetVectors(it, DIRECTION))));
  if (!MultipliesByRows(it)) PetscFunctionReturn(PETSC_SUCCESS);
  const Pattern *pattern = it->system->pencil.W.pattern;
  const Panels   p       = RecurrenceGetVectors(it, DIRECTION);

  own->bandwidth = PatternGetBandwidth(pattern);
  for (int k = 0; k < 2; k++) PetscCall(PanelsReserve(&own->ghosts[k], pattern->ghostCount, p.count, p.width));
  if (!own->resumes) PetscCall(BlockZero(PanelsFlatten(own->ghosts[0])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The recurrence's residual was orthogonal to the last direction. A column whose true residual is not starts afresh. */
static PetscErrorCode CheckDirections(Recurrence *it, const Step *s)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->r.count; k++) {
    Pass pass = GetPass(it, s, k);

    pass.q = pass.p;
    s->kernels->sumFirst(pass, s->first + k * s->r.width);
  }
  PetscCall(ReduceSum(SystemComm(it->system), it->r.columns * REALS_IN(FirstSums), (PetscReal *)s->first));
  for (PetscInt c = 0; c < it->r.columns; c++) {
    if (!(PairSize(s->first[c].ru.bilinear) <= STILL_ORTHOGONAL * PairSize(it->rho[c]))) it->rho[c] = MakePair(0, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle tests its own rounding, but cannot see what that does to the recurrence. So slow columns start again, in double precision. */
static void WatchPrecision(Recurrence *it)
{
  Conjugate *own = &it->conjugate;

  if (own->needsDouble || it->steps % PATIENCE) return;
  for (PetscInt c = 0; c < it->r.columns; c++) {
    const PetscBool isSlow = (PetscBool)(it->steps && it->squares[c] > own->marks[c] / 100);

    if (isSlow) own->needsDouble = PETSC_TRUE;
    if (isSlow) it->rho[c] = MakePair(0, 0);
    own->marks[c] = it->squares[c];
  }
}

static PetscErrorCode Precondition(Recurrence *it, Step *s)
{
  const PetscBool goesOneByOne = (PetscBool)(it->r.columns < LEAST_IN_PANEL && SolverTakesPanels(it));

  PetscFunctionBegin;
  if (it->conjugate.usesPanels) {
    if (s->r.count > 1) WatchPrecision(it);
    for (PetscInt c = 0; c < it->r.columns; c++) s->norms[c] = PetscSqrtReal(it->squares[c]);
    s->r.norms = it->conjugate.needsDouble ? NULL : s->norms;
  }
  s->r.isOfSystem = it->solvesForm;
  PetscCall(it->conjugate.usesPanels || goesOneByOne ? it->solver->halfOnPanels(it->solver->data, s->r, s->q) : RecurrenceApplyHalf(it, it->r, it->work[1]));
  for (PetscInt k = 0; k < s->r.count; k++) s->kernels->sumFirst(GetPass(it, s, k), s->first + k * s->r.width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new direction, its product and the sums of panel k, in one pass. The ghosts of the direction follow the same recurrence. */
static PetscErrorCode MultByRows(const Recurrence *it, const Step *s, PetscInt k)
{
  const Conjugate *own     = &it->conjugate;
  const Pattern   *pattern = it->system->pencil.W.pattern;
  const Pass       pass    = GetPass(it, s, k);
  const Pass       ghosts  = {
             .rows = pattern->ghostCount, .p = PanelsGet(own->ghosts[0], k), .q = PanelsGet(own->ghosts[1], k), .steps = pass.steps, .memories = pass.memories};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Mult, 0, 0, 0, 0));
  PetscCall(HaloFetch(pattern->halo, s->p.width, pass.q, ghosts.q));
  s->kernels->redirect(ghosts);
  s->kernels->redirectAndMult(pass, &it->system->pencil, own->bandwidth, ghosts.p, s->second + k * s->p.width);
  PetscCall(PetscLogFlops(8.0 * s->p.width * (PatternLength(pattern) + pattern->start[pass.rows])));
  PetscCall(PetscLogEventEnd(Splitting_Mult, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mult(Recurrence *it, const Step *s)
{
  PetscFunctionBegin;
  if (MultipliesByRows(it)) {
    for (PetscInt k = 0; k < s->p.count; k++) PetscCall(MultByRows(it, s, k));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < s->p.count; k++) s->kernels->redirect(GetPass(it, s, k));
  PetscCall(RecurrenceMult(it, PETSC_FALSE, it->work[0], it->work[1]));
  for (PetscInt k = 0; k < s->p.count; k++) s->kernels->sumSecond(GetPass(it, s, k), s->second + k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |r - step q|^2 */
static PetscReal NewSquare(FirstSums first, SecondSums second, Pair step)
{
  return first.rr - 2 * PairTimes(step, second.rq)[0] + PairSquare(step) * second.qq;
}

static void NoteProduct(Recurrence *it, PetscInt c, Product product)
{
  it->dots[c] = product.bilinear;
  if (PairSize(product.bilinear) < VANISHING * PetscAbsReal(product.inner)) it->nearlyBrokeDown = PETSC_TRUE;
}

static PetscErrorCode Advance(Recurrence *it, const Step *s)
{
  const PetscInt columns = it->r.columns;
  const Pair    *steps   = it->conjugate.lag;
  PetscBool      trusted = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->r.count; k++) s->kernels->advance(GetPass(it, s, k), s->norms + k * s->r.width);
  for (PetscInt c = 0; c < columns; c++) trusted = (PetscBool)(trusted && NewSquare(s->first[c], s->second[c], steps[c]) >= CANCELLED * s->first[c].rr);
  if (!trusted) PetscCall(ReduceSum(SystemComm(it->system), columns, s->norms));
  for (PetscInt c = 0; c < columns; c++) {
    it->squares[c]   = trusted ? NewSquare(s->first[c], s->second[c], steps[c]) : s->norms[c];
    it->estimates[c] = s->first[c].uu;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepCOCG(Recurrence *it)
{
  MPI_Comm       comm    = SystemComm(it->system);
  const PetscInt columns = it->r.columns;
  Step           s;

  PetscFunctionBegin;
  if (!it->steps) PetscCall(Start(it));
  s                   = (Step){.r = RecurrenceGetVectors(it, RESIDUAL),
                               .z = RecurrenceGetVectors(it, CORRECTION),
                               .p = RecurrenceGetVectors(it, DIRECTION),
                               .q = RecurrenceGetVectors(it, IMAGE)};
  s.kernels           = s.r.width == 1 ? &kernelsForPairs : &kernelsForPanels;
  const PetscInt room = s.r.count * s.r.width;

  PetscCall(PetscCalloc4(room, &s.first, room, &s.second, room, &s.memories, room, &s.norms));
  if (!it->steps && it->conjugate.resumes) PetscCall(CheckDirections(it, &s));
  PetscCall(Precondition(it, &s));
  PetscCall(ReduceSum(comm, columns * REALS_IN(FirstSums), (PetscReal *)s.first));
  for (PetscInt c = 0; c < columns; c++) {
    NoteProduct(it, c, s.first[c].ru);
    s.memories[c] = RecurrenceNewMemory(it, c);
  }
  PetscCall(Mult(it, &s));
  PetscCall(ReduceSum(comm, columns * REALS_IN(SecondSums), (PetscReal *)s.second));
  for (PetscInt c = 0; c < columns; c++) NoteProduct(it, c, s.second[c].pq);
  RecurrenceNewSteps(it);
  PetscCall(PetscArraycpy(it->conjugate.lag, it->dots, columns));
  PetscCall(Advance(it, &s));
  PetscCall(PetscLogFlops(56.0 * BlockLength(it->r)));
  PetscCall(PetscFree4(s.first, s.second, s.memories, s.norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}
