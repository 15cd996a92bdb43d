#include "rows.h"
#include "compat.h"

/* The search goes on from the last entry, so that a second row on the same pattern is added in linear time */
PetscErrorCode RowAppend(Row *row, PetscInt column, PetscScalar value)
{
  PetscInt k = row->last < row->length && row->columns[row->last] <= column ? row->last : 0;

  PetscFunctionBeginUser;
  while (k < row->length && row->columns[k] < column) k++;
  row->last = k;
  if (k < row->length && row->columns[k] == column) {
    row->values[k] += value;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (row->length == row->capacity) {
    row->capacity = 2 * row->capacity + 16;
    PetscCall(PetscRealloc((size_t)row->capacity * sizeof(*row->columns), &row->columns));
    PetscCall(PetscRealloc((size_t)row->capacity * sizeof(*row->values), &row->values));
  }
  for (PetscInt j = row->length++; j > k; j--) {
    row->columns[j] = row->columns[j - 1];
    row->values[j]  = row->values[j - 1];
  }
  row->columns[k] = column;
  row->values[k]  = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowGet(RowFunction *list, const void *context, PetscInt index, Row *row)
{
  row->length = 0;
  return list(context, index, row);
}

PetscErrorCode MatCreateFromRows(MPI_Comm comm, PetscInt localSize, PetscInt blockSize, RowFunction *list, const void *context, Mat *A)
{
  Row      row = {0};
  PetscInt start, end, *owned, *remote;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Scan(&localSize, &end, 1, MPIU_INT, MPI_SUM, comm));
  start = end - localSize;
  PetscCall(PetscCalloc2(localSize, &owned, localSize, &remote));
  for (PetscInt i = 0; i < localSize; i++) {
    PetscCall(RowGet(list, context, start + i, &row));
    for (PetscInt k = 0; k < row.length; k++) owned[i] += row.columns[k] >= start && row.columns[k] < end;
    remote[i] = row.length - owned[i];
  }

  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, localSize, localSize, PETSC_DETERMINE, PETSC_DETERMINE));
  if (blockSize > 1) PetscCall(MatSetBlockSize(*A, blockSize));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*A, 0, owned));
  PetscCall(MatMPIAIJSetPreallocation(*A, 0, owned, 0, remote));
  PetscCall(PetscFree2(owned, remote));

  for (PetscInt i = start; i < end; i++) {
    PetscCall(RowGet(list, context, i, &row));
    PetscCall(MatSetValues(*A, 1, &i, row.length, row.columns, row.values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(row.columns));
  PetscCall(PetscFree(row.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
