/* The file of -o. The first rank writes a temporary one, and renames it once it is whole and on disk. */
#ifndef TSCSP_OUTPUT_H
#define TSCSP_OUTPUT_H

#include "command.h"
#include "reader/load.h"

typedef struct {
  const char *path;
  char        target[PATH_MAX], temporary[PATH_MAX + 16]; /* no temporary for a device or a pipe, which a rename would replace */
  int         descriptor;
  gzFile      stream;
  Fault       fault; /* for FaultRaise() */
} Output;

/* Finds a bad -o before the solve, not after it */
PetscErrorCode OutputCheck(MPI_Comm comm, const Request *request);

/* These are for the first rank. On the others the stream stays NULL, and closing does nothing. */
void OutputOpen(Output *output);
void OutputFail(Output *output);
void OutputClose(Output *output, bool keep);

#endif
