/* The first rank parses, and deals each batch of entries to the ranks that own their rows. So pipes work, and no rank holds the whole matrix. */
#include "load.h"

enum {
  BATCH_SIZE = 1 << 16
};

typedef struct {
  MatrixFile  *source;
  Fault        fault;
  PetscMPIInt  rank, ranks;
  MatrixEntry *parsed, *by_owner;
  PetscMPIInt *bytes, *offsets;
} Dealer;

PetscErrorCode FaultRaise(MPI_Comm comm, Fault *fault)
{
  PetscMPIInt rank, ranks, mine, first;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  mine = fault->text[0] ? rank : ranks;
  PetscCallMPI(MPI_Allreduce(&mine, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first == ranks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(fault->text, FAULT_SIZE, MPI_CHAR, first, comm));
  SETERRQ(comm, PETSC_ERR_USER_INPUT, "%s", fault->text);
}

/* The split of PETSC_DECIDE, without a layout object for a size that nobody has checked yet. So the last block may be short. */
static PetscMPIInt Owner(const LoadedFile *file, int64_t row, PetscMPIInt ranks)
{
  const int64_t block = row / file->block_size, blocks = (file->header.rows - 1) / file->block_size + 1;
  const int64_t share = blocks / ranks, larger = blocks % ranks;

  return (PetscMPIInt)(block < larger * (share + 1) ? block / (share + 1) : (block - larger) / share);
}

/* Returns whether more may follow */
static PetscBool ParseBatch(Dealer *dealer, LoadedFile *file)
{
  const PetscMPIInt size  = sizeof(MatrixEntry);
  int               count = 0;

  for (PetscMPIInt rank = 0; rank < dealer->ranks; rank++) dealer->bytes[rank] = 0;
  while (count < BATCH_SIZE && MatrixFileNext(dealer->source, &dealer->parsed[count])) {
    const MatrixEntry *entry = &dealer->parsed[count];

    if (entry->real == 0 && entry->imaginary == 0) continue;
    if (entry->imaginary != 0) file->has_imaginary_part = PETSC_TRUE;
    dealer->bytes[Owner(file, entry->row, dealer->ranks)] += size;
    count++;
  }
  for (PetscMPIInt rank = 0, end = 0; rank < dealer->ranks; rank++) dealer->offsets[rank] = end += dealer->bytes[rank];
  for (int i = count - 1; i >= 0; i--) {
    PetscMPIInt *offset = &dealer->offsets[Owner(file, dealer->parsed[i].row, dealer->ranks)];

    *offset -= size;
    dealer->by_owner[*offset / size] = dealer->parsed[i];
  }
  file->nonzeros += count;
  return (PetscBool)(count == BATCH_SIZE);
}

static PetscErrorCode DealBatch(const Dealer *dealer, LoadedFile *file)
{
  PetscMPIInt bytes;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Scatter(dealer->bytes, 1, MPI_INT, &bytes, 1, MPI_INT, 0, file->comm));
  const size_t count = file->count + bytes / sizeof(MatrixEntry);

  if (count >= file->capacity) {
    file->capacity = count + count / 2 + 1;
    PetscCall(PetscRealloc(file->capacity * sizeof(MatrixEntry), &file->entries));
  }
  PetscCallMPI(MPI_Scatterv(dealer->by_owner, dealer->bytes, dealer->offsets, MPI_BYTE, file->entries + file->count, bytes, MPI_BYTE, 0, file->comm));
  file->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadedFileRead(MPI_Comm comm, const char path[], MatrixRole role, int64_t block_size, LoadMonitor *monitor, LoadedFile *file)
{
  Dealer    dealer = {0};
  PetscBool more   = PETSC_FALSE;

  PetscFunctionBeginUser;
  *file = (LoadedFile){.comm = comm, .path = path};
  PetscCallMPI(MPI_Comm_rank(comm, &dealer.rank));
  PetscCallMPI(MPI_Comm_size(comm, &dealer.ranks));
  if (dealer.rank == 0) dealer.source = MatrixFileOpen(path, role, &file->header, &dealer.fault);
  PetscCall(FaultRaise(comm, &dealer.fault));
  file->block_size = block_size ? block_size : file->header.block_size;
  PetscCallMPI(MPI_Bcast(&file->block_size, 1, MPI_INT64_T, 0, comm));
  if (dealer.source)
    PetscCall(PetscMalloc4(BATCH_SIZE, &dealer.parsed, BATCH_SIZE, &dealer.by_owner, dealer.ranks, &dealer.bytes, dealer.ranks, &dealer.offsets));
  do {
    if (dealer.source) more = ParseBatch(&dealer, file);
    if (more && dealer.source && monitor) monitor(path, file->nonzeros);
    PetscCall(DealBatch(&dealer, file));
    PetscCallMPI(MPI_Bcast(&more, sizeof(more), MPI_BYTE, 0, comm));
  } while (more);
  if (dealer.source) PetscCall(PetscFree4(dealer.parsed, dealer.by_owner, dealer.bytes, dealer.offsets));
  MatrixFileClose(dealer.source);
  PetscCall(FaultRaise(comm, &dealer.fault));
  PetscCallMPI(MPI_Bcast(&file->header, sizeof(file->header), MPI_BYTE, 0, comm));
  PetscCallMPI(MPI_Bcast(&file->nonzeros, 1, MPI_INT64_T, 0, comm));
  PetscCallMPI(MPI_Bcast(&file->has_imaginary_part, sizeof(PetscBool), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadedFileDestroy(LoadedFile *file)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(file->entries));
  file->count = file->capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
