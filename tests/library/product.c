/* The product with the user's matrix, which for a complex AIJ matrix is a loop of the library's own. */
#include "support/solve.h"

static PetscErrorCode MultShifted(Mat A, Vec x, Vec y)
{
  PetscFunctionBeginUser;
  PetscCall(MatMultAdd(A, x, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries then serve as the Pmat alone */
static PetscErrorCode UsesAProductOfTheUsers(void)
{
  Mat    entries;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 9, &s));
  PetscCall(UseSolver(&s, AUTOMATIC CHOLESKY));
  PetscCall(MatDuplicate(s.A, MAT_COPY_VALUES, &entries));
  PetscCall(Keep(entries));
  PetscCall(MatSetOperation(s.A, MATOP_MULT, (void *)MultShifted));
  PetscCall(KSPSetOperators(s.ksp, s.A, entries));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new entries couple the first unknown with the last, which is on another rank if there is one */
static PetscErrorCode FollowsANewPattern(void)
{
  PetscInt N;
  Stored   s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 9, &s));
  PetscCall(ExpectSolvesWith(&s, AUTOMATIC CHOLESKY, ANY_COUNT));
  PetscCall(MatGetSize(s.problem.W, &N, NULL));
  PetscCall(MatSetOption(s.A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(s.A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (int part = 0; part < (IS_COMPLEX ? 1 : 2); part++) {
    PetscCall(MatSetValue(s.A, s.rows[part][0], s.rows[part][N - 1], -0.1, INSERT_VALUES));
    PetscCall(MatSetValue(s.A, s.rows[part][N - 1], s.rows[part][0], -0.1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(s.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s.A, MAT_FINAL_ASSEMBLY));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(product)
{
  PetscFunctionBeginUser;
  TEST(UsesAProductOfTheUsers(), "a product that MatSetOperation() has put on an AIJ matrix is the one that is used");
  TEST(FollowsANewPattern(), "the product follows a pattern that changes between two solves");
  PetscFunctionReturn(PETSC_SUCCESS);
}
