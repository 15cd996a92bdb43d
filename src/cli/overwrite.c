#include "overwrite.h"
#include "output.h"
#include "reader/info.h"
#include <sys/stat.h>

static void Protect(Output *output, const char input[])
{
  if (PathIsRegular(output->path) && PathsAreSameFile(output->path, input))
    FaultSet(&output->fault, output->path, 0, "the solution would overwrite this input. Name another file with -o");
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

PetscErrorCode OutputCheck(MPI_Comm comm, const Request *request)
{
  Output      output = {.path = request->output};
  struct stat status;

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0) {
    PetscCall(ProtectInputs(&output, request));
    /* To open and close a pipe would end it for its reader */
    if (stat(output.path, &status) || S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) OutputOpen(&output);
    OutputClose(&output, OUTPUT_DISCARDED);
  }
  PetscCall(FaultRaise(comm, &output.fault));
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
  Fault fault = {""};

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0 && file->header.is_pipe && PathIsRegular(request->output) && HasChecksum(request->output, file->header.checksum))
    FaultSet(&fault, request->output, 0, "the solution would overwrite this input, which has come through a pipe. Name another file with -o");
  PetscCall(FaultRaise(file->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
