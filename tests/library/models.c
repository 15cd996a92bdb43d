/* The iteration bounds on the model problems, and what must hold on any number of ranks. */
#include "support/solve.h"

static const char *const models[] = {"example1",        "example2",        "example3",        "example4",        "eddy -omega 10",
                                     "eddy -omega 100", "eddy -omega 1e3", "eddy -omega 1e4", "eddy -omega 1e5", "eddy -omega 1e6"};
static const Storage     usual[]  = {STORAGE_AIJ, STORAGE_NEST, STORAGE_HALVES};
#define USUAL_COUNT (IS_COMPLEX ? 1 : COUNT(usual))

static PetscErrorCode MeetsTheBound(const char model[], PetscInt m, PetscInt dim, Storage storage)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model(model, m, dim, &problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  PetscCall(RandomVector(&s, 1, &s.b));
  PetscCall(ExpectSolves(&s, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeetsTheBoundAtAnySize(const char model[])
{
  static const PetscInt sizes[] = {48, 17, 5};

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(sizes); k++) PetscCall(MeetsTheBound(model, sizes[k], 2, usual[k % USUAL_COUNT]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasSubsystems(const char options[], int expected)
{
  PetscInt count;
  Stored   s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(PCSplittingGetSubsystemCount(s.pc, &count));
  Expect(count == expected, "%d subsystems instead of %d", (int)count, expected);
  PetscCall(ExpectSetUps(&s, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesWithIdleRanks(Partition partition, const char options[], int limit)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", 14, 2, &problem));
  PetscCall(Repartition(partition, &problem));
  for (int k = 0; k < USUAL_COUNT; k++) {
    PetscCall(Store(&problem, usual[k], PC_SPLITTING_FORM_ROTATION, &s));
    PetscCall(ExpectSolvesWith(&s, options, limit));
    if (k == 0) PetscCall(ExpectSolvesColumns(&s, 2));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountsAsOneRankDoes(const char model[], PetscInt m, PetscInt dim, const char options[])
{
  MPI_Comm     comms[2] = {PETSC_COMM_SELF, WORLD};
  int          limit    = ANY_COUNT;
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(ModelOn(comms[k], model, m, dim, &problem));
    PetscCall(RandomRightHandSide(0, &problem));
    PetscCall(StorePlainly(&problem, &s));
    PetscCall(ExpectSolvesWith(&s, options, limit));
    limit = Iterations(&s) + 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpreadsItsMemory(Storage storage, const char options[])
{
  PetscLogDouble peak, range[2];
  Memory         before;
  ModelProblem   problem;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", 72, 2, &problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(MemoryInUse(&before));
  PetscCall(PetscMallocPushMaximumUsage(0));
  PetscCall(PCSetUp(s.pc));
  PetscCall(PCApply(s.pc, s.b, s.z));
  PetscCall(PetscMallocPopMaximumUsage(0, &peak));
  range[0] = peak - before.petsc;
  range[1] = -range[0];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2, MPI_DOUBLE, MPI_MAX, WORLD));
  Expect(range[0] <= -1.3 * range[1], "one rank took %.0f bytes and another %.0f", range[0], -range[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunParallelTests(void)
{
  PetscFunctionBeginUser;
  for (Partition p = PARTITION_FIRST_EMPTY; p <= (Ranks() > 2 ? PARTITION_ONE_OWNER : PARTITION_LAST_EMPTY); p++) {
    TEST(SolvesWithIdleRanks(p, TSCSP CHOLESKY, PROMISED), "%s: Cholesky", partitionNames[p]);
    TEST_IF(NEEDS_HYPRE, SolvesWithIdleRanks(p, TSCSP PAIRAMG, ANY_COUNT), "%s: paired multigrid", partitionNames[p]);
    TEST_IF(NEEDS_HYPRE, SolvesWithIdleRanks(p, TSCSP " -splitting_pc_type hypre", ANY_COUNT), "%s: BoomerAMG", partitionNames[p]);
    TEST(SolvesWithIdleRanks(p, "-ksp_type tscsp", ANY_COUNT), "%s: -ksp_type tscsp", partitionNames[p]);
  }
  TEST_IF(NEEDS_HYPRE, CountsAsOneRankDoes("example2", 64, 2, TSCSP PAIRAMG), "multigrid takes at most 2 iterations more than on one rank, in 2D");
  TEST_IF(NEEDS_HYPRE, CountsAsOneRankDoes("eddy", 16, 3, TSCSP PAIRAMG), "multigrid takes at most 2 iterations more than on one rank, in 3D");
  TEST_IF(NEEDS_HYPRE, SpreadsItsMemory(STORAGE_AIJ, TSCSP PAIRAMG), "nothing is gathered on one rank: paired multigrid");
  TEST(SpreadsItsMemory(IS_COMPLEX ? STORAGE_AIJ : STORAGE_GLOBAL_HALVES, TSCSP " -splitting_pc_type jacobi"),
       "nothing is gathered on one rank: reading the matrix");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(models)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(models); k++) TEST(MeetsTheBoundAtAnySize(models[k]), "%s takes at most 12 iterations", models[k]);
  TEST(MeetsTheBound("example2", 10, 3, STORAGE_AIJ), "example2 in 3D takes at most 12 iterations");
  TEST(MeetsTheBound("eddy", 10, 3, STORAGE_AIJ), "eddy in 3D takes at most 12 iterations");
  TEST(HasSubsystems(TSCSP, 1), "TSCSP under GMRES has one subsystem and one set-up");
  TEST(HasSubsystems(TSCSP " -pc_tscsp_alpha 1", 1), "TSCSP at alpha = 1 has one subsystem and one set-up");
  TEST(HasSubsystems(TWO_STEPS, 2), "TSCSP at another alpha has two subsystems");
  TEST(HasSubsystems("-pc_type pmhss -pc_pmhss_alpha 0.5", 1), "PMHSS with V = W has one subsystem");
  if (Ranks() > 1) PetscCall(RunParallelTests());
  PetscFunctionReturn(PETSC_SUCCESS);
}
