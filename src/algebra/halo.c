#include "algebra/halo.h"

static MPI_Datatype pairUnit, panelUnit;
static MPI_Op       sumOfSingles;
static PetscBool    unitsExist;

/* PetscSF adds numbers of PETSc's own precision only */
static void AddSingles(void *terms, void *sums, PetscMPIInt *count, PETSC_UNUSED MPI_Datatype *unit)
{
  for (PetscMPIInt k = 0; k < *count; k++) ((SinglePanel *)sums)[k] += ((SinglePanel *)terms)[k];
}

static PetscErrorCode FreeUnits(void)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_free(&pairUnit));
  PetscCallMPI(MPI_Type_free(&panelUnit));
  PetscCallMPI(MPI_Op_free(&sumOfSingles));
  unitsExist = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloGetUnit(PetscInt pairs, MPI_Datatype *unit)
{
  PetscFunctionBegin;
  if (!unitsExist) {
    PetscCallMPI(MPI_Type_contiguous(2, MPIU_REAL, &pairUnit));
    PetscCallMPI(MPI_Type_contiguous(2 * PANEL_PAIRS, MPIU_REAL, &panelUnit));
    PetscCallMPI(MPI_Type_commit(&pairUnit));
    PetscCallMPI(MPI_Type_commit(&panelUnit));
    PetscCallMPI(MPI_Op_create(AddSingles, 1, &sumOfSingles));
    PetscCall(PetscRegisterFinalize(FreeUnits));
    unitsExist = PETSC_TRUE;
  }
  *unit = pairs == 1 ? pairUnit : panelUnit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloCreate(PetscLayout rows, PetscInt count, const PetscInt ghosts[], PetscSF *halo)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  *halo = NULL;
  PetscCallMPI(MPI_Comm_size(rows->comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFCreate(rows->comm, halo));
  PetscCall(PetscSFSetGraphLayout(*halo, rows, count, NULL, PETSC_COPY_VALUES, ghosts));
  PetscCall(PetscSFSetUp(*halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloFetchBegin(PetscSF halo, PetscInt pairs, const void *owned, void *ghost)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCall(HaloGetUnit(pairs, &unit));
  if (halo) PetscCall(PetscSFBcastBegin(halo, unit, owned, ghost, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloFetchEnd(PetscSF halo, PetscInt pairs, const void *owned, void *ghost)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCall(HaloGetUnit(pairs, &unit));
  if (halo) PetscCall(PetscSFBcastEnd(halo, unit, owned, ghost, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloFetch(PetscSF halo, PetscInt pairs, const void *owned, void *ghost)
{
  PetscFunctionBegin;
  PetscCall(HaloFetchBegin(halo, pairs, owned, ghost));
  PetscCall(HaloFetchEnd(halo, pairs, owned, ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloAdd(PetscSF halo, PetscInt pairs, const void *ghost, void *owned)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCall(HaloGetUnit(pairs, &unit));
  PetscCall(HaloAddItems(halo, unit, ghost, owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloAddSingles(PetscSF halo, const void *ghost, void *owned)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  if (!halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HaloGetUnit(PANEL_PAIRS, &unit));
  PetscCall(PetscSFReduceBegin(halo, unit, ghost, owned, sumOfSingles));
  PetscCall(PetscSFReduceEnd(halo, unit, ghost, owned, sumOfSingles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloFetchItems(PetscSF halo, MPI_Datatype unit, const void *owned, void *ghost)
{
  PetscFunctionBegin;
  if (!halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFBcastBegin(halo, unit, owned, ghost, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, unit, owned, ghost, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloAddItems(PetscSF halo, MPI_Datatype unit, const void *ghost, void *owned)
{
  PetscFunctionBegin;
  if (!halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFReduceBegin(halo, unit, ghost, owned, MPI_SUM));
  PetscCall(PetscSFReduceEnd(halo, unit, ghost, owned, MPI_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}
