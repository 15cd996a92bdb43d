#include "subsolve/factor/sparserhs.h"
#include <limits.h>

/* Of the numbers. Scattered nonzeros reach every front, and gain up to about this share. It also admits one dense column in a block of point sources. */
#define MOST_NONZEROS 0.04

typedef struct {
  PetscInt  row, column;
  PetscReal parts[2];
} Nonzero;

static inline PetscBool IsNonzero(int parts, const PetscReal number[])
{
  return (PetscBool)(number[0] != 0 || number[parts - 1] != 0);
}

static void ListNonzeros(PetscLayout rows, PetscInt count, int parts, const PetscReal *number, Nonzero *next)
{
  for (PetscInt c = 0; c < count; c++) {
    for (PetscInt i = rows->rstart; i < rows->rend; i++, number += parts) {
      if (IsNonzero(parts, number)) *next++ = (Nonzero){i, c, {number[0], number[parts - 1]}};
    }
  }
}

/* Appends the other ranks' lists to that of the first */
static PetscErrorCode GatherLists(MPI_Comm comm, size_t length, Nonzero list[])
{
  const PetscMPIInt bytes = (PetscMPIInt)(length * sizeof(Nonzero));
  PetscMPIInt       rank, ranks, *counts, *starts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscCalloc2(ranks, &counts, ranks + 1, &starts));
  PetscCallMPI(MPI_Gather(&bytes, 1, MPI_INT, counts, 1, MPI_INT, 0, comm));
  for (PetscMPIInt k = 0; k < ranks; k++) starts[k + 1] = starts[k] + counts[k];
  PetscCallMPI(MPI_Gatherv(rank ? list : MPI_IN_PLACE, bytes, MPI_BYTE, list, counts, starts, MPI_BYTE, 0, comm));
  PetscCall(PetscFree2(counts, starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A counting sort, as in algebra/sparse.c */
static PetscErrorCode Compress(size_t length, const Nonzero list[], int parts, SparseRhs *rhs)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc3(rhs->count + 2, &rhs->start, length + 1, &rhs->row, parts * (length + 1), &rhs->values));
  for (size_t e = 0; e < length; e++) rhs->start[list[e].column + 2]++;
  for (PetscInt c = 0; c < rhs->count; c++) rhs->start[c + 2] += rhs->start[c + 1];
  for (size_t e = 0; e < length; e++) {
    const PetscInt place = rhs->start[list[e].column + 1]++;

    rhs->row[place] = list[e].row;
    for (int part = 0; part < parts; part++) rhs->values[parts * place + part] = list[e].parts[part];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseRhsGather(PetscLayout rows, PetscInt count, int parts, const PetscReal dense[], SparseRhs *rhs)
{
  size_t      own = 0;
  PetscReal   all;
  PetscMPIInt rank;
  Nonzero    *list;

  PetscFunctionBegin;
  for (size_t e = 0; e < (size_t)rows->n * count; e++) own += IsNonzero(parts, dense + parts * e);
  all = (PetscReal)own;
  PetscCall(ReduceSum(rows->comm, 1, &all));
  *rhs = (SparseRhs){.isSparse = (PetscBool)(all > 0 && all <= MOST_NONZEROS * rows->N * count && all * sizeof(Nonzero) < INT_MAX)};
  if (!rhs->isSparse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(rows->comm, &rank));
  PetscCall(PetscCalloc1((rank ? own : (size_t)all) + 1, &list));
  ListNonzeros(rows, count, parts, dense, list);
  PetscCall(GatherLists(rows->comm, own, list));
  rhs->count = rank ? 0 : count;
  PetscCall(Compress(rank ? 0 : (size_t)all, list, parts, rhs));
  PetscCall(PetscFree(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseRhsFree(SparseRhs *rhs)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(rhs->start, rhs->row, rhs->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
