#include "pencil.h"
#include "cli/reader/assemble.h"

const char *const partitionNames[4] = {"rows on every rank", "no rows on the first rank", "no rows on the last rank", "all rows on one rank"};

PetscErrorCode ModelOn(MPI_Comm comm, const char name[], PetscInt m, PetscInt dim, ModelProblem *problem)
{
  const int length = (int)strcspn(name, " ");

  PetscFunctionBeginUser;
  PetscCall(SetOptions(name + length));
  PetscCall(ModelProblemCreate(comm, Format("%.*s", length, name), m, dim, problem));
  PetscCall(ExpectOptionsUsed());
  PetscCall(Keep(problem->W));
  PetscCall(Keep(problem->T));
  PetscCall(Keep(problem->f));
  PetscCall(Keep(problem->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Model(const char name[], PetscInt m, PetscInt dim, ModelProblem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(ModelOn(WORLD, name, m, dim, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NewVector(Mat A, Vec *x)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(Keep(*x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FillWithNoise(unsigned seed, Vec x)
{
  PetscInt     start, end;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &start, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = start; i < end; i++) values[i - start] = Noise(seed, i);
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Distance(Vec x, Vec y, PetscReal *distance)
{
  PetscReal size;
  Vec       difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(y, &difference));
  PetscCall(VecWAXPY(difference, -1, y, x));
  PetscCall(VecNorm(difference, NORM_2, distance));
  PetscCall(VecNorm(y, NORM_2, &size));
  PetscCall(VecDestroy(&difference));
  *distance /= size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RandomRightHandSide(unsigned seed, ModelProblem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(FillWithNoise(2 * seed, problem->f));
  PetscCall(FillWithNoise(2 * seed + 1, problem->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FromParts(Mat W, Mat T, ModelProblem *problem)
{
  PetscFunctionBeginUser;
  problem->W = W;
  problem->T = T;
  PetscCall(NewVector(W, &problem->f));
  PetscCall(NewVector(W, &problem->g));
  PetscCall(RandomRightHandSide(0, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReachableRightHandSide(ModelProblem *problem)
{
  ModelProblem solution;

  PetscFunctionBeginUser;
  PetscCall(FromParts(problem->W, problem->T, &solution));
  PetscCall(MatMult(problem->T, solution.g, problem->f));
  PetscCall(VecScale(problem->f, -1));
  PetscCall(MatMultAdd(problem->W, solution.f, problem->f, problem->f));
  PetscCall(MatMult(problem->T, solution.f, problem->g));
  PetscCall(MatMultAdd(problem->W, solution.g, problem->g, problem->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt FirstRow(Partition partition, PetscInt rows, int rank)
{
  const int last = PetscMax(Ranks() - 1, 1);

  if (rank == Ranks()) return rows;
  if (partition == PARTITION_FIRST_EMPTY) return rows * PetscMax(rank - 1, 0) / last;
  if (partition == PARTITION_LAST_EMPTY) return rows * rank / last;
  if (partition == PARTITION_ONE_OWNER) return rank <= Ranks() / 2 ? 0 : rows;
  return rows * rank / Ranks();
}

PetscErrorCode Repartition(Partition partition, ModelProblem *problem)
{
  Mat      parts[2] = {problem->W, problem->T};
  PetscInt rows, first;
  IS       own;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(problem->W, &rows, NULL));
  first = FirstRow(partition, rows, Rank());
  PetscCall(ISCreateStride(WORLD, FirstRow(partition, rows, Rank() + 1) - first, first, 1, &own));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatCreateSubMatrix(parts[k], own, own, MAT_INITIAL_MATRIX, &parts[k]));
    PetscCall(Keep(parts[k]));
  }
  PetscCall(ISDestroy(&own));
  PetscCall(FromParts(parts[0], parts[1], problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PublicMatrix(const char name[], Mat *real, Mat *imaginary)
{
  PetscFunctionBeginUser;
  PetscCall(LoadMatrix(WORLD, Format("%s/%s.mtx.gz", DataFolder(), name), real, imaginary));
  PetscCall(Keep(*real));
  if (imaginary) PetscCall(Keep(*imaginary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Structure(Mat K, Mat M, PetscReal square, ModelProblem *problem)
{
  Mat W, T;

  PetscFunctionBeginUser;
  PetscCall(Combine(1, K, -square, M, &W));
  PetscCall(Combine(0.02, K, 0.05 * square, M, &T));
  PetscCall(FromParts(W, T, problem));
  PetscCall(ReachableRightHandSide(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EmptyMatrix(MPI_Comm comm, PetscInt localRows, PetscInt rows, PetscInt rowLength, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(comm, &localRows, &rows));
  PetscCall(MatCreateAIJ(comm, localRows, localRows, rows, rows, PetscMin(rowLength, localRows), NULL, PetscMin(rowLength, rows - localRows), NULL, A));
  PetscCall(Keep(*A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Combine(PetscReal a, Mat A, PetscReal b, Mat B, Mat *sum)
{
  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, sum));
  PetscCall(Keep(*sum));
  PetscCall(MatSetOption(*sum, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatScale(*sum, a));
  if (B) PetscCall(MatAXPY(*sum, b, B, DIFFERENT_NONZERO_PATTERN));
  else PetscCall(MatShift(*sum, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddPendingEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value)
{
  PetscInt start, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &start, &end));
  if (row >= start && row < end) PetscCall(MatSetValue(A, row, column, value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(AddPendingEntry(A, row, column, value));
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphLaplacian(PetscInt m, unsigned seed, Mat *L)
{
  PetscInt start, end;

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, m * m, 5, L));
  PetscCall(MatGetOwnershipRange(*L, &start, &end));
  for (PetscInt i = start; i < end; i++) {
    for (int axis = 0; axis < 2; axis++) {
      const PetscInt    ends[2] = {i, axis ? i + m : i + 1};
      const PetscScalar weight = 1 + 0.5 * Noise(seed, 2 * i + axis), edge[4] = {weight, -weight, -weight, weight};

      if ((axis ? i / m : i % m) < m - 1) PetscCall(MatSetValues(*L, 2, ends, 2, ends, edge, ADD_VALUES));
    }
  }
  PetscCall(Assemble(*L));
  PetscFunctionReturn(PETSC_SUCCESS);
}
