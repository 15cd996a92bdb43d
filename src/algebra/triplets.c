#include "algebra/triplets.h"
#include <petscsf.h>

PetscErrorCode TripletsReserve(Triplets *list, size_t more)
{
  Triplet *items;

  PetscFunctionBegin;
  if (list->items && list->count + more <= list->room) PetscFunctionReturn(PETSC_SUCCESS);
  list->room = PetscMax(list->count + more, 2 * list->room);
  PetscCall(MallocLarge(list->room, &items));
  if (list->items) PetscCall(PetscArraycpy(items, list->items, list->count));
  PetscCall(PetscFree(list->items));
  list->items = items;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TripletsDestroy(Triplets *list)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(list->items));
  *list = (Triplets){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the entries that this rank needs in the list. It copies one to outgoing for each other rank that needs it, and that rank to targets. */
static PetscErrorCode Pack(PetscLayout rows, PetscBool mirrored, Triplets *list, Triplets *outgoing, PetscSegBuffer targets)
{
  size_t       kept = 0;
  PetscSFNode *target;

  PetscFunctionBegin;
  for (size_t e = 0; e < list->count; e++) {
    const Triplet  entry     = list->items[e];
    const PetscInt ends[2]   = {entry.row, mirrored ? entry.column : entry.row};
    PetscMPIInt    owners[2] = {-1, -1};

    for (int k = 0; k < 2; k++) {
      if (LayoutOwns(rows, ends[k])) continue;
      PetscCall(PetscLayoutFindOwner(rows, ends[k], &owners[k]));
      if (k && owners[1] == owners[0]) continue;
      PetscCall(TripletsReserve(outgoing, 1));
      TripletsPush(outgoing, entry.row, entry.column, entry.value);
      PetscCall(PetscSegBufferGet(targets, 1, &target));
      *target = (PetscSFNode){.rank = owners[k]};
    }
    if (owners[0] < 0 || owners[1] < 0) list->items[kept++] = entry;
  }
  list->count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank is one root of a star forest, and gathers the entries that point to it */
PetscErrorCode TripletsDeliver(PetscLayout rows, PetscBool mirrored, Triplets *list)
{
  Triplets        outgoing = {0};
  const PetscInt *incoming;
  PetscSegBuffer  buffer;
  PetscSFNode    *targets;
  PetscSF         sf;
  MPI_Datatype    unit;

  PetscFunctionBegin;
  if (rows->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSegBufferCreate(sizeof(PetscSFNode), 1, &buffer));
  PetscCall(Pack(rows, mirrored, list, &outgoing, buffer));
  PetscCall(PetscSegBufferExtractAlloc(buffer, &targets));
  PetscCall(PetscSegBufferDestroy(&buffer));
  PetscCall(PetscSFCreate(rows->comm, &sf));
  /* No sort is needed: the entries come in the order of their senders, so every run sums them alike */
  PetscCall(PetscSFSetRankOrder(sf, PETSC_FALSE));
  PetscCall(PetscSFSetGraph(sf, 1, (PetscInt)outgoing.count, NULL, PETSC_OWN_POINTER, targets, PETSC_OWN_POINTER));
  PetscCall(PetscSFComputeDegreeBegin(sf, &incoming));
  PetscCall(PetscSFComputeDegreeEnd(sf, &incoming));
  PetscCall(TripletsReserve(list, *incoming));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Triplet), MPI_BYTE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFGatherBegin(sf, unit, outgoing.items, list->items + list->count));
  PetscCall(PetscSFGatherEnd(sf, unit, outgoing.items, list->items + list->count));
  list->count += *incoming;
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(TripletsDestroy(&outgoing));
  PetscFunctionReturn(PETSC_SUCCESS);
}
