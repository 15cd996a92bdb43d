/* The public matrices: a steel rail, structures, acoustics and a power grid. */
#include "support/solve.h"

static const struct {
  const char *stiffness, *mass;
  PetscReal   lowest; /* the square of the first resonance */
} structures[] = {
    {"bcsstk08", "bcsstm08", 6.90},
    {"bcsstk11", "bcsstm12", 3469},
    {"bcsstk26", "bcsstm26", 4610},
};

static PetscErrorCode SolvesRail(const char options[], int limit)
{
  static const PetscReal frequencies[] = {1e-4, 1e-2, 1, 100};
  Mat                    K, M;
  ModelProblem           problem;
  Stored                 s;

  PetscFunctionBeginUser;
  PetscCall(PublicMatrix("rail_1357_K", &K, NULL));
  PetscCall(PublicMatrix("rail_1357_M", &M, NULL));
  PetscCall(FromParts(K, M, &problem));
  PetscCall(StorePlainly(&problem, &s));
  for (int k = 0; k < COUNT(frequencies); k++) {
    PetscCall(Refill(&s, 1, frequencies[k]));
    PetscCall(ExpectSolvesWith(&s, options, limit));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesStructure(int which, PetscReal timesLowest, const char options[], int limit, const char described[])
{
  Mat          K, M;
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(PublicMatrix(structures[which].stiffness, &K, NULL));
  PetscCall(PublicMatrix(structures[which].mass, &M, NULL));
  PetscCall(Structure(K, M, timesLowest * structures[which].lowest, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, options, limit));
  PetscCall(ExpectDescription(&s, described));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreComplexFile(const char name[], Stored *s)
{
  Mat          W, T;
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(PublicMatrix(name, &W, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(ReachableRightHandSide(&problem));
  PetscCall(StorePlainly(&problem, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesComplexFile(const char name[], int limit)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreComplexFile(name, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP, limit));
  PetscCall(RandomVector(&s, 1, &s.b));
  PetscCall(ExpectSolves(&s, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its imaginary parts are so few that a scaling and a border mend them */
static PetscErrorCode SolvesHermitianFile(const char name[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreComplexFile(name, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP, PROMISED));
  PetscCall(ExpectDescription(&s, "scaled|border of"));
  PetscCall(ExpectMatchesLU(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(matrices)
{
  PetscFunctionBeginUser;
  TEST_IF(NEEDS_DATA, SolvesRail(TSCSP, 16), "rail takes at most 16 iterations with default options");
  TEST_IF(NEEDS_DATA, SolvesRail(TSCSP CHOLESKY, PROMISED), "rail is solved through Cholesky");
  TEST_IF(BOTH(NEEDS_DATA, NEEDS_HYPRE), SolvesRail(TSCSP PAIRAMG, 18), "rail takes at most 18 iterations through the paired multigrid, in either arithmetic");
  for (int k = 0; k < COUNT(structures); k++) {
    const char *name = structures[k].stiffness;

    TEST_IF(NEEDS_DATA, SolvesStructure(k, 0.5, TSCSP, 16, ""), "%s takes at most 16 iterations with default options", name);
    TEST_IF(NEEDS_DATA, SolvesStructure(k, 1.5, TSCSP, ANY_COUNT, ""), "%s is solved just above its first resonance", name);
    TEST_IF(NEEDS_DATA, SolvesStructure(k, 10, TSCSP, ANY_COUNT, ""), "%s is solved far above its first resonance", name);
    if (k)
      TEST_IF(NEEDS_DATA, SolvesStructure(k, 0.5, TSCSP " -pc_splitting_factor_limit 0", 16, "route: multigrid"),
              "the default notices that multigrid fails on %s", name);
  }
  TEST_IF(NEEDS_DATA, SolvesComplexFile("young1c", 90), "young1c takes at most 90 iterations");
  TEST_IF(NEEDS_DATA, SolvesComplexFile("pyamg_helmholtz_2D_A", ANY_COUNT), "the Helmholtz matrix is solved");
  TEST_IF(NEEDS_DATA, SolvesComplexFile("ybus_1354pegase", 20), "the power grid is solved, with the better sign of T");
  TEST_IF(NEEDS_DATA, SolvesComplexFile("young1c_ssmc", 90), "the young1c that is symmetric only after a scaling is solved, with no warning");
  TEST_IF(NEEDS_DATA, SolvesHermitianFile("mhd1280b"), "the Hermitian mhd1280b is solved");
  PetscFunctionReturn(PETSC_SUCCESS);
}
