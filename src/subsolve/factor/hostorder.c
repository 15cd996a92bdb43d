#include "subsolve/factor/hostorder.h"
#include "subsolve/factor/factor.h"

/* On the first rank, for the gathered pattern and CHOLMOD's analysis */
#define BYTES_PER_ENTRY 100.0 /* below the diagonal */
#define BYTES_PER_ROW   200.0

/* This rank's rows of the strictly lower triangle, with global columns */
typedef struct {
  PetscInt count, *lengths, *columns;
} LowerRows;

static PetscErrorCode ListLowerRows(const Pattern *p, LowerRows *own)
{
  PetscInt remote = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(p->rows->n, &own->lengths, PatternLength(p), &own->columns));
  own->count = 0;
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscInt first = own->count;

    for (; remote < p->remoteCount && p->remoteRow[remote] == i; remote++) {
      const PetscInt column = p->ghosts[p->remoteGhost[remote]];

      if (column < p->rows->rstart) own->columns[own->count++] = column;
    }
    PetscCall(PetscSortInt(own->count - first, own->columns + first));
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) own->columns[own->count++] = p->rows->rstart + p->column[e];
    own->lengths[i] = own->count - first;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lists of all ranks in a row */
static PetscErrorCode GatherOnHost(MPI_Comm comm, PetscInt count, const PetscInt own[], PetscInt all[])
{
  const PetscMPIInt length = (PetscMPIInt)count;
  PetscMPIInt       ranks, *lengths, *starts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscCalloc2(ranks, &lengths, ranks + 1, &starts));
  PetscCallMPI(MPI_Gather(&length, 1, MPI_INT, lengths, 1, MPI_INT, 0, comm));
  for (PetscMPIInt k = 0; k < ranks; k++) starts[k + 1] = starts[k] + lengths[k];
  PetscCallMPI(MPI_Gatherv(own, length, MPIU_INT, all, lengths, starts, MPIU_INT, 0, comm));
  PetscCall(PetscFree2(lengths, starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first rank gets the whole pattern, and the others one with no rows */
static PetscErrorCode GatherPattern(PetscLayout rows, const LowerRows *own, PetscInt entries, PetscBool isHost, Pattern **result)
{
  const PetscInt n = isHost ? rows->N : 0;
  Pattern       *whole;

  PetscFunctionBegin;
  PetscCall(PetscNew(&whole));
  whole->references = 1;
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_SELF, n, n, 1, &whole->rows));
  PetscCall(PetscCalloc1(n + 1, &whole->start));
  PetscCall(PetscMalloc1(isHost ? entries : 0, &whole->column));
  PetscCall(GatherOnHost(rows->comm, rows->n, own->lengths, whole->start + 1));
  PetscCall(GatherOnHost(rows->comm, own->count, own->columns, whole->column));
  for (PetscInt i = 0; i < n; i++) whole->start[i + 1] += whole->start[i];
  *result = whole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CHOLMOD is given a matrix, but reads only its pattern */
static PetscErrorCode Order(PetscObject owner, Pattern *whole, PetscInt *order[])
{
  SymMatrix H;

  PetscFunctionBegin;
  PetscCall(SymMatrixCreate(whole, &H));
  PetscCall(PetscArrayzero(H.diagonal, PatternLength(whole)));
  PetscCall(CholmodForecast(owner, H));
  *order                = whole->forecast.order;
  whole->forecast.order = NULL;
  PetscCall(SymMatrixDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrderOnHost(PetscObject owner, const Pattern *pattern, PetscInt *order[])
{
  const PetscLayout rows  = pattern->rows;
  Pattern          *whole = NULL;
  PetscMPIInt       rank;
  LowerRows         own;
  Room              room;

  PetscFunctionBegin;
  *order = NULL;
  if (!FactorCholmod.name) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(rows->comm, &rank));
  PetscCall(ListLowerRows(pattern, &own));
  PetscReal entries = own.count;

  PetscCall(ReduceSum(rows->comm, 1, &entries));
  PetscCall(RoomFind(rows->comm, (MemoryRequest){.bytes = BYTES_PER_ENTRY * entries + BYTES_PER_ROW * rows->N}, &room));
  const PetscBool fitsOneMessage = (PetscBool)(entries + rows->N <= PETSC_MPI_INT_MAX);

  if (RoomSuffices(room) && fitsOneMessage) PetscCall(GatherPattern(rows, &own, (PetscInt)entries, (PetscBool)!rank, &whole));
  PetscCall(PetscFree2(own.lengths, own.columns));
  if (whole && !rank) PetscCall(Order(owner, whole, order));
  PetscCall(PatternDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
