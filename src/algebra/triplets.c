#include "algebra/triplets.h"

PetscErrorCode TripletsReserve(Triplets *list, size_t more)
{
  Triplet *items;

  PetscFunctionBegin;
  if (list->items && list->count + more <= list->room) PetscFunctionReturn(PETSC_SUCCESS);
  list->room = PetscMax(list->count + more, 2 * list->room);
  PetscCall(MallocLarge(list->room, &items));
  PetscCall(PetscArraycpy(items, list->items, list->count));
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

/* Leaves the entries that this rank needs in the list, and copies the others into a parcel for each rank that needs them */
static PetscErrorCode Pack(PetscLayout rows, PetscBool mirrored, Triplets *list, Triplets parcels[])
{
  size_t kept = 0;

  PetscFunctionBegin;
  for (size_t e = 0; e < list->count; e++) {
    const Triplet  entry     = list->items[e];
    const PetscInt ends[2]   = {entry.row, mirrored ? entry.column : entry.row};
    PetscMPIInt    owners[2] = {-1, -1};

    for (int k = 0; k < 2; k++) {
      if (LayoutOwns(rows, ends[k])) continue;
      PetscCall(PetscLayoutFindOwner(rows, ends[k], &owners[k]));
      if (k && owners[1] == owners[0]) continue;
      PetscCall(TripletsReserve(&parcels[owners[k]], 1));
      TripletsPush(&parcels[owners[k]], entry.row, entry.column, entry.value);
    }
    if (owners[0] < 0 || owners[1] < 0) list->items[kept++] = entry;
  }
  list->count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They are appended in the order of their senders, so that every run sums them alike */
static PetscErrorCode Exchange(MPI_Comm comm, PetscMPIInt size, const Triplets parcels[], Triplets *list)
{
  PetscMPIInt  sends = 0, receives, tag, *receivers, *sentCounts, *senders, *counts;
  MPI_Request *requests;
  MPI_Datatype unit;
  size_t       total = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(size, &receivers, size, &sentCounts));
  for (PetscMPIInt r = 0; r < size; r++) {
    if (!parcels[r].count) continue;
    receivers[sends] = r;
    PetscCall(PetscMPIIntCast((PetscInt)parcels[r].count, &sentCounts[sends++]));
  }
  PetscCall(PetscCommBuildTwoSided(comm, 1, MPI_INT, sends, receivers, sentCounts, &receives, &senders, &counts));
  PetscCall(PetscSortMPIIntWithArray(receives, senders, counts));
  for (PetscMPIInt k = 0; k < receives; k++) total += counts[k];
  PetscCall(TripletsReserve(list, total));
  PetscCall(PetscCommGetNewTag(comm, &tag));
  PetscCall(PetscMalloc1(receives + sends + 1, &requests));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Triplet), MPI_BYTE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  for (PetscMPIInt k = 0; k < receives; k++) {
    PetscCallMPI(MPI_Irecv(list->items + list->count, counts[k], unit, senders[k], tag, comm, &requests[k]));
    list->count += counts[k];
  }
  for (PetscMPIInt k = 0; k < sends; k++)
    PetscCallMPI(MPI_Isend(parcels[receivers[k]].items, sentCounts[k], unit, receivers[k], tag, comm, &requests[receives + k]));
  PetscCallMPI(MPI_Waitall(receives + sends, requests, MPI_STATUSES_IGNORE));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree(requests));
  PetscCall(PetscFree(senders));
  PetscCall(PetscFree(counts));
  PetscCall(PetscFree2(receivers, sentCounts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TripletsDeliver(PetscLayout rows, PetscBool mirrored, Triplets *list)
{
  Triplets *parcels;
  MPI_Comm  comm;

  PetscFunctionBegin;
  if (rows->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(rows->size, &parcels));
  PetscCall(Pack(rows, mirrored, list, parcels));
  PetscCall(PetscCommDuplicate(rows->comm, &comm, NULL));
  PetscCall(Exchange(comm, rows->size, parcels, list));
  PetscCall(PetscCommDestroy(&comm));
  for (PetscMPIInt r = 0; r < rows->size; r++) PetscCall(TripletsDestroy(&parcels[r]));
  PetscCall(PetscFree(parcels));
  PetscFunctionReturn(PETSC_SUCCESS);
}
