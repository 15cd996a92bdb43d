#include "harness.h"
#include <stdint.h>
#include <sys/stat.h>

enum {
  LINE_SIZE   = 1024,
  REPORT_SIZE = 4096,
  MAX_KEPT    = 4096
};

static char      only[LINE_SIZE];
static PetscBool verbose;
static int       failures;

static struct {
  char        name[LINE_SIZE], options[LINE_SIZE], report[REPORT_SIZE], caught[REPORT_SIZE];
  PetscBool   catching, tracing;
  PetscObject objects[MAX_KEPT];
  int         objectCount;
  void      **memory; /* a chain: each block starts with the address of the one before */
} test;

#define PRINT_ARGUMENTS(buffer, format)                                                                                                                        \
  do {                                                                                                                                                         \
    va_list arguments;                                                                                                                                         \
    va_start(arguments, format);                                                                                                                               \
    (void)vsnprintf(buffer, sizeof(buffer), format, arguments);                                                                                                \
    va_end(arguments);                                                                                                                                         \
  } while (0)

int Rank(void)
{
  int rank;

  MPI_Comm_rank(WORLD, &rank);
  return rank;
}

int Ranks(void)
{
  int size;

  MPI_Comm_size(WORLD, &size);
  return size;
}

const char *DataFolder(void)
{
  const char *folder = getenv("DATA");
  struct stat status;

  return folder && stat(folder, &status) == 0 ? folder : NULL;
}

double Noise(unsigned seed, PetscInt index)
{
  uint64_t bits = ((uint64_t)seed << 32) + (uint64_t)index + 1;

  for (int round = 0; round < 3; round++) {
    bits *= 0x9e3779b97f4a7c15u;
    bits ^= bits >> 29;
  }
  return ((double)(bits >> 12) + 0.5) / (double)((uint64_t)1 << 51) - 1;
}

/* Marks each line as a remark, so that it cannot count as a result */
static void PrintRemark(const char text[])
{
  while (*text) {
    const size_t length = strcspn(text, "\n");

    printf("# %.*s\n", (int)length, text);
    text += length + (text[length] != '\0');
  }
  fflush(stdout);
}

void Note(const char format[], ...)
{
  char line[REPORT_SIZE];

  PRINT_ARGUMENTS(line, format);
  if (verbose && Rank() == 0) PrintRemark(Format("%s [%s]", line, test.options));
}

void Expect(int condition, const char format[], ...)
{
  const size_t used = strlen(test.report);
  char         line[REPORT_SIZE];

  if (condition) return;
  PRINT_ARGUMENTS(line, format);
  (void)snprintf(test.report + used, sizeof(test.report) - used, "%s", Format("%s [%s]\n", line, test.options));
}

static PetscBool Contains(const char text[], const char word[], size_t length)
{
  while (*text && strncasecmp(text, word, length) != 0) text++;
  return (PetscBool)(*text != '\0');
}

void ExpectWords(const char text[], const char words[])
{
  while (*words) {
    const size_t length = strcspn(words, "|");

    Expect(Contains(text, words, length), "\"%.*s\" is missing from \"%.1500s\"", (int)length, words, text);
    words += length + (words[length] != '\0');
  }
}

void ExpectSameOnAllRanks(MPI_Comm comm, double value, const char what[])
{
  double range[2] = {value, -value};

  (MPI_Allreduce)(MPI_IN_PLACE, range, 2, MPI_DOUBLE, MPI_MAX, comm);
  Expect(range[0] == -range[1], "the ranks disagree on %s: from %g to %g", what, -range[1], range[0]);
}

PetscErrorCode Keep(void *object)
{
  PetscFunctionBeginUser;
  PetscCheck(test.objectCount < MAX_KEPT, PETSC_COMM_SELF, PETSC_ERR_MEM, "The test keeps too many objects");
  test.objects[test.objectCount++] = object;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Release(void *object)
{
  PetscFunctionBeginUser;
  for (int k = test.objectCount - 1; object && k >= 0; k--) {
    if (test.objects[k] != object) continue;
    PetscCall(PetscObjectDestroy(&test.objects[k]));
    PetscCall(PetscArraymove(test.objects + k, test.objects + k + 1, --test.objectCount - k));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void *Scratch(size_t count, size_t size)
{
  void **block = calloc(1, 2 * sizeof(void *) + count * size);

  if (!block) abort();
  block[0]    = test.memory;
  test.memory = block;
  return block + 2;
}

const char *Format(const char format[], ...)
{
  char text[2 * REPORT_SIZE];

  PRINT_ARGUMENTS(text, format);
  return memcpy(Scratch(strlen(text) + 1, 1), text, strlen(text) + 1);
}

PetscErrorCode LogAfresh(const char *stage[])
{
  static int    count;
  const char   *name = Format("stage %d of the tests", ++count);
  PetscLogStage number;

  PetscFunctionBeginUser;
  PetscCall(PetscLogStageRegister(name, &number));
  PetscCall(PetscLogStagePush(number));
  if (stage) *stage = name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetOptions(const char options[])
{
  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(test.options, options, sizeof(test.options)));
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectOptionsUsed(void)
{
  PetscInt count;
  char   **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt k = 0; k < count; k++) Expect(PETSC_FALSE, "nothing read the option -%s", names[k]);
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CatchBegin(void)
{
  test.catching  = PETSC_TRUE;
  test.caught[0] = '\0';
}

const char *CatchEnd(PetscErrorCode outcome)
{
  test.catching = PETSC_FALSE;
  ExpectSameOnAllRanks(WORLD, outcome, "the error code");
  Expect(!outcome == !test.caught[0], "error code %d came with the message \"%s\"", (int)outcome, test.caught);
  return Format("%s", test.caught);
}

/* PETSc's own handler ends every rank but the first. An unexpected error is printed at once, since the other ranks may now hang. */
static PetscErrorCode HandleError(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code, PetscErrorType type,
                                  const char *message, PETSC_UNUSED void *context)
{
  int rank;

  if (type == PETSC_ERROR_INITIAL) {
    MPI_Comm_rank(comm, &rank);
    test.tracing = (PetscBool)(rank == 0 && !test.catching);
    (void)snprintf(test.caught, sizeof(test.caught), "%s", message);
    if (test.tracing) PrintRemark(Format("[%d] %s [%s]", Rank(), message, test.options));
  }
  if (test.tracing) PrintRemark(Format("[%d]   %s() at %s:%d", Rank(), function, file, line));
  return code;
}

PetscBool TestBegin(const char skipReason[], const char format[], ...)
{
  PRINT_ARGUMENTS(test.name, format);
  if (!strstr(test.name, only)) return PETSC_FALSE;
  if (Rank() == 0 && skipReason) printf("skipped %s (%s)\n", test.name, skipReason);
  else if (Rank() == 0) printf("running %s\n", test.name);
  fflush(stdout);
  return (PetscBool)(skipReason == NULL);
}

PetscErrorCode TestEnd(PetscErrorCode outcome)
{
  int firstFailed;

  PetscFunctionBeginUser;
  Expect(!outcome, "error: %s", test.caught);
  while (test.objectCount) PetscCall(PetscObjectDestroy(&test.objects[--test.objectCount]));
  firstFailed = test.report[0] ? Rank() : Ranks();
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &firstFailed, 1, MPI_INT, MPI_MIN, WORLD));
  if (firstFailed < Ranks()) {
    PetscCallMPI(MPI_Bcast(test.report, REPORT_SIZE, MPI_CHAR, firstFailed, WORLD));
    failures++;
  }
  if (Rank() == 0) {
    printf("%s %s\n", test.report[0] ? "not ok" : "ok", test.name);
    PrintRemark(test.report);
  }
  test.report[0] = '\0';
  PetscCall(SetOptions(""));
  while (test.memory) {
    void **previous = test.memory[0];

    free(test.memory);
    test.memory = previous;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestsRun(PetscErrorCode (*topic)(void))
{
  PetscOptions options;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof(only), NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-verbose", &verbose, NULL));
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsPush(options));
  PetscCall(PetscPushErrorHandler(HandleError, NULL));
  /* An event that an earlier topic's error has left open would not be counted */
  PetscCall(LogAfresh(NULL));
  failures = 0;
  PetscCall(topic());
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  if (Rank() == 0) printf("finished with %d failures\n", failures);
  PetscFunctionReturn(PETSC_SUCCESS);
}
