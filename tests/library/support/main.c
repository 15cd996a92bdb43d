/* Runs the topics one after the other. Starting MPI and PETSc for each would take longer than most of them. */
#include "harness.h"

enum {
  MAX_TOPICS = 64
};

static struct {
  const char *name;
  PetscErrorCode (*run)(void);
} topics[MAX_TOPICS];
static int topicCount;

void TopicRegister(const char name[], PetscErrorCode (*run)(void))
{
  if (topicCount == MAX_TOPICS) abort();
  topics[topicCount].name  = name;
  topics[topicCount++].run = run;
}

static PetscErrorCode RunNamed(const char name[])
{
  int k = 0;

  PetscFunctionBeginUser;
  while (k < topicCount && strcmp(topics[k].name, name) != 0) k++;
  PetscCheck(k < topicCount, WORLD, PETSC_ERR_USER_INPUT, "There is no topic %s. Each file of tests/library is one", name);
  if (Rank() == 0) printf("topic %s\n", name);
  fflush(stdout);
  PetscCall(TestsRun(topics[k].run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The checks of -malloc_debug: NaN in new blocks, guards that are looked at when a block is freed, and a list of the leaks. The option
  itself would also walk the whole heap in every allocation, at several times the cost of the tests.
*/
static PetscErrorCode InitializeWithMemoryChecks(int *argc, char ***argv)
{
  PetscBool   byPetsc     = (PetscBool)PetscDefined(USE_DEBUG);
  const char *environment = getenv("PETSC_OPTIONS");

  if (environment && strstr(environment, "-malloc_")) byPetsc = PETSC_TRUE;
  for (int k = 1; k < *argc; k++) {
    if (strstr((*argv)[k], "-malloc_")) byPetsc = PETSC_TRUE;
  }
  if (!byPetsc) PetscCall(PetscMallocSetDebug(PETSC_FALSE, PETSC_TRUE));
  PetscCall(PetscInitialize(argc, argv, NULL, NULL));
  return PetscOptionsSetValue(NULL, "-malloc_dump", NULL);
}

int main(int argc, char **argv)
{
  char     *names[MAX_TOPICS];
  PetscInt  count = MAX_TOPICS;
  PetscBool named;

  PETSC_MPI_THREAD_REQUIRED = MPI_THREAD_SINGLE; /* which spares Open MPI its locks */
  PetscCall(InitializeWithMemoryChecks(&argc, &argv));
  PetscCall(TSCSPInitializePackage());
  PetscCall(PetscLogDefaultBegin());
  PetscCall(PetscOptionsGetStringArray(NULL, NULL, "-topics", names, &count, &named));
  for (PetscInt k = 0; k < (named ? count : topicCount); k++) {
    PetscCall(RunNamed(named ? names[k] : topics[k].name));
    if (named) PetscCall(PetscFree(names[k]));
  }
  PetscCall(PetscFinalize());
  return 0;
}
