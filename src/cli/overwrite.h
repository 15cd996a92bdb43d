/* Refuses an output file that cannot be written, or that would replace an input. */
#ifndef TSCSP_CLI_OVERWRITE_H
#define TSCSP_CLI_OVERWRITE_H

#include "reader/load.h"
#include "request.h"

/* Before the solve, and not after it */
PetscErrorCode OutputCheck(MPI_Comm comm, const Request *request);
/* What has come through a pipe is known by its contents alone */
PetscErrorCode OutputCheckPipe(const Request *request, const LoadedFile *file);

#endif
