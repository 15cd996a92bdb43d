/* The entries of a Matrix Market or PETSc binary file, each on the rank that owns its row. */
#ifndef TSCSP_LOAD_H
#define TSCSP_LOAD_H

#include "compat.h"
#include "matrixfile.h"

/* It takes memory only for what the file holds, so that its sizes can be checked before a matrix is assembled */
typedef struct {
  MPI_Comm     comm;
  const char  *path;
  MatrixHeader header;
  int64_t      nonzeros; /* on all ranks, duplicates included */
  PetscBool    has_imaginary_part;
  int64_t      block_size; /* no rank's rows start within a block */
  MatrixEntry *entries;    /* of this rank's rows */
  size_t       count, capacity;
} LoadedFile;

/* Called on the first rank after each batch of entries */
typedef void LoadMonitor(const char path[], int64_t entries);

/* A block size of 0 takes the file's own */
PetscErrorCode LoadedFileRead(MPI_Comm comm, const char path[], MatrixRole role, int64_t block_size, LoadMonitor *monitor, LoadedFile *file);
PetscErrorCode LoadedFileDestroy(LoadedFile *file);

/* Raises, on all ranks, the fault of the first rank that has one */
PetscErrorCode FaultRaise(MPI_Comm comm, Fault *fault);

/* PetscCheck() for a condition on the sizes that all ranks agree on, with the file's name and line before the message */
#define LoadedFileCheck(condition, file, ...)                                                                                                                  \
  do {                                                                                                                                                         \
    if (!(condition)) {                                                                                                                                        \
      Fault fault_ = {""};                                                                                                                                     \
      FaultSet(&fault_, (file)->path, (file)->header.size_line, __VA_ARGS__);                                                                                  \
      SETERRQ((file)->comm, PETSC_ERR_USER_INPUT, "%s", fault_.text);                                                                                          \
    }                                                                                                                                                          \
  } while (0)

#endif
