#include "method/recipe.h"
#include "method/substitutes.h"

static PetscErrorCode ReadUserMatrix(const System *system, Mat A, const char what[], Pattern *previous, SymMatrix *real)
{
  PetscBool  fits, readable;
  PetscInt   rows, columns;
  PetscBool *fixed;

  PetscFunctionBegin;
  PetscCall(MatCheckAssembled(SystemComm(system), A, what));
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

PetscErrorCode SchemeReadV(Scheme *s)
{
  PetscFunctionBegin;
  PetscCall(SymMatrixDestroy(&s->realV));
  if (s->V) PetscCall(ReadUserMatrix(s->system, s->V, "V", NULL, &s->realV));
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

PetscErrorCode SchemeComposeMatrix(Scheme *s, int index, Recipe recipe, SymMatrix *H)
{
  const Pencil *pencil = &s->system->pencil;
  Mat           A      = NULL, square;

  PetscFunctionBegin;
  if (s->standIn || s->method->compose) {
    PetscCall(s->standIn ? ReadUserMatrix(s->system, s->standIn, "The subsystem matrix", s->sub[index].H.pattern, H) : s->method->compose(s, H));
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

PetscBool RecipeEqual(Recipe a, Recipe b)
{
  return (PetscBool)(a.w == b.w && a.t == b.t && a.identity == b.identity && a.v == b.v && a.tSquared == b.tSquared);
}

/* Appends it as a formula */
static PetscErrorCode RecipeDescribe(Recipe recipe, char text[], size_t size)
{
  const PetscReal   factors[] = {recipe.w, recipe.t, recipe.identity, recipe.v, recipe.tSquared};
  const char *const names[]   = {"W", "T", "I", "V", "T^2"};
  const char       *plus      = "";

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(factors); k++) {
    if (factors[k] == 0) continue;
    if (factors[k] == 1) PetscCall(TextAppend(text, size, "%s%s", plus, names[k]));
    else PetscCall(TextAppend(text, size, "%s%.4g %s", plus, (double)factors[k], names[k]));
    plus = " + ";
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define APPEND(...) PetscCall(TextAppend(text, size, __VA_ARGS__))

PetscErrorCode SchemeDescribe(const Scheme *scheme, char text[], size_t size)
{
  PetscFunctionBegin;
  if (scheme->estimate[0]) APPEND("estimate: %s\n", scheme->estimate);
  if (scheme->method == &MethodPhase) APPEND("the most definite phase: %.4g degrees\n", (double)(180 / PETSC_PI * PairAngle(scheme->phase, MakePair(1, 0))));
  if (scheme->method->hasAlpha) {
    APPEND("alpha = %g (%s)", (double)scheme->alpha,
           scheme->givenAlpha > 0 ? "given"
           : scheme->estimate[0]  ? "from the estimate"
                                  : "the default, which needs no estimate");
    if (scheme->method->hasOmega) APPEND(", omega = %g", (double)scheme->omega);
    if (scheme->rate >= 0) APPEND(", predicted rate %.3g", (double)scheme->rate);
    APPEND("\n");
  }
  for (int k = 0; k < scheme->count; k++) {
    const Subsolve *sub = &scheme->sub[k];

    APPEND("subsystem %d, %s", k, scheme->standIn ? "the user's stand-in" : scheme->method->compose ? "a definite stand-in" : "");
    if (!scheme->standIn) PetscCall(RecipeDescribe(scheme->recipes[k], text, size));
    APPEND(": %s", sub->reason);
    if (sub->polynomial.degree) APPEND("; %" PetscInt_FMT " cycles a solve, by Chebyshev", sub->polynomial.degree);
    APPEND("\n");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
