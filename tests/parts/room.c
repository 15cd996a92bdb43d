/* The free memory of a node, as algebra/room.c reads it from the files that Linux has for a job in a control group. */
#include "algebra/room.h"
#include "../library/support/harness.h"

#define GB      1e9
#define JOB     "sys/fs/cgroup/batch/job"
#define OLD_JOB "sys/fs/cgroup/memory/job"

typedef struct {
  const char *path, *text;
} File;

static const File node = {"proc/meminfo", "MemTotal: 90000000 kB\nMemFree: 1000 kB\nMemAvailable:   62500000 kB\n"}, /* 64 GB */
    group              = {"proc/self/cgroup", "0::/batch/job\n"};

static PetscErrorCode Write(const char root[], File file)
{
  char  path[PETSC_MAX_PATH_LEN];
  FILE *stream;

  PetscFunctionBeginUser;
  for (const char *slash = strchr(file.path, '/'); slash; slash = strchr(slash + 1, '/')) {
    PetscBool exists;

    PetscCall(PetscSNPrintf(path, sizeof(path), "%s/%.*s", root, (int)(slash - file.path), file.path));
    PetscCall(PetscTestDirectory(path, 'r', &exists));
    if (!exists) PetscCall(PetscMkdir(path));
  }
  PetscCall(PetscFOpen(PETSC_COMM_SELF, Format("%s/%s", root, file.path), "w", &stream));
  PetscCall(PetscFPrintf(PETSC_COMM_SELF, stream, "%s", file.text));
  PetscCall(PetscFClose(PETSC_COMM_SELF, stream));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The list ends with an empty item */
static PetscErrorCode Finds(PetscReal expected, const File files[])
{
  char root[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(root, sizeof(root), "%s/room-XXXXXX", getenv("WORK") ? getenv("WORK") : P_tmpdir));
  PetscCall(PetscMkdtemp(root));
  for (const File *file = files; file->path; file++) PetscCall(Write(root, *file));
  const PetscReal found = RoomOnNode(root);

  Expect(found == expected, "%g bytes instead of %g", (double)found, (double)expected);
  PetscCall(PetscRMTree(root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GivesTheBudget(void)
{
  Room room;

  PetscFunctionBeginUser;
  PetscCall(RoomFind(WORLD, (MemoryRequest){.bytes = 300 * MEGABYTE, .budget = 200 * MEGABYTE}, &room));
  ExpectWords(ROOM_TEXT(room), "needs 300 MB|200 MB are available");
  PetscCall(RoomFind(WORLD, (MemoryRequest){.bytes = 1e6 * GB, .budget = 2e6 * GB}, &room));
  Expect(RoomSuffices(room), "a budget above what is free does not hold");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As for a solver on PETSC_COMM_SELF in a parallel program */
static PetscErrorCode SharesWithOtherRanks(void)
{
  const char *const name = "OMPI_COMM_WORLD_LOCAL_SIZE", *const before = getenv(name) ? Format("%s", getenv(name)) : NULL;
  Room room;

  PetscFunctionBeginUser;
  PetscCheck(!setenv(name, "1000", 1), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot set a variable");
  PetscCall(RoomFind(PETSC_COMM_SELF, (MemoryRequest){.bytes = GB}, &room));
  PetscCheck(!(before ? setenv(name, before, 1) : unsetenv(name)), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot restore a variable");
  const PetscReal share = room.available / RoomOnNode("");

  Expect(share > 1e-4 && share < 1e-2, "one of 1000 ranks has the share %g", (double)share);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(room)
{
  const File most = {JOB "/memory.max", "8000000000\n"}, high = {JOB "/memory.high", "6000000000\n"};
  const File usage = {JOB "/memory.stat", "anon 1000000000\nfile 3000000000\nshmem 2000000000\nanon_thp 7\nshmem_thp 7\n"};

  PetscFunctionBeginUser;
  TEST(Finds(PETSC_MAX_REAL, (File[]){{0}}), "without Linux's files no limit is known");
  TEST(Finds(64 * GB, (File[]){node, group, {JOB "/memory.max", "max\n"}, usage, {0}}), "a group with no limit has what the node has");
  TEST(Finds(5 * GB, (File[]){node, group, most, usage, {0}}), "shared memory counts as used, and cached files do not");
  TEST(Finds(3 * GB, (File[]){node, group, most, high, usage, {0}}), "memory.high is a limit");
  TEST(Finds(2 * GB, (File[]){node, group, most, usage, {"sys/fs/cgroup/batch/memory.max", "2000000000\n"}, {0}}), "so is that of a group above");
  TEST(Finds(1 * GB, (File[]){node,
                              {"proc/self/cgroup", "5:cpu:/\n4:memory:/job\n"},
                              {OLD_JOB "/memory.limit_in_bytes", "4000000000\n"},
                              {OLD_JOB "/memory.stat", "rss 7\ntotal_rss 2000000000\ntotal_shmem 1000000000\n"},
                              {0}}),
       "and that of the first version of control groups");
  TEST(GivesTheBudget(), "a budget takes the place of what is free");
  TEST(SharesWithOtherRanks(), "ranks outside the solver's communicator get their share");
  PetscFunctionReturn(PETSC_SUCCESS);
}
