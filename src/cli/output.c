#include "output.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

void OutputFail(Output *output)
{
  FaultSet(&output->fault, output->path, 0, "cannot write the solution: %s. Name another place with -o", strerror(errno));
}

static bool SameFile(const struct stat *a, const struct stat *b)
{
  return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static int OpenTemporary(Output *output, const struct stat *existing)
{
  const mode_t mask = umask(0);

  umask(mask);
  if (existing && access(output->path, W_OK)) return -1;
  if (!realpath(output->path, output->target)) snprintf(output->target, sizeof(output->target), "%s", output->path);
  snprintf(output->temporary, sizeof(output->temporary), "%s.XXXXXX", output->target);
  const int descriptor = mkstemp(output->temporary);

  if (descriptor < 0) output->temporary[0] = '\0';
  else fchmod(descriptor, existing ? existing->st_mode & 0777 : 0666 & ~mask);
  return descriptor;
}

void OutputOpen(Output *output)
{
  const char *extension = strrchr(output->path, '.');
  struct stat status, report;
  const bool  exists = !stat(output->path, &status);

  if (exists && !fstat(STDOUT_FILENO, &report) && SameFile(&status, &report)) output->descriptor = dup(STDOUT_FILENO);
  else if (exists && !S_ISREG(status.st_mode)) output->descriptor = open(output->path, O_WRONLY);
  else output->descriptor = OpenTemporary(output, exists ? &status : NULL);
  if (output->descriptor >= 0) output->stream = gzdopen(output->descriptor, extension && !strcmp(extension, ".gz") ? "wb" : "wbT");
  if (!output->stream) OutputFail(output);
}

void OutputClose(Output *output, bool keep)
{
  if (output->stream) {
    if (keep && (gzflush(output->stream, Z_FINISH) != Z_OK || (output->temporary[0] && fsync(output->descriptor)))) OutputFail(output);
    if (gzclose(output->stream) != Z_OK) OutputFail(output);
  }
  if (!output->temporary[0]) return;
  if (keep && !output->fault.text[0] && rename(output->temporary, output->target)) OutputFail(output);
  if (!keep || output->fault.text[0]) unlink(output->temporary);
}

PetscErrorCode OutputCheck(MPI_Comm comm, const Request *request)
{
  const char *const inputs[] = {request->A, request->W, request->T, request->b, request->K, request->C, request->M, request->probe};
  Output            output   = {.path = request->output};
  struct stat       status, input;

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0) {
    const bool exists = !stat(output.path, &status);

    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inputs); i++) {
      char file[PATH_SIZE];

      PathSplit(inputs[i], file);
      if (exists && S_ISREG(status.st_mode) && !stat(file, &input) && SameFile(&status, &input))
        FaultSet(&output.fault, output.path, 0, "the solution would overwrite this input. Name another file with -o");
    }
    if (!exists || S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) OutputOpen(&output);
    OutputClose(&output, false);
  }
  PetscCall(FaultRaise(comm, &output.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
