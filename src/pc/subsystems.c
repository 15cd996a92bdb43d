/* From a method's recipes to subsystem solvers that are ready. */
#include "pc/splitting.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode SplittingGetSubsolve(Splitting *s, int index, Subsolve **sub)
{
  PetscFunctionBegin;
  *sub = &s->sub[index];
  if (!(*sub)->ksp) PetscCall(SubsolveCreate(s->pc, index, *sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeHints(Splitting *s)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(s->hints.nearNullSpace.values));
  PetscCall(PetscFree(s->hints.coordinates));
  PetscCall(MatDestroy(&s->hints.gradient));
  PetscCall(SymMatrixDestroy(&s->realV));
  s->hints = (SubsolveHints){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingResetSubsystems(Splitting *s)
{
  PetscFunctionBegin;
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) {
    PetscCall(SubsolveReset(&s->sub[k]));
    s->current[k] = PETSC_FALSE;
  }
  s->subsystemCount = 0;
  PetscCall(FreeHints(s));
  PetscCall(ReuseFree(&s->reuse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One point for each node. The user may have given one for each row, and in a real matrix one for each part. */
static PetscErrorCode SelectCoordinates(Splitting *s)
{
  const Pairing  *pairing = s->system.pairing;
  const PetscInt  n = pairing->rows->n, bs = pairing->blockSize, rows = pairing->userRows->n;
  const PetscBool byUserRows = (PetscBool)(!pairing->scatter && (s->points == rows || s->points * bs == rows));
  const PetscBool select     = (PetscBool)(!s->hints.gradient && s->points * bs != n && (s->points == n || byUserRows));

  PetscFunctionBegin;
  s->hints.dimension = s->dimension;
  s->hints.points    = select ? n / bs : s->points;
  PetscCall(PetscMalloc1(s->hints.points * s->dimension + 1, &s->hints.coordinates));
  for (PetscInt k = 0; k < s->hints.points; k++) {
    const PetscInt row   = select && pairing->user ? pairing->user[2 * k * bs] : SCALARS_PER_PAIR * k * bs;
    const PetscInt point = !select ? k : s->points == n ? k * bs : row / (rows / s->points);

    PetscCall(PetscArraycpy(s->hints.coordinates + k * s->dimension, s->coordinates + point * s->dimension, s->dimension));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadUserMatrix(Splitting *s, Mat A, const char what[], Pattern *previous, SymMatrix *real)
{
  const System *system = &s->system;
  PetscBool     fits, readable;
  PetscInt      rows, columns;
  PetscBool    *fixed;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, &columns));
  PetscCall(MatHasEntries(A, &readable));
  fits = (PetscBool)(readable && rows == system->pairing->rows->n && columns == rows);
  PetscCall(ReduceAll(SystemComm(system), &fits));
  PetscCheck(fits, SystemComm(system), PETSC_ERR_ARG_SIZ,
             "%s does not fit the system. Give an assembled square matrix with one row, on each rank, for each of the %" PetscInt_FMT " complex unknowns", what,
             system->pairing->rows->N);
  PetscCall(PencilReadReal(system->pairing->rows, A, previous, real));
  if (!system->fixed.globalCount) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(rows + 1, &fixed));
  for (PetscInt k = 0; k < system->fixed.count; k++) fixed[system->fixed.rows[k]] = PETSC_TRUE;
  PetscCall(SymMatrixIsolate(*real, fixed));
  PetscCall(PetscFree(fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CollectHints(Splitting *s)
{
  const Mat holders[] = {s->pc->pmat, s->pc->mat, s->input.W};
  Mat       gradient  = s->gradient;

  PetscFunctionBegin;
  PetscCall(FreeHints(s));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(holders) && !gradient; k++) {
    if (holders[k]) PetscCall(PetscObjectQuery((PetscObject)holders[k], "splitting_gradient", (PetscObject *)&gradient));
  }
  PetscCall(PetscObjectReference((PetscObject)gradient));
  s->hints.gradient    = gradient;
  s->hints.blockSize   = s->system.pairing->blockSize;
  s->hints.factorLimit = s->factorLimit;
  PetscCall(SystemGetNearNullSpace(&s->system, s->input.W, &s->hints.nearNullSpace));
  if (s->dimension) PetscCall(SelectCoordinates(s));
  if (s->V) PetscCall(ReadUserMatrix(s, s->V, "V", NULL, &s->realV));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H += factor A, where their patterns differ. It uses A up. */
static PetscErrorCode AddWithOtherPattern(SymMatrix *H, PetscReal factor, Mat *A)
{
  SymMatrix old = *H;
  Mat       sum = NULL;

  PetscFunctionBegin;
  PetscCall(SymMatrixToAIJ(old, 1, &sum));
  PetscCall(MatAXPY(sum, factor, *A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(A));
  PetscCall(PencilReadReal(old.pattern->rows, sum, NULL, H));
  PetscCall(MatDestroy(&sum));
  PetscCall(SymMatrixDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingComposeMatrix(Splitting *s, int index, Recipe recipe, SymMatrix *H)
{
  const Pencil *pencil = &s->system.pencil;
  Mat           A      = NULL, square;

  PetscFunctionBegin;
  if (s->standIn) {
    PetscCall(ReadUserMatrix(s, s->standIn, "The subsystem matrix", s->sub[index].H.pattern, H));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SymMatrixCombine(recipe.w, pencil->W, recipe.t, pencil->T, recipe.identity, H));
  if (recipe.v != 0) {
    PetscCall(SymMatrixToAIJ(s->realV, 1, &A));
    PetscCall(AddWithOtherPattern(H, recipe.v, &A));
  }
  if (recipe.tSquared != 0) {
    PetscCall(SymMatrixToAIJ(pencil->T, 1, &A));
    PetscCall(MatMatMult(A, A, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &square));
    PetscCall(MatDestroy(&A));
    PetscCall(AddWithOtherPattern(H, recipe.tSquared, &square));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool RecipeEqual(Recipe a, Recipe b)
{
  return (PetscBool)(a.w == b.w && a.t == b.t && a.identity == b.identity && a.v == b.v && a.tSquared == b.tSquared);
}

PetscErrorCode SplittingBuildSubsystem(Splitting *s, int index, Recipe recipe)
{
  Subsolve *sub;
  SymMatrix H;

  PetscFunctionBegin;
  if (s->current[index] && RecipeEqual(recipe, s->recipes[index])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplittingGetSubsolve(s, index, &sub));
  PetscCall(SplittingComposeMatrix(s, index, recipe, &H));
  PetscCall(SubsolveSetUp(sub, H, &s->hints));
  s->recipes[index] = recipe;
  s->current[index] = PETSC_TRUE;
  s->setUpCount++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailSetUp(Splitting *s, const char message[])
{
  PetscFunctionBegin;
  s->failed           = PETSC_TRUE;
  s->pc->failedreason = PC_SUBPC_ERROR;
  PetscCheck(!s->pc->erroriffailure, PetscObjectComm((PetscObject)s->pc), PETSC_ERR_NOT_CONVERGED, "The preconditioner failed: %s", message);
  PetscCall(SplittingReport(s, PETSC_TRUE, message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingBuild(Splitting *s)
{
  const Method   *method  = s->method;
  const PetscBool missing = (PetscBool)(s->givenAlpha == 0 || (method->hasOmega && s->givenOmega == 0));
  Recipe          recipes[MOST_SUBSYSTEMS];

  PetscFunctionBegin;
  s->alpha       = s->givenAlpha > 0 ? s->givenAlpha : 1;
  s->omega       = s->givenOmega > 0 ? s->givenOmega : 1;
  s->rate        = -1;
  s->estimate[0] = '\0';
  if (missing && method->choose && !s->standIn && (method->alwaysEstimates || s->outer.kind == OUTER_STATIONARY)) PetscCall(method->choose(s));
  s->subsystemCount = method->subsystems(s, recipes);
  if (s->standIn) s->subsystemCount = 1;
  for (int k = 0; k < s->subsystemCount; k++) {
    PetscCall(SplittingBuildSubsystem(s, k, recipes[k]));
    if (!s->sub[k].failure[0]) continue;
    PetscCall(FailSetUp(s, s->sub[k].failure));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  s->failed           = PETSC_FALSE;
  s->pc->failedreason = PC_NOERROR;
  PetscCall(SplittingSetDemand(s));
  PetscCall(ReuseStart(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingRebuild(Splitting *s)
{
  Mat standIn = NULL;

  PetscFunctionBegin;
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) s->current[k] = PETSC_FALSE;
  s->reuse.stale = PETSC_FALSE;
  if (s->system.failure[0]) {
    PetscCall(FailSetUp(s, s->system.failure));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (s->sub[0].ksp) PetscCall(SubsolveTakeUserMatrix(&s->sub[0], &standIn));
  if (standIn) {
    PetscCall(MatDestroy(&s->standIn));
    s->standIn = standIn;
  }
  PetscCheck(
      SystemHasEntries(&s->system) || s->standIn, SystemComm(&s->system), PETSC_ERR_ARG_WRONGSTATE,
      "The operator is matrix-free, and the subsystems need entries. Give an assembled Pmat to KSPSetOperators(), W and T to PCSplittingSetMatrices(), or a stand-in for W + T to PCSplittingSetSubsystemMatrix()");
  PetscCall(CollectHints(s));
  PetscCall(SplittingBuild(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeRecipe(Recipe recipe, char text[])
{
  const PetscReal   factors[] = {recipe.w, recipe.t, recipe.identity, recipe.v, recipe.tSquared};
  const char *const names[]   = {"W", "T", "I", "V", "T^2"};
  const char       *plus      = "";

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(factors); k++) {
    if (factors[k] == 0) continue;
    if (factors[k] == 1) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "%s%s", plus, names[k]));
    else PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "%s%.4g %s", plus, (double)factors[k], names[k]));
    plus = " + ";
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingDescribe(Splitting *s)
{
  char *text = s->description;

  PetscFunctionBegin;
  text[0] = '\0';
  PetscCall(SystemDescribe(&s->system, text, DESCRIPTION_LENGTH));
  if (s->system.failure[0]) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "failed: %s\n", s->system.failure));
  if (!s->subsystemCount || s->system.failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->estimate[0]) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "estimate: %s\n", s->estimate));
  if (s->method->hasAlpha) {
    PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "alpha = %g (%s)", (double)s->alpha,
                         s->givenAlpha > 0 ? "given"
                         : s->estimate[0]  ? "from the estimate"
                                           : "the default, which needs no estimate"));
    if (s->method->hasOmega) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, ", omega = %g", (double)s->omega));
    if (s->rate >= 0) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, ", predicted rate %.3g", (double)s->rate));
    PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "\n"));
  }
  for (int k = 0; k < s->subsystemCount; k++) {
    PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "subsystem %d, %s", k, s->standIn ? "the user's stand-in" : ""));
    if (!s->standIn) PetscCall(DescribeRecipe(s->recipes[k], text));
    PetscCall(TextAppend(text, DESCRIPTION_LENGTH, ": %s", s->sub[k].reason));
    if (s->sub[k].degree) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "; %" PetscInt_FMT " cycles a solve, by Chebyshev", s->sub[k].degree));
    PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "\n"));
    if (s->sub[k].failure[0]) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "failed: %s\n", s->sub[k].failure));
  }
  if (s->reuse.enabled)
    PetscCall(TextAppend(text, DESCRIPTION_LENGTH, "reuse: %" PetscInt_FMT " subsystem set-ups so far, the last for %s operator\n", s->setUpCount,
                         s->reuse.stale ? "an earlier" : "this"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
