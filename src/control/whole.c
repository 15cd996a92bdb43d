#include "control/whole.h"
#include "events.h"
#include "system/setup.h"
#include <petsc/private/pcimpl.h>

#define NO_DIGITS   1e-2  /* a solve with a larger error has met a null space, or what is as good as one */
#define GOOD_DIGITS 1e-12 /* the error of a solve with a well-scaled matrix */

/* An unknown that is lost in rounding may come out as zero. Its unit then grows by 1 / GOOD_DIGITS alone, which may not be enough. */
#define MOST_RESCALINGS 3

static PetscErrorCode DropLDLT(Whole *whole)
{
  PetscFunctionBegin;
  if (whole->context) PetscCall(whole->package->destroy(whole->context));
  PetscCall(PatternDestroy(&whole->pattern));
  whole->context = NULL;
  whole->package = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeReset(Whole *whole)
{
  PetscFunctionBegin;
  PetscCall(DropLDLT(whole));
  PetscCall(LuDestroy(&whole->lu));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&whole->work[k]));
  *whole = (Whole){.system = whole->system};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The system is foreign, so a column of pairs is one vector of the user's */
static PetscErrorCode SolveByLU(Whole *whole, PetscBool transpose, Block r, Block z)
{
  const Pairing     *pairing = whole->system->pairing;
  const PetscScalar *solution;
  PetscScalar       *source;

  PetscFunctionBegin;
  if (!whole->work[0]) PetscCall(MatCreateVecs(whole->system->matrix, &whole->work[0], &whole->work[1]));
  for (PetscInt c = 0; c < r.columns; c++) {
    PetscCall(VecGetArrayWrite(whole->work[0], &source));
    PetscCall(PairingScatter(pairing, MAP2_IDENTITY, BlockColumn(r, c), source));
    PetscCall(VecRestoreArrayWrite(whole->work[0], &source));
    PetscCall(LuSolve(&whole->lu, transpose, whole->work[0], whole->work[1]));
    PetscCall(VecGetArrayRead(whole->work[1], &solution));
    PetscCall(PairingGather(pairing, MAP2_IDENTITY, solution, BlockColumn(z, c)));
    PetscCall(VecRestoreArrayRead(whole->work[1], &solution));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(void *context, PetscBool transpose, Block r, Block z)
{
  Whole *whole = (Whole *)context;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, whole->system->failure->pc, 0, 0, 0));
  PetscCall(whole->package ? whole->package->solve(whole->context, r, z) : SolveByLU(whole, transpose, r, z));
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, whole->system->failure->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Core WholeCore(Whole *whole)
{
  return (Core){Solve, whole, MakePair(1, 0), 0, WIDEST_BLOCK};
}

/* One solve whose answer is known. Each unknown has the size of its unit. Where it is lost, its unit grows to what would have kept it. */
static PetscErrorCode SolveForNoise(Whole *whole, Schur *schur, Mat A, PetscReal units[], PetscReal *error)
{
  System   *system  = whole->system;
  PetscReal sums[2] = {0};
  Block     work    = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&work, system->pairing->rows->n, 3));
  const Block     x = BlockOfColumn(work, 0), r = BlockOfColumn(work, 1), z = BlockOfColumn(work, 2);
  const PetscReal hasImaginary = system->pairing->layout != PC_SPLITTING_LAYOUT_REAL;

  PetscCall(SystemSetNoise(system, x, 0));
  for (PetscInt i = 0; i < x.rows; i++) x.values[i] *= units[i] * MakePair(1, hasImaginary);
  PetscCall(SystemMultMatrix(system, (Operator){.A = A}, PETSC_FALSE, x, r));
  PetscCall(SchurReset(schur));
  PetscCall(SchurApply(schur, system, WholeCore(whole), PETSC_FALSE, r, z));
  for (PetscInt k = 0; k < system->border.count; k++) z.values[system->border.rows[k]] = MakePair(0, 0); /* their scale is not known */
  for (PetscInt i = 0; i < x.rows; i++) {
    const Pair miss = (z.values[i] - x.values[i]) / units[i];

    sums[0] += PairSquare(miss);
    sums[1] += PairSquare(x.values[i] / units[i]);
    units[i] *= PetscMax(1, PairSize(miss) / GOOD_DIGITS);
  }
  PetscCall(BlockFree(&work));
  PetscCall(ReduceSum(SystemComm(system), 2, sums));
  *error = sums[0] == 0 ? 0 : isfinite(sums[0]) ? PetscSqrtReal(sums[0] / sums[1]) : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first units are those of a scaling to a unit diagonal. A matrix that fails in those alone is badly scaled, and not singular. */
static PetscErrorCode MeasureError(Whole *whole, Schur *schur, Mat A)
{
  const PetscInt n = whole->system->pairing->rows->n;
  PetscReal     *units, error;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &units));
  for (PetscInt i = 0; i < n; i++) units[i] = 1 / PetscSqrtReal(PencilRowScale(&whole->system->pencil, i));
  PetscCall(SolveForNoise(whole, schur, A, units, &error));
  whole->error = error;
  for (int k = 0; k < MOST_RESCALINGS && error > NO_DIGITS && error < PETSC_MAX_REAL && !whole->raised; k++)
    PetscCall(SolveForNoise(whole, schur, A, units, &error));
  whole->singular = (PetscBool)(error > NO_DIGITS);
  PetscCall(PetscFree(units));
  PetscCall(PetscObjectGetId((PetscObject)A, &whole->id));
  PetscCall(PetscObjectStateGet((PetscObject)A, &whole->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of the pencil is as it was afterwards */
static PetscErrorCode FactorPencil(Whole *whole, PetscObject owner, PetscBool *done)
{
  const Pencil   *pencil   = &whole->system->pencil;
  const SymMatrix parts[2] = {pencil->W, pencil->T};
  const PetscInt  n        = whole->system->pairing->rows->n;
  const PetscReal factor   = 1 + RaiseOfSingular(whole->system->border.constrainsCore);
  FactorOutcome   outcome;
  Block           saved = {0};

  PetscFunctionBegin;
  if (!whole->context) {
    whole->pattern = pencil->W.pattern;
    whole->pattern->references++;
    PetscCall(whole->package->analyse(owner, parts, &whole->context));
  }
  if (whole->raised) PetscCall(BlockReserve(&saved, n, 1));
  for (PetscInt i = 0; i < saved.rows; i++) {
    saved.values[i] = MakePair(parts[0].diagonal[i], parts[1].diagonal[i]);
    for (int k = 0; k < 2; k++) parts[k].diagonal[i] *= factor;
  }
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(whole->package->factor(whole->context, parts, &outcome));
  PetscCall(PetscFPTrapPop());
  for (PetscInt i = 0; i < saved.rows; i++) {
    for (int k = 0; k < 2; k++) parts[k].diagonal[i] = saved.values[i][k];
  }
  PetscCall(BlockFree(&saved));
  *done = (PetscBool)(outcome.error == MAT_FACTOR_NOERROR);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As it is, and if that gives no digits with its diagonal raised. An earlier analysis of the pattern is kept. */
static PetscErrorCode TryLDLT(Whole *whole, Schur *schur, PetscObject owner, const FactorPackage *package, PetscBool singular)
{
  const System *system = whole->system;
  PetscBool     same;

  PetscFunctionBegin;
  if (package != whole->package || system->pencil.W.pattern != whole->pattern) PetscCall(DropLDLT(whole));
  whole->package = package;
  PetscCall(SystemIsAsRead(system, &same));
  /* CHOLMOD fails on an indefinite matrix too, so the second try is left to MUMPS */
  for (int raised = singular, last = singular || package != &FactorCholmod; raised <= last; raised++) {
    whole->raised = (PetscBool)raised;
    whole->error  = PETSC_MAX_REAL;
    PetscCall(FactorPencil(whole, owner, &whole->active));
    if (!whole->active) continue;
    /* The matrix can test the factors only if it is the pencil */
    if (!same) break;
    PetscCall(MeasureError(whole, schur, system->matrix));
    if (!whole->singular) break;
  }
  if (whole->active && same && whole->error == PETSC_MAX_REAL) whole->active = PETSC_FALSE;
  if (!whole->active) PetscCall(DropLDLT(whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryLU(Whole *whole, Plan *plan, Schur *schur, PetscObject owner, Findings findings)
{
  const PC  pc      = plan->failure->pc;
  LuOutcome outcome = LU_ZERO_PIVOT;
  PetscBool readable;

  PetscFunctionBegin;
  PetscCall(DropLDLT(whole));
  PetscCall(MatHasEntries(pc->mat, &readable));
  const Mat A = readable ? pc->mat : pc->pmat;

  for (int raised = findings.singular; raised <= 1 && outcome == LU_ZERO_PIVOT; raised++) {
    whole->raised = (PetscBool)raised;
    PetscCall(LuFactor(owner, A, raised ? RaiseOfSingular(PETSC_FALSE) : 0, findings.manySolves ? MATSOLVERUMFPACK : NULL, &whole->lu, &outcome));
  }
  if (outcome == LU_NO_ROOM && !whole->system->foreign) PetscCall(PlanRecordNoRoom(plan, whole->lu.needs, whole->lu.room));
  else if (outcome == LU_NO_ROOM)
    PetscCall(FailureRecord(
        plan->failure,
        "the matrix is not complex symmetric, and its LU factors do not fit in memory. Give its symmetric part as the Pmat of KSPSetOperators(), or use more nodes"));
  else if (outcome == LU_ZERO_PIVOT)
    PetscCall(
        FailureRecord(plan->failure, "the matrix is singular, and %s cannot factor it. Check its assembly and its boundary conditions", whole->lu.package));
  whole->active = (PetscBool)(outcome == LU_DONE);
  if (!whole->active) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SystemMakeForeign(whole->system));
  PetscCall(MeasureError(whole, schur, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeFactor(Whole *whole, Plan *plan, Schur *schur, PetscObject owner, Findings findings)
{
  const PetscBool      isReal     = plan->costs.isReal;
  const PetscBool      byCholmod  = (PetscBool)(isReal && !findings.indefinite && plan->costs.ranks == 1 && whole->package != &FactorMumps);
  const FactorPackage *packages[] = {byCholmod ? &FactorCholmod : NULL, isReal && FactorMumps.name ? &FactorMumps : &FactorComplexMumps};
  PetscBool            needsLU;
  Price                price;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, plan->failure->pc, 0, 0, 0));
  PetscCall(LuDestroy(&whole->lu));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&whole->work[k]));
  whole->active = whole->singular = PETSC_FALSE;
  PetscCall(PlanGetWholePrice(plan, &price, &needsLU));
  for (int k = 0; k < 2 && !needsLU && !findings.manySolves && !whole->active; k++) {
    if (packages[k] && packages[k]->name) PetscCall(TryLDLT(whole, schur, owner, packages[k], findings.singular));
  }
  if (!whole->active) PetscCall(TryLU(whole, plan, schur, owner, findings));
  if (!whole->active) PetscCall(WholeReset(whole));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, plan->failure->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeIsOf(const Whole *whole, Mat A, PetscBool *is)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)A, &state));
  *is = (PetscBool)(whole->active && ((PetscObject)A)->id == whole->id && state == whole->state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeDescribe(const Whole *whole, char text[], size_t size)
{
  const char *method = !whole->package ? "LU" : whole->package == &FactorComplexMumps ? "complex LDL^T" : "real LDL^T";

  PetscFunctionBegin;
  PetscCall(TextAppend(text, size, "the whole matrix is factored, by a direct solver and not by the splitting: %s by %s%s%s\n", method,
                       whole->package ? whole->package->name : whole->lu.package, whole->lu.toAll ? ", a copy on every rank" : "",
                       whole->singular ? "; it is singular" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
