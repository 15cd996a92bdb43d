#include "system/columns.h"
#include "system/form.h"

PetscErrorCode ColumnsReserve(Columns *columns, PetscBool transpose, PetscInt count)
{
  const System  *system = columns->system;
  const PetscInt rows = system->pairing->rows->n, width = count < LEAST_IN_PANEL ? 1 : PANEL_PAIRS;

  PetscFunctionBegin;
  columns->transpose = transpose;
  for (int k = 0; k < 2; k++) PetscCall(PanelsReserve(&columns->storage[k], rows, PetscCeilInt(count, width), width));
  columns->r = (Block){columns->storage[0].values, rows, count};
  columns->z = (Block){columns->storage[1].values, rows, count};
  PetscCall(BlockReserve(&columns->held, system->fixed.count, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnsFree(Columns *columns)
{
  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) PetscCall(PanelsFree(&columns->storage[k]));
  columns->r = columns->z = (Block){0};
  PetscCall(BlockFree(&columns->held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnsLoad(Columns *columns, PetscInt c, Vec r)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(r, &values));
  PetscCall(SystemRestrict(columns->system, columns->transpose, values, BlockColumn(columns->r, c), BlockColumn(columns->held, c)));
  PetscCall(VecRestoreArrayRead(r, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnsStore(Columns *columns, PetscInt c, Vec z)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(z, &values));
  PetscCall(SystemExtend(columns->system, columns->transpose, BlockColumn(columns->z, c), BlockColumn(columns->held, c), values));
  PetscCall(VecRestoreArrayWrite(z, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnsSolveFixedRows(Columns *columns, PetscBool transpose, Vec r, Vec z)
{
  PetscFunctionBegin;
  PetscCall(ColumnsReserve(columns, transpose, 1));
  PetscCall(ColumnsLoad(columns, 0, r));
  PetscCall(BlockZero(BlockOfColumn(columns->z, 0)));
  PetscCall(ColumnsStore(columns, 0, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnsHasFixedValues(Columns *columns, PetscBool transpose, Vec b, PetscBool *has)
{
  PetscFunctionBegin;
  *has = PETSC_FALSE;
  if (!columns->system->fixed.globalCount) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ColumnsReserve(columns, transpose, 1));
  PetscCall(ColumnsLoad(columns, 0, b));
  for (PetscInt k = 0; k < columns->held.rows; k++) *has = (PetscBool)(*has || PairSize(columns->held.values[k]) > 0);
  PetscCall(ReduceAny(SystemComm(columns->system), has));
  PetscFunctionReturn(PETSC_SUCCESS);
}
