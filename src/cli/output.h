/* A file that the command writes. The first rank writes it under a name that says it is partial, and renames it once it is complete and on disk. */
#ifndef TSCSP_CLI_OUTPUT_H
#define TSCSP_CLI_OUTPUT_H

#include "reader/load.h"

typedef struct {
  const char    *path;
  const char    *option, *contents;                        /* for messages */
  char           target[PATH_MAX], partial[PATH_MAX + 32]; /* no partial file for a device or a pipe, which a rename would replace */
  int            descriptor;
  gzFile         stream;
  volatile off_t committed; /* the bytes that are worth keeping on their own */
  Fault          fault;     /* for FaultRaise() */
} Output;

typedef enum {
  OUTPUT_COMPLETE, /* it takes the place of any earlier file */
  OUTPUT_PARTIAL,  /* what was committed stays under the partial name, and the user is told */
  OUTPUT_DISCARDED
} OutputEnd;

static inline Output OutputOfSolution(const char path[])
{
  return (Output){.path = path, .option = "-o", .contents = "solution"};
}

static inline Output OutputOfHistory(const char path[])
{
  return (Output){.path = path, .option = "-compare_history", .contents = "history"};
}

/* These are for the first rank. On the others the stream stays NULL, and they do nothing. A signal ends the output as partial. */
void OutputOpen(Output *output);
void OutputFail(Output *output);
void OutputCommit(Output *output);
void OutputClose(Output *output, OutputEnd end);

#endif
