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
static PetscErrorCode GatherPattern(const Pattern *p, PetscInt entries, PetscBool isHost, Pattern **result)
{
  const PetscInt n = isHost ? p->rows->N : 0;
  Pattern       *whole;
  LowerRows      own;

  PetscFunctionBegin;
  PetscCall(PetscNew(&whole));
  whole->references = 1;
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_SELF, n, n, 1, &whole->rows));
  PetscCall(PetscCalloc1(n + 1, &whole->start));
  PetscCall(PetscMalloc1(isHost ? entries : 0, &whole->column));
  PetscCall(ListLowerRows(p, &own));
  PetscCall(GatherOnHost(p->rows->comm, p->rows->n, own.lengths, whole->start + 1));
  PetscCall(GatherOnHost(p->rows->comm, own.count, own.columns, whole->column));
  PetscCall(PetscFree2(own.lengths, own.columns));
  for (PetscInt i = 0; i < n; i++) whole->start[i + 1] += whole->start[i];
  *result = whole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrderOnHost(PetscObject owner, const Pattern *pattern, PetscInt *order[])
{
  const MPI_Comm comm    = pattern->rows->comm;
  PetscReal      entries = pattern->start[pattern->rows->n] + 0.5 * pattern->remoteCount;
  PetscMPIInt    rank;
  Pattern       *whole;
  Room           room;

  PetscFunctionBegin;
  *order = NULL;
  if (!FactorCholmod.name) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReduceSum(comm, 1, &entries));
  PetscCall(RoomFind(comm, (MemoryRequest){.bytes = BYTES_PER_ENTRY * entries + BYTES_PER_ROW * pattern->rows->N}, &room));
  if (!RoomSuffices(room) || entries + pattern->rows->N > PETSC_MPI_INT_MAX) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(GatherPattern(pattern, (PetscInt)entries, (PetscBool)!rank, &whole));
  if (!rank) {
    SymMatrix H;

    PetscCall(SymMatrixCreate(whole, &H));
    PetscCall(PetscArrayzero(H.diagonal, PatternLength(whole)));
    PetscCall(CholmodForecast(owner, H));
    PetscCall(SymMatrixDestroy(&H));
    *order                = whole->forecast.order;
    whole->forecast.order = NULL;
  }
  PetscCall(PatternDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
