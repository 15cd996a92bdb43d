#include "algebra/room.h"
#include "algebra/block.h"
#include "algebra/lapack.h"
#include <sys/resource.h>

#define KILOBYTE 1024.0

#define BLAS_BUFFER (132 * KILOBYTE * KILOBYTE) /* OpenBLAS maps 128 MB at its first large call, and hangs if it cannot. Little of it is ever touched. */
#define RESERVE     (8 * MEGABYTE)              /* under a limit of the process: for the stack, messages and the allocator's own use */
#define TRIFLE      (16 * MEGABYTE)             /* a smaller job takes less time than the files of the node take to read */

/* The number after the key, which starts a line of the file. It is negative if there is none, as where a limit reads "max". */
static PetscReal ReadNumber(const char folder[], const char name[], const char key[])
{
  char      path[2 * PETSC_MAX_PATH_LEN], line[256], *end;
  PetscReal number = -1;
  FILE     *file;

  (void)snprintf(path, sizeof(path), "%s/%s", folder, name);
  file = fopen(path, "r");
  if (!file) return number;
  while (number < 0 && fgets(line, sizeof(line), file)) {
    if (strncmp(line, key, strlen(key)) != 0) continue;
    number = strtod(line + strlen(key), &end);
    if (end == line + strlen(key)) number = -1;
  }
  (void)fclose(file);
  return number;
}

/* Under ulimit -v or -d */
static PetscReal RoomUnderLimit(int resource, const char usage[])
{
  struct rlimit limit;

  if (getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY) return PETSC_MAX_REAL;
  return (PetscReal)limit.rlim_cur - KILOBYTE * fmax(ReadNumber("/proc/self", "status", usage), 0);
}

static PetscReal RoomOfProcess(void)
{
  const PetscReal addresses = RoomUnderLimit(RLIMIT_AS, "VmSize:"), data = RoomUnderLimit(RLIMIT_DATA, "VmData:");

  return PetscMin(addresses, data);
}

/* Makes the BLAS take its buffer if there is room for it beside so many bytes. It keeps that for good. */
static PetscBool TakeBlasBuffer(PetscReal bytes)
{
  static PetscBool   isTaken = PETSC_FALSE;
  const PetscBLASInt one     = 1;
  PetscBLASInt       pivot, info;
  Pair               entry = MakePair(1, 0);

  if (isTaken || RoomOfProcess() < BLAS_BUFFER + RESERVE + bytes) return isTaken;
  Zgetrf(&one, &one, &entry, &one, &pivot, &info);
  isTaken = PETSC_TRUE;
  return isTaken;
}

/* The files of one version of control groups. Cached files do not count as used, since the kernel gives them up; shared memory does. */
typedef struct {
  const char *marker, *mount; /* in /proc/self/cgroup, before the group's path */
  const char *limits[2], *usage[2];
} Hierarchy;

static const Hierarchy hierarchies[] = {
    {"0::", "/sys/fs/cgroup", {"memory.max", "memory.high"}, {"anon ", "shmem "}},
    {":memory:", "/sys/fs/cgroup/memory", {"memory.limit_in_bytes", NULL}, {"total_rss ", "total_shmem "}},
};

/* The limit may be on any group above ours */
static PetscReal RoomInGroups(const char root[], const Hierarchy *hierarchy, const char group[])
{
  const size_t top = strlen(root) + strlen(hierarchy->mount);
  char         folder[PETSC_MAX_PATH_LEN];
  PetscReal    room = PETSC_MAX_REAL;

  (void)snprintf(folder, sizeof(folder), "%s%s%.*s", root, hierarchy->mount, (int)strcspn(group, "\n"), group);
  for (; strlen(folder) >= top; *strrchr(folder, '/') = '\0') {
    for (int k = 0; k < 2 && hierarchy->limits[k]; k++) {
      PetscReal left = ReadNumber(folder, hierarchy->limits[k], "");

      if (left < 0) continue;
      for (int kind = 0; kind < 2; kind++) left -= fmax(ReadNumber(folder, "memory.stat", hierarchy->usage[kind]), 0);
      room = PetscMin(room, left);
    }
  }
  return room;
}

/* Containers and batch systems set their limits on control groups */
PetscReal RoomOnNode(const char root[])
{
  const PetscReal available = ReadNumber(root, "proc/meminfo", "MemAvailable:");
  PetscReal       room      = available < 0 ? PETSC_MAX_REAL : KILOBYTE * available;
  char            line[PETSC_MAX_PATH_LEN / 2];
  FILE           *file;

  (void)snprintf(line, sizeof(line), "%s/proc/self/cgroup", root);
  file = fopen(line, "r");
  if (!file) return room;
  while (fgets(line, sizeof(line), file)) {
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(hierarchies); k++) {
      const char *marker = strstr(line, hierarchies[k].marker);

      if (marker) room = fmin(room, RoomInGroups(root, &hierarchies[k], marker + strlen(hierarchies[k].marker)));
    }
  }
  (void)fclose(file);
  return room;
}

/* Ranks outside the communicator cannot be asked, but the launcher has told each how many there are: Open MPI, MPICH, Cray's PALS or Slurm */
static PetscErrorCode CountRanksOnNode(MPI_Comm comm, PetscReal *count)
{
  static const char *const variables[] = {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "PALS_LOCAL_SIZE", "SLURM_STEP_TASKS_PER_NODE"};
  const char              *told        = NULL;
  PetscShmComm             shared;
  PetscMPIInt              own = 1;
  MPI_Comm                 node;

  PetscFunctionBegin;
  if (PetscDefined(HAVE_MPI_PROCESS_SHARED_MEMORY)) {
    PetscCall(PetscShmCommGet(comm, &shared));
    PetscCall(PetscShmCommGetMpiShmComm(shared, &node));
    PetscCallMPI(MPI_Comm_size(node, &own));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(variables) && !told; k++) told = getenv(variables[k]);
  *count = fmax(own, told ? strtod(told, NULL) : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoomFind(MPI_Comm comm, MemoryRequest request, Room *room)
{
  PetscReal most[2] = {request.bytes, request.held};
  PetscReal share   = request.budget > 0 ? request.budget : PETSC_MAX_REAL, ranks;

  PetscFunctionBegin;
  PetscCall(ReduceMax(comm, 2, most));
  const PetscReal bytes = most[0], held = most[1];
  const PetscReal buffer = request.callsBLAS && !TakeBlasBuffer(bytes - held) ? BLAS_BUFFER : 0;

  if (request.budget == 0 && bytes - held > TRIFLE) {
    PetscCall(CountRanksOnNode(comm, &ranks));
    share = RoomOnNode("") / ranks + held;
  }
  const PetscReal own = RoomOfProcess() + held;
  /* The overhead of the process counts only where its own limit is the tighter one */
  const PetscReal overhead    = own - buffer - RESERVE < share ? buffer + RESERVE : 0;
  PetscReal       extremes[2] = {bytes + overhead, -(overhead > 0 ? own : share)};

  PetscCall(ReduceMax(comm, 2, extremes));
  *room = (Room){extremes[0], PetscMax(-extremes[1], 0)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *RoomDescribe(Room room, char text[MESSAGE_LENGTH])
{
  if (!RoomSuffices(room) && room.needed < PETSC_MAX_REAL)
    (void)snprintf(text, MESSAGE_LENGTH, " (it needs %.0f MB on a rank, and %.0f MB are available)", ceil(room.needed / MEGABYTE),
                   floor(room.available / MEGABYTE));
  return text;
}
