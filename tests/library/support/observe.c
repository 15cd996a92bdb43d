#include "observe.h"
#include <petsc/private/petscimpl.h>
#include <sys/resource.h>
#include <unistd.h>
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

static struct {
  FILE *stream, *file;
  int   original;
} capture;

PetscErrorCode CaptureBegin(FILE *stream)
{
  PetscFunctionBeginUser;
  fflush(stream);
  capture.stream   = stream;
  capture.file     = tmpfile();
  capture.original = dup(fileno(stream));
  PetscCheck(capture.file && capture.original >= 0 && dup2(fileno(capture.file), fileno(stream)) >= 0, PETSC_COMM_SELF, PETSC_ERR_SYS,
             "Cannot divert the output");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A build that lacks a package says so in whichever test first wants it. tests/suites/lacking.sh tests those lines. */
static void DropNoticesOfPackages(char text[])
{
  for (char *notice; (notice = strstr(text, ": the plugin was built without "));) {
    const char *next = strchr(notice, '\n') + 1;

    while (notice > text && notice[-1] != '\n') notice--;
    memmove(notice, next, strlen(next) + 1);
  }
}

PetscErrorCode CaptureEnd(const char *text[])
{
  int  *lengths = Scratch(Ranks(), sizeof(int)), *starts = Scratch(Ranks() + 1, sizeof(int)), length;
  char *own, *all;

  PetscFunctionBeginUser;
  fflush(capture.stream);
  PetscCheck(dup2(capture.original, fileno(capture.stream)) >= 0, PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot restore the output");
  close(capture.original);
  length = (int)lseek(fileno(capture.file), 0, SEEK_END);
  own    = Scratch(length, 1);
  PetscCheck(pread(fileno(capture.file), own, length, 0) == length, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "Cannot read the diverted output");
  fclose(capture.file);
  PetscCallMPI(MPI_Allgather(&length, 1, MPI_INT, lengths, 1, MPI_INT, WORLD));
  for (int r = 0; r < Ranks(); r++) starts[r + 1] = starts[r] + lengths[r];
  all = Scratch(starts[Ranks()] + 1, 1);
  PetscCallMPI(MPI_Allgatherv(own, length, MPI_CHAR, all, lengths, starts, MPI_CHAR, WORLD));
  DropNoticesOfPackages(all);
  *text = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int Occurrences(const char text[], const char word[])
{
  int count = 0;

  for (const char *at = strstr(text, word); at; at = strstr(at + 1, word)) count++;
  return count;
}

PetscErrorCode ViewText(KSP ksp, const char *text[])
{
  PetscErrorCode outcome;

  PetscFunctionBeginUser;
  PetscCall(CaptureBegin(stdout));
  outcome = KSPView(ksp, PETSC_VIEWER_STDOUT_WORLD);
  PetscCall(CaptureEnd(text));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

double NumberAfter(const char text[], const char label[])
{
  const char *at = strstr(text, label);

  return at ? strtod(at + strcspn(at, "-0123456789"), NULL) : NAN;
}

PetscErrorCode EventInfo(const char name[], PetscEventPerfInfo *info)
{
  PetscLogEvent event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscObjectState MatrixState(Mat A)
{
  return ((PetscObject)A)->state;
}

PetscErrorCode MemoryInUse(Memory *memory)
{
  PetscFunctionBeginUser;
  PetscCall(PetscMallocGetCurrentUsage(&memory->petsc));
  PetscCheck(memory->petsc > 0, PETSC_COMM_SELF, PETSC_ERR_ORDER, "PETSc is not counting its memory. Run with -malloc_debug");
  memory->heap = memory->petsc;
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 33
  memory->heap = (double)(mallinfo2().uordblks + mallinfo2().hblkhd);
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static struct rlimit uncapped;

PetscErrorCode MemoryCapBegin(int megabytes)
{
  char          text[64] = "";
  struct rlimit limit;
  FILE         *file = fopen("/proc/self/statm", "r");

  PetscFunctionBeginUser;
  PetscCheck(file && fgets(text, sizeof(text), file) && !fclose(file), PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "Cannot read the size of this process");
  PetscCheck(!getrlimit(RLIMIT_AS, &uncapped), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot read the limit on the memory");
  limit          = uncapped;
  limit.rlim_cur = (rlim_t)strtol(text, NULL, 10) * (rlim_t)sysconf(_SC_PAGESIZE) + ((rlim_t)megabytes << 20);
  PetscCheck(!setrlimit(RLIMIT_AS, &limit), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot limit the memory");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MemoryCapEnd(void)
{
  PetscFunctionBeginUser;
  PetscCheck(!setrlimit(RLIMIT_AS, &uncapped), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot lift the limit on the memory");
  PetscFunctionReturn(PETSC_SUCCESS);
}
