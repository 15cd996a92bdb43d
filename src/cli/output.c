#include "output.h"
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

/* A commit of up to this many bytes is one write, which not even SIGKILL cuts short */
#define BUFFER_BYTES (1 << 20)

static const int        signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGTERM, SIGXCPU};
static struct sigaction handlers_before[PETSC_STATIC_ARRAY_LENGTH(signals)];
static const Output    *guarded;

void OutputFail(Output *output)
{
  FaultSet(&output->fault, output->path, 0, "cannot write the %s: %s. Name another place with %s", output->contents, strerror(errno), output->option);
}

/* It makes only calls that are safe in a signal handler */
static void LeavePartial(const Output *output)
{
  const char *const message[] = {"tscsp: the output is not complete. The finished rows are in ", output->partial, "\n"};

  if (!output->committed) unlink(output->partial);
  if (!output->committed || ftruncate(output->descriptor, output->committed)) return;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(message); i++) {
    if (write(STDERR_FILENO, message[i], strlen(message[i])) < 0) return;
  }
}

static void EndOnSignal(int number)
{
  if (guarded) LeavePartial(guarded);
  guarded = NULL;
  signal(number, SIG_DFL);
  raise(number);
}

/* A signal that was ignored stays so, as under nohup */
static void Guard(const Output *output)
{
  const struct sigaction action = {.sa_handler = EndOnSignal};

  guarded = output;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(signals); i++) {
    sigaction(signals[i], NULL, &handlers_before[i]);
    if (handlers_before[i].sa_handler != SIG_IGN) sigaction(signals[i], &action, NULL);
  }
}

static void EndGuard(void)
{
  guarded = NULL;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(signals); i++) sigaction(signals[i], &handlers_before[i], NULL);
}

/* The length of the path without an ending such as .csv or .csv.gz */
static int StemLength(const char path[])
{
  const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
  const char *end = name + strlen(name) - PathGzipEnding(name), *dot = end;

  while (dot > name && dot[-1] != '.') dot--;
  return (int)((dot > name + 1 ? dot - 1 : end) - path);
}

/* NAME.partial.csv, or with a number if an earlier run has left that */
static int OpenPartial(Output *output, const struct stat *existing)
{
  int descriptor = -1;

  if (existing && access(output->path, W_OK)) return -1;
  if (!realpath(output->path, output->target)) snprintf(output->target, sizeof(output->target), "%s", output->path);
  const int stem = StemLength(output->target);

  for (int attempt = 1; descriptor < 0 && (attempt == 1 || errno == EEXIST); attempt++) {
    char number[16] = "";

    if (attempt > 1) snprintf(number, sizeof(number), "-%d", attempt);
    snprintf(output->partial, sizeof(output->partial), "%.*s.partial%s%s", stem, output->target, number, output->target + stem);
    descriptor = open(output->partial, O_WRONLY | O_CREAT | O_EXCL, existing ? existing->st_mode & 0777 : 0666);
  }
  if (descriptor < 0) output->partial[0] = '\0';
  else if (existing) fchmod(descriptor, existing->st_mode & 0777); /* whatever the umask */
  return descriptor;
}

void OutputOpen(Output *output)
{
  struct stat status;
  const bool  exists = !stat(output->path, &status);

  if (PathsAreSameFile(output->path, "/dev/stdout")) output->descriptor = dup(STDOUT_FILENO);
  else if (exists && !S_ISREG(status.st_mode)) output->descriptor = open(output->path, O_WRONLY);
  else output->descriptor = OpenPartial(output, exists ? &status : NULL);
  if (output->partial[0]) Guard(output);
  /* The stream has a descriptor of its own, so that the file can be cut back after it has been closed */
  if (output->descriptor >= 0) output->stream = gzdopen(dup(output->descriptor), PathGzipEnding(output->path) ? "wb" : "wbT");
  if (output->stream) gzbuffer(output->stream, BUFFER_BYTES);
  else OutputFail(output);
}

/* It ends a member of a gzip file, which may have any number of them */
void OutputCommit(Output *output)
{
  if (!output->stream || output->fault.text[0]) return;
  if (gzflush(output->stream, Z_FINISH) != Z_OK) OutputFail(output);
  else if (output->partial[0]) output->committed = lseek(output->descriptor, 0, SEEK_CUR);
}

void OutputClose(Output *output, OutputEnd end)
{
  const bool is_open = output->stream || output->partial[0];

  if (output->stream && gzclose(output->stream) != Z_OK) OutputFail(output);
  if (output->partial[0]) {
    if (end == OUTPUT_COMPLETE && !output->fault.text[0] && (fsync(output->descriptor) || rename(output->partial, output->target))) OutputFail(output);
    EndGuard();
    if (end == OUTPUT_DISCARDED) output->committed = 0;
    if (end != OUTPUT_COMPLETE || output->fault.text[0]) LeavePartial(output);
  }
  if (is_open) close(output->descriptor);
}
