/* The sizes that subsolve/hypre/parcsr.c lets through to hypre. Matrices so large cannot be built here, so their patterns only claim those sizes. */
#include "subsolve/hypre/parcsr.h"
#include "../library/support/harness.h"

#if TSCSP_HAVE_HYPRE
  #define BEYOND_32_BITS ((PetscInt64)1 << 32)

/* The words of the error; NULL if there is to be none */
static PetscErrorCode Answers(PetscInt rows, PetscInt lowerEntries, PetscInt64 auxiliaryRows, const char words[])
{
  struct _n_PetscLayout layout   = {.comm = PETSC_COMM_SELF, .n = 1, .N = rows};
  PetscInt              start[2] = {0, lowerEntries};
  const Pattern         pattern  = {.rows = &layout, .start = start};

  PetscFunctionBeginUser;
  if (words) EXPECT_ERROR(HypreCheckSize(&pattern, auxiliaryRows), words);
  else PetscCall(HypreCheckSize(&pattern, auxiliaryRows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

TOPIC(hypre)
{
  PetscFunctionBeginUser;
#if TSCSP_HAVE_HYPRE
  const char *tooLarge = sizeof(HYPRE_BigInt) == sizeof(int32_t) ? "too large|32-bit|HYPRE_DIR" : NULL;

  TEST(Answers(INT32_MAX - 1, 0, INT32_MAX - 1, NULL), "every hypre takes fewer than 2^31 rows");
  TEST(Answers(PetscDefined(USE_64BIT_INDICES) ? (PetscInt)BEYOND_32_BITS : INT32_MAX, 0, 0, tooLarge), "more rows need a 64-bit hypre");
  TEST(Answers(1, 0, BEYOND_32_BITS, tooLarge), "so does a larger auxiliary space");
  TEST(Answers(1, INT32_MAX / 2, 0, "2^31 entries|more ranks"), "both triangles count among the entries of a rank");
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
