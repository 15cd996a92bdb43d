#include "algebra/block.h"

PetscErrorCode BlockReserve(Block *x, PetscInt rows, PetscInt columns)
{
  PetscFunctionBegin;
  if (x->values && x->rows == rows && x->columns == columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockFree(x));
  x->rows    = rows;
  x->columns = columns;
  PetscCall(MallocLarge(BlockLength(*x), &x->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockFree(Block *x)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(x->values));
  x->rows = x->columns = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockZero(Block x)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(x.values, BlockLength(x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockCopy(Block x, Block y)
{
  PetscFunctionBegin;
  if (x.values != y.values) PetscCall(PetscArraycpy(y.values, x.values, BlockLength(x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSetNoise(Block x, PetscInt first, unsigned seed)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < x.columns; c++) {
    for (PetscInt i = 0; i < x.rows; i++) BlockColumn(x, c)[i] = PairNoise(first + i, seed + (unsigned)c);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockMap(Map2 m, Block x, Block y)
{
  PetscFunctionBegin;
  if (Map2Distance(m, MAP2_IDENTITY) == 0) PetscCall(BlockCopy(x, y));
  else {
    for (size_t i = 0; i < BlockLength(x); i++) y.values[i] = Map2Apply(m, x.values[i]);
    PetscCall(PetscLogFlops(6.0 * BlockLength(x)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockAddMap(Map2 m, Block x, Block y)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < BlockLength(x); i++) y.values[i] += Map2Apply(m, x.values[i]);
  PetscCall(PetscLogFlops(8.0 * BlockLength(x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockAXPBY(PetscReal a, Block x, PetscReal b, Block y)
{
  PetscFunctionBegin;
  if (b == 0) {
    for (size_t i = 0; i < BlockLength(x); i++) y.values[i] = a * x.values[i];
  } else {
    for (size_t i = 0; i < BlockLength(x); i++) y.values[i] = a * x.values[i] + b * y.values[i];
  }
  PetscCall(PetscLogFlops(6.0 * BlockLength(x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BlockSplit(Block x, int parts, PetscReal columns[])
{
  for (PetscInt c = 0; c < x.columns; c++) {
    for (int part = 0; part < parts; part++) {
      for (PetscInt i = 0; i < x.rows; i++) *columns++ = BlockColumn(x, c)[i][part];
    }
  }
}

void BlockJoin(const PetscReal columns[], int parts, Block x)
{
  for (PetscInt c = 0; c < x.columns && x.rows; c++, columns += (size_t)parts * x.rows) {
    for (PetscInt i = 0; i < x.rows; i++) BlockColumn(x, c)[i] = MakePair(columns[i], parts == 2 ? columns[x.rows + i] : 0);
  }
}

PetscErrorCode BlockLocalDot(Block x, Block y, PetscReal dots[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < x.columns; c++) {
    const Pair *u = BlockColumn(x, c), *v = BlockColumn(y, c);
    Pair        sum = MakePair(0, 0);

    for (PetscInt i = 0; i < x.rows; i++) sum += u[i] * v[i];
    dots[c] = sum[0] + sum[1];
  }
  PetscCall(PetscLogFlops(4.0 * BlockLength(x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockDot(MPI_Comm comm, Block x, Block y, PetscReal dots[])
{
  PetscFunctionBegin;
  PetscCall(BlockLocalDot(x, y, dots));
  PetscCall(ReduceSum(comm, x.columns, dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReduceSum(MPI_Comm comm, PetscInt count, PetscReal values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (PetscMPIInt)count, MPIU_REAL, MPI_SUM, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReduceMax(MPI_Comm comm, PetscInt count, PetscReal values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (PetscMPIInt)count, MPIU_REAL, MPI_MAX, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReduceFlag(MPI_Comm comm, MPI_Op op, PetscBool *flag)
{
  PetscMPIInt value = *flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, op, comm));
  *flag = value ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReduceAny(MPI_Comm comm, PetscBool *flag)
{
  return ReduceFlag(comm, MPI_MAX, flag);
}

PetscErrorCode ReduceAll(MPI_Comm comm, PetscBool *flag)
{
  return ReduceFlag(comm, MPI_MIN, flag);
}
