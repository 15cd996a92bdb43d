#include "algebra/panels.h"

PetscErrorCode PanelsReserve(Panels *x, PetscInt rows, PetscInt count, PetscInt width)
{
  PetscFunctionBegin;
  if (x->memory && x->rows == rows && x->count == count && x->width == width) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PanelsFree(x));
  *x = (Panels){.rows = rows, .count = count, .width = width};
  PetscCall(MallocLarge(BlockLength(PanelsFlatten(*x)) + PANEL_PAIRS, &x->memory));
  x->values = AlignToPanel(x->memory);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PanelsFree(Panels *x)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(x->memory));
  *x = (Panels){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PanelsLoad(Block x, Panels y)
{
  for (PetscInt k = 0; k < y.count; k++) {
    const PetscInt used = PetscMin(y.width, x.columns - k * y.width);
    const Pair    *from = BlockColumn(x, k * y.width);
    Pair          *to   = PanelsGet(y, k);

    for (PetscInt i = 0; i < x.rows; i++) {
      for (PetscInt c = 0; c < y.width; c++) *to++ = c < used ? from[(size_t)c * x.rows + i] : MakePair(0, 0);
    }
  }
}

void PanelsStore(Panels x, Block y)
{
  for (PetscInt k = 0; k < x.count; k++) {
    const PetscInt used = PetscMin(x.width, y.columns - k * x.width);
    const Pair    *from = PanelsGet(x, k);
    Pair          *to   = BlockColumn(y, k * x.width);

    for (PetscInt i = 0; i < y.rows; i++, from += x.width) {
      for (PetscInt c = 0; c < used; c++) to[(size_t)c * y.rows + i] = from[c];
    }
  }
}
