/* Real matrices that stand for v -> A v + c conj(v), as Newton's method gives them for a complex nonlinear equation. A is split. */
#include "support/field.h"

#define LINEAR_PART "the complex-linear part"
#define MULTIGRID   " -pc_splitting_factor_limit 0"

enum {
  SIDE = 20,
  FEW  = 25 /* GMRES iterations with multigrid. The half step takes twice as many. */
};

/* Adds the term on the first unknowns, in the form of s->A. Its phase turns by so much from one to the next. */
static PetscErrorCode AddConjugateTerm(Stored *s, PetscInt unknowns, PetscReal size, PetscReal turn)
{
  const PetscReal rowSign = s->form == PC_SPLITTING_FORM_NEGATED_ROW ? -1 : 1, columnSign = s->form == PC_SPLITTING_FORM_NEGATED_COLUMN ? -1 : 1;

  PetscFunctionBeginUser;
  for (int block = 0; block < 4; block++) {
    const int r = block / 2, c = block % 2;
    Mat       target = s->A;

    if (s->storage == STORAGE_NEST) PetscCall(MatNestGetSubMat(s->A, r, c, &target));
    for (PetscInt i = 0; i < unknowns; i++) {
      const PetscReal entry = r != c ? PetscSinReal(turn * i) : (r ? -1 : 1) * PetscCosReal(turn * i);

      PetscCall(AddPendingEntry(target, target == s->A ? s->rows[r][i] : i, target == s->A ? s->rows[c][i] : i,
                                size * entry * (r ? rowSign : 1) * (c ? columnSign : 1)));
    }
    PetscCall(Assemble(target));
  }
  PetscCall(Assemble(s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W is the identity and T a multiple of the five-point Laplacian, as in a time step of Schroedinger's equation */
static PetscErrorCode StoreTimeStep(PetscReal step, Storage storage, PCSplittingForm form, Stored *s)
{
  ModelProblem problem;
  Mat          L, W, T;

  PetscFunctionBeginUser;
  PetscCall(GraphLaplacian(SIDE, 1, &L));
  PetscCall(Combine(0, L, 1, NULL, &W));
  PetscCall(Combine(step, L, 0, NULL, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(Store(&problem, storage, form, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSolvesForNoise(Stored *s)
{
  Vec solution;

  PetscFunctionBeginUser;
  PetscCall(RandomVector(s, 3, &solution));
  PetscCall(MatMult(s->A, solution, s->b));
  PetscCall(ExpectAccurate(s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitsTheLinearPart(Storage storage, PCSplittingForm form, PetscInt unknowns)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreTimeStep(10, storage, form, &s));
  PetscCall(AddConjugateTerm(&s, unknowns, 0.3, 0.1));
  for (int way = 0; way < 2; way++) {
    PetscCall(UseSolver(&s, way ? "-ksp_type tscsp" MULTIGRID : TSCSP MULTIGRID));
    PetscCall(ExpectSolvesForNoise(&s));
    Expect(Iterations(&s) <= (way + 1) * FEW, "%d iterations", Iterations(&s));
    PetscCall(ExpectDescription(&s, LINEAR_PART "|multigrid"));
    PetscCall(ExpectSolvesTranspose(&s, (way + 1) * FEW));
  }
  if (storage == STORAGE_AIJ) PetscCall(ExpectSolvesColumns(&s, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Newton's first step from zero has no such term */
static PetscErrorCode FollowsTheTerm(const char options[])
{
  const char *description;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreTimeStep(10, STORAGE_AIJ, forms[0], &s));
  PetscCall(UseSolver(&s, options));
  for (int step = 0; step < 4; step++) {
    PetscCall(Refill(&s, 1, 1));
    PetscCall(AddConjugateTerm(&s, SIDE * SIDE, 0.2 * (step % 3), 0.1));
    PetscCall(ExpectSolvesForNoise(&s));
    PetscCall(PCSplittingGetDescription(s.pc, &description));
    Expect(!strstr(description, LINEAR_PART) == !(step % 3), "in step %d the description is %s", step, description);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a time step the identity outweighs a weak term, which then needs no probe. One as small as the noise of finite differences costs nothing. */
static PetscErrorCode SparesWhatAWeakTermDoesNotNeed(PetscReal size, PetscBool isNegligible)
{
  const char *description;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreTimeStep(10, STORAGE_AIJ, forms[0], &s));
  PetscCall(AddConjugateTerm(&s, SIDE * SIDE, size, 0.1));
  PetscCall(UseSolver(&s, "-ksp_type tscsp -ksp_rtol 1e-12" MULTIGRID));
  PetscCall(ExpectSolvesForNoise(&s));
  PetscCall(ExpectDescription(&s, "hides no mode"));
  PetscCall(PCSplittingGetDescription(s.pc, &description));
  Expect(!strstr(description, LINEAR_PART) == !!isNegligible, "the description is %s", description);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constants have the eigenvalues 1 + c and 1 - c, however small c is beside the diagonal */
static PetscErrorCode SeesAWeakModeThatTheTermMakes(const char options[], PetscReal step)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreTimeStep(step, STORAGE_AIJ, forms[0], &s));
  PetscCall(AddConjugateTerm(&s, SIDE * SIDE, 1 - 1e-4, 0));
  PetscCall(RandomVector(&s, 3, &solution));
  PetscCall(VecShift(solution, 1));
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(UseSolver(&s, Format("%s -ksp_rtol 1e-4", options)));
  PetscCall(ExpectAccurate(&s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Schur complement of a border knows nothing of the term. Here that all but cancels the diagonal of an output row, for a real value. */
static PetscErrorCode SeesAWeakModeInTheBorder(const char options[])
{
  const PetscInt output = SIDE * SIDE;
  PetscInt       first, end;
  PetscScalar    diagonal = 0;
  Vec            solution;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){SIDE, .loss = 1, .outputs = 1}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(MatGetOwnershipRange(s.A, &first, &end));
  if (s.rows[0][output] >= first && s.rows[0][output] < end) PetscCall(MatGetValue(s.A, s.rows[0][output], s.rows[0][output], &diagonal));
  for (int part = 0; part < 2; part++) PetscCall(AddEntry(s.A, s.rows[part][output], s.rows[part][output], (part ? 1 : -1) * (1 - 1e-5) * diagonal));
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(UseSolver(&s, Format("%s -ksp_rtol 1e-4", options)));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(ExpectDescription(&s, LINEAR_PART "|border of 1 "));
  PetscCall(ExpectAccurate(&s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term is small in each row, and yet turns the sign of many smooth modes */
static PetscErrorCode FactorsWhereTheSplittingDoesNotPay(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreTimeStep(1000, STORAGE_AIJ, forms[0], &s));
  PetscCall(AddConjugateTerm(&s, SIDE * SIDE, 300, 0));
  PetscCall(UseSolver(&s, Format("%s -ksp_max_it 60", options)));
  PetscCall(ExpectSolvesForNoise(&s));
  PetscCall(ExpectDescription(&s, "multigrid is too slow|LU by"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A has the constants for a null space, and the term takes that away */
static PetscErrorCode SolvesWhereOnlyTheLinearPartIsSingular(const char options[], PetscReal size)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){SIDE, .floating = PETSC_TRUE}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(AddConjugateTerm(&s, SIDE * SIDE, size, 0));
  PetscCall(VecShift(solution, 1));
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectAccurate(&s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The identity's rows are complex in any layout, but only T makes that worth anything */
static PetscErrorCode LeavesARealMatrixReal(void)
{
  Mat    L;
  Stored s = {0};

  PetscFunctionBeginUser;
  PetscCall(GraphLaplacian(SIDE, 1, &L));
  PetscCall(Combine(0.01, L, 1, NULL, &s.A));
  PetscCall(NewVector(s.A, &s.b));
  PetscCall(NewVector(s.A, &s.z));
  PetscCall(FillWithNoise(0, s.b));
  PetscCall(ExpectSolvesWith(&s, TSCSP, PROMISED));
  PetscCall(ExpectDescription(&s, "layout real"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(conjugate)
{
  static const char *const ways[] = {TSCSP MULTIGRID, "-ksp_type tscsp" MULTIGRID};
  const char *const        need   = IS_COMPLEX ? "a complex matrix has no such term" : NEEDS_HYPRE;

  PetscFunctionBeginUser;
  for (Storage storage = 0; storage < STORAGE_COUNT; storage++) {
    const PCSplittingForm form = forms[storage % 3];

    if (storage < STORAGE_BAIJ || storage > STORAGE_DENSE)
      TEST_IF(need, SplitsTheLinearPart(storage, form, SIDE * SIDE), "%s, %s", storageNames[storage], PCSplittingForms[form]);
  }
  for (int f = 0; f < FORM_COUNT; f++) TEST_IF(need, SplitsTheLinearPart(STORAGE_AIJ, forms[f], SIDE), "in a part of the body, %s", PCSplittingForms[forms[f]]);
  for (int k = 0; k < COUNT(ways); k++) {
    TEST_IF(need, FollowsTheTerm(ways[k]), "the term comes and goes: %s", ways[k]);
    TEST_IF(need, SeesAWeakModeThatTheTermMakes(ways[k], 10), "it makes the matrix nearly singular: %s", ways[k]);
    TEST_IF(need, SeesAWeakModeThatTheTermMakes(ways[k], 1e6), "and does so at a millionth of the diagonal: %s", ways[k]);
    TEST_IF(need, SeesAWeakModeInTheBorder(ways[k]), "or in an unknown of the border: %s", ways[k]);
    for (int isFaint = 0; isFaint < 2; isFaint++)
      TEST_IF(need, SolvesWhereOnlyTheLinearPartIsSingular(ways[k], isFaint ? 1e-6 : 1e-2), "a %s term makes it regular: %s", isFaint ? "faint" : "plain",
              ways[k]);
    TEST_IF(BOTH(need, NEEDS_MUMPS), FactorsWhereTheSplittingDoesNotPay(ways[k]), "a large term ends at LU: %s", ways[k]);
  }
  TEST_IF(need, SparesWhatAWeakTermDoesNotNeed(0.1, PETSC_FALSE), "a weak term needs no probe");
  TEST_IF(need, SparesWhatAWeakTermDoesNotNeed(1e-5, PETSC_TRUE), "a negligible one is left out");
  TEST_IF(need, LeavesARealMatrixReal(), "a real matrix near the identity stays real");
  PetscFunctionReturn(PETSC_SUCCESS);
}
