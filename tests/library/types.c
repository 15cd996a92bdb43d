/* Types of matrix whose entries are hard to get at: BAIJ, SELL, Hermitian SBAIJ, and virtual transposes, alone and in a nest. */
#include "support/solve.h"

#define NEEDS_SHELL_TRANSPOSE (TRANSPOSE_IS_SHELL ? NULL : "this PETSc cannot scale a virtual transpose")

typedef enum {
  TYPE_BAIJ,
  TYPE_SELL,
  TYPE_TRANSPOSE,
  TYPE_ADJOINT,
  TYPE_ADJOINT_OF_TRANSPOSE,
  TYPE_SCALED_ADJOINT,
  TYPE_COUNT
} Type;
static const char *const typeNames[] = {"BAIJ",
                                        "SELL",
                                        "a virtual transpose",
                                        "a virtual Hermitian transpose",
                                        "a virtual Hermitian transpose of a virtual transpose",
                                        "a scaled and shifted virtual Hermitian transpose"};

/* Entry by entry, as a program fills it. SBAIJ takes the upper triangle. */
static PetscErrorCode CopyAs(MatType type, Mat A, Mat *copy)
{
  const PetscInt     room = 32;
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscInt           start, end, length;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &start, &end));
  PetscCall(MatCreate(WORLD, copy));
  PetscCall(Keep(*copy));
  PetscCall(MatSetSizes(*copy, end - start, end - start, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*copy, type));
  PetscCall(MatSeqSELLSetPreallocation(*copy, room, NULL));
  PetscCall(MatMPISELLSetPreallocation(*copy, room, NULL, room, NULL));
  PetscCall(MatSeqBAIJSetPreallocation(*copy, 1, room, NULL));
  PetscCall(MatMPIBAIJSetPreallocation(*copy, 1, room, NULL, room, NULL));
  PetscCall(MatSeqSBAIJSetPreallocation(*copy, 1, room, NULL));
  PetscCall(MatMPISBAIJSetPreallocation(*copy, 1, room, NULL, room, NULL));
  for (PetscInt i = start; i < end; i++) {
    PetscCall(MatGetRow(A, i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) {
      if (columns[k] >= i || strcmp(type, MATSBAIJ) != 0) PetscCall(MatSetValue(*copy, i, columns[k], values[k], INSERT_VALUES));
    }
    PetscCall(MatRestoreRow(A, i, &length, &columns, &values));
  }
  PetscCall(Assemble(*copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix of that type with the values of the AIJ matrix A */
static PetscErrorCode StoreAs(Type type, Mat A, Mat *stored)
{
  Mat inner;

  PetscFunctionBeginUser;
  if (type <= TYPE_SELL) {
    PetscCall(CopyAs(type == TYPE_BAIJ ? MATBAIJ : MATSELL, A, stored));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall((type == TYPE_TRANSPOSE ? MatTranspose : MatHermitianTranspose)(A, MAT_INITIAL_MATRIX, &inner));
  PetscCall(Keep(inner));
  if (type == TYPE_ADJOINT_OF_TRANSPOSE) PetscCall(StoreAs(TYPE_TRANSPOSE, inner, &inner));
  if (type == TYPE_SCALED_ADJOINT) {
    PetscCall(MatShift(inner, -3));
    PetscCall(MatScale(inner, -0.5));
  }
  PetscCall((type == TYPE_TRANSPOSE ? MatCreateTranspose : MatCreateHermitianTranspose)(inner, stored));
  PetscCall(Keep(*stored));
  if (type == TYPE_SCALED_ADJOINT) {
    PetscCall(MatScale(*stored, -2));
    PetscCall(MatShift(*stored, 3));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to the entries right of the diagonal, and to those left of it. The size is no multiple of SELL's slices, on any rank. */
static PetscErrorCode StoreModelWith(PetscScalar right, PetscScalar left, Stored *s)
{
  PetscInt size;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 9, s));
  PetscCall(MatGetSize(s->A, &size, NULL));
  for (PetscInt i = 0; right != left && i + 3 < size; i++) {
    PetscCall(AddEntry(s->A, i, i + 3, right));
    PetscCall(AddEntry(s->A, i + 3, i, left));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with A in the place of the equal s->A, which judges the result. The description must hold the words. */
static PetscErrorCode ExpectSolvesThrough(Mat A, const Stored *s, const char options[], PetscBool transposeToo, const char words[])
{
  const PetscObjectState before = MatrixState(A);
  Stored                 other  = *s;
  PetscErrorCode         outcome;

  PetscFunctionBeginUser;
  other.A = A;
  PetscCall(UseSolver(&other, options));
  other.A = s->A;
  PetscCall(CaptureBegin(stderr)); /* the warning of LU is tested in route.c */
  outcome = ExpectSolves(&other, strstr(words, "LU") ? 2 : 2 * PROMISED);
  PetscCall(CaptureEnd(&(const char *){NULL}));
  PetscCall(outcome);
  PetscCall(ExpectDescription(&other, words));
  if (transposeToo) PetscCall(ExpectSolvesTranspose(&other, 2 * PROMISED));
  PetscCall(ExpectSolvesColumns(&other, 2));
  Expect(MatrixState(A) == before, "the matrix was changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesType(Type type, PetscBool symmetric)
{
  const char *words = symmetric ? "complex unknowns" : "LU by";
  Stored      s;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(StoreModelWith(symmetric ? 0 : 0.7, 0, &s));
  PetscCall(StoreAs(type, s.A, &A));
  PetscCall(ExpectSolvesThrough(A, &s, AUTOMATIC, PETSC_TRUE, words));
  PetscCall(ExpectSolvesThrough(A, &s, AUTOMATIC " -pc_splitting_reuse", PETSC_FALSE, words));
  PetscCall(ExpectSolvesThrough(A, &s, TSCSP, PETSC_FALSE, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* [A B; C A], where B has that type and is unsymmetric. C is its transpose, or else twice B itself. */
static PetscErrorCode SolvesNestWith(Type type, PetscBool symmetric)
{
  Mat    blocks[4], nest;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModelWith(0.7, 0, &s));
  blocks[1] = s.A;
  PetscCall(MatScale(blocks[1], 0.1));
  PetscCall(symmetric ? MatTranspose(blocks[1], MAT_INITIAL_MATRIX, &blocks[2]) : MatDuplicate(blocks[1], MAT_COPY_VALUES, &blocks[2]));
  PetscCall(Keep(blocks[2]));
  if (!symmetric) PetscCall(MatScale(blocks[2], 2));
  PetscCall(StoreModelWith(0, 0, &s));
  PetscCall(MatTranspose(s.A, MAT_INITIAL_MATRIX, &blocks[0]));
  PetscCall(Keep(blocks[0]));
  PetscCall(MatAXPY(blocks[0], 1, s.A, DIFFERENT_NONZERO_PATTERN)); /* the real block form is not symmetric by itself */
  blocks[3] = blocks[0];
  PetscCall(MatCreateNest(WORLD, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(Keep(nest));
  PetscCall(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, &s.A));
  PetscCall(Keep(s.A));
  PetscCall(NewVector(s.A, &s.b));
  PetscCall(NewVector(s.A, &s.z));
  PetscCall(FillWithNoise(1, s.b));
  PetscCall(StoreAs(type, blocks[1], &blocks[1]));
  PetscCall(MatCreateNest(WORLD, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(Keep(nest));
  PetscCall(ExpectSolvesThrough(nest, &s, AUTOMATIC, PETSC_TRUE, symmetric ? "unknowns" : "LU by"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesHermitianSBAIJ(const char options[])
{
  const PetscScalar coupling = PetscSqrtScalar((PetscScalar)-0.1);
  Stored            s;
  Mat               A;

  PetscFunctionBeginUser;
  PetscCall(StoreModelWith(coupling, -coupling, &s));
  PetscCall(MatHermitianTranspose(s.A, MAT_INITIAL_MATRIX, &A));
  PetscCall(Keep(A));
  PetscCall(MatAXPY(s.A, 1, A, SAME_NONZERO_PATTERN));
  PetscCall(CopyAs(MATSBAIJ, s.A, &A));
  PetscCall(MatSetOption(A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(ExpectSolvesThrough(A, &s, options, (PetscBool)!strcmp(options, AUTOMATIC), "LU by"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc does not count this as a change of the virtual matrix */
static PetscErrorCode FollowsTheMatrixUnderneath(PetscBool symmetric)
{
  PetscErrorCode outcome;
  Stored         s;
  Mat            inner;

  PetscFunctionBeginUser;
  PetscCall(StoreModelWith(symmetric ? 0 : 0.7, 0, &s));
  PetscCall(StoreAs(TYPE_ADJOINT, s.A, &s.A));
  PetscCall(MatHermitianTransposeGetMat(s.A, &inner));
  PetscCall(CaptureBegin(stderr));
  outcome = ExpectSolvesWith(&s, AUTOMATIC, ANY_COUNT);
  PetscCall(CaptureEnd(&(const char *){NULL}));
  PetscCall(outcome);
  PetscCall(MatShift(inner, 5));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeavesICCItsOptions(void)
{
  PetscInt levels;
  Stored   s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 4, &s));
  PetscCall(UseSolver(&s, "-ksp_type cg -pc_type icc -pc_factor_levels 3"));
  PetscCall(PCFactorGetLevels(s.pc, &levels));
  Expect(levels == 3, "%d levels", (int)levels);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(types)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    const char *kind = k ? "symmetric" : "unsymmetric";

    for (Type type = 0; type < TYPE_COUNT; type++) {
      const char *need = type == TYPE_SCALED_ADJOINT ? NEEDS_SHELL_TRANSPOSE : NULL;

      TEST_IF(need, SolvesType(type, (PetscBool)k), "%s, %s", typeNames[type], kind);
      TEST_IF(need, SolvesNestWith(type, (PetscBool)k), "%s as a block of a nest, %s", typeNames[type], kind);
    }
    TEST(FollowsTheMatrixUnderneath((PetscBool)k), "new values under a virtual Hermitian transpose, %s", kind);
  }
  if (IS_COMPLEX) TEST(SolvesHermitianSBAIJ(AUTOMATIC), "a Hermitian SBAIJ matrix is solved by LU, under the KSP");
  if (IS_COMPLEX) TEST(SolvesHermitianSBAIJ(TSCSP), "a Hermitian SBAIJ matrix is solved by LU, under GMRES");
  TEST(LeavesICCItsOptions(), "ICC reads its options as it does without the plugin");
  PetscFunctionReturn(PETSC_SUCCESS);
}
