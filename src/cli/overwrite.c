#include "overwrite.h"
#include "output.h"
#include "reader/info.h"
#include <libgen.h>
#include <sys/stat.h>

static void Protect(Output *output, const char input[])
{
  if (PathIsRegular(output->path) && PathsAreSameFile(output->path, input))
    FaultSet(&output->fault, output->path, 0, "the %s would overwrite this input. Name another file with %s", output->contents, output->option);
}

/* PETSc keeps no list of them. -options_file_yaml is one too. */
static void ProtectOptionsFiles(Output *output, int count, char *words[])
{
  for (int i = 1; i < count; i++) {
    if (strstr(words[i - 1], "-options_file") == words[i - 1]) Protect(output, words[i]);
  }
}

static PetscErrorCode ProtectInputs(Output *output, const Request *request)
{
  const char *const inputs[]    = {request->A, request->W, request->T, request->b, request->K, request->C, request->M, request->probe};
  const char *const environment = getenv("PETSC_OPTIONS");
  char              file[PATH_SIZE], info[PATH_SIZE], **words;
  int               count;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inputs); i++) {
    if (!inputs[i][0]) continue;
    PathSplit(inputs[i], file);
    InfoGetPath(file, info);
    Protect(output, file);
    Protect(output, info);
  }
  PetscCall(PetscGetArgs(&count, &words));
  ProtectOptionsFiles(output, count, words);
  PetscCall(PetscStrToArray(environment ? environment : "", ' ', &count, &words));
  ProtectOptionsFiles(output, count, words);
  PetscCall(PetscStrToArrayDestroy(count, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOne(MPI_Comm comm, const Request *request, Output output)
{
  struct stat status;

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0 && output.path[0]) {
    PetscCall(ProtectInputs(&output, request));
    /* To open and close a pipe would end it for its reader */
    if (stat(output.path, &status) || S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) OutputOpen(&output);
    OutputClose(&output, OUTPUT_DISCARDED);
  }
  PetscCall(FaultRaise(comm, &output.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neither need exist yet. A device or a pipe can take both. */
static bool OutputsCollide(const Request *request)
{
  Request     names = *request, folders = *request; /* basename() and dirname() write to their arguments */
  struct stat status;

  if (!stat(request->output, &status)) return S_ISREG(status.st_mode) && PathsAreSameFile(request->output, request->history);
  return !strcmp(basename(names.output), basename(names.history)) && PathsAreSameFile(dirname(folders.output), dirname(folders.history));
}

PetscErrorCode OutputCheck(MPI_Comm comm, const Request *request)
{
  Fault fault = {""};

  PetscFunctionBeginUser;
  PetscCall(CheckOne(comm, request, OutputOfSolution(request->output)));
  PetscCall(CheckOne(comm, request, OutputOfHistory(request->history)));
  if (PetscGlobalRank == 0 && request->output[0] && request->history[0] && OutputsCollide(request))
    FaultSet(&fault, request->output, 0, "the solution would overwrite the history. Give -o and -compare_history a file each");
  PetscCall(FaultRaise(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasChecksum(const char path[], uLong checksum)
{
  Input input = {0};
  Fault fault = {""};

  if (InputOpen(&input, path, &fault)) InputSkipRest(&input);
  InputClose(&input);
  return !fault.text[0] && input.checksum == checksum;
}

PetscErrorCode OutputCheckPipe(const Request *request, const LoadedFile *file)
{
  const Output outputs[] = {OutputOfSolution(request->output), OutputOfHistory(request->history)};
  Fault        fault     = {""};

  PetscFunctionBeginUser;
  for (const Output *output = outputs; output < outputs + PETSC_STATIC_ARRAY_LENGTH(outputs); output++) {
    if (PetscGlobalRank == 0 && file->header.is_pipe && PathIsRegular(output->path) && HasChecksum(output->path, file->header.checksum))
      FaultSet(&fault, output->path, 0, "the %s would overwrite this input, which has come through a pipe. Name another file with %s", output->contents,
               output->option);
  }
  PetscCall(FaultRaise(file->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
