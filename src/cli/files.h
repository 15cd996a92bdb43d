/* Reads the file of an option, and reports it. Its sizes are checked against what it holds before anything of that size is made. */
#ifndef TSCSP_CLI_FILES_H
#define TSCSP_CLI_FILES_H

#include "reader/load.h"
#include "request.h"

/*
  `role` is the option's name, and `path` its value in the request. The rows are those of the columns to read, and 0 for a matrix.
  The block size is that of the first matrix, and 0 for that itself.
*/
PetscErrorCode ReadFile(MPI_Comm comm, const Request *request, const char role[], const char path[], int64_t rows, int64_t block_size, LoadedFile *file);
PetscErrorCode ReadSquare(MPI_Comm comm, const Request *request, const char role[], const char path[], int64_t block_size, LoadedFile *file);
/* The nonzeros are those of all files of the matrix */
PetscErrorCode CheckRowsAreFilled(const LoadedFile *file, int64_t nonzeros, const Request *request);

#endif
