#include "subsolve/room.h"
#include "algebra/block.h"
#include <sys/resource.h>

#define KILOBYTE 1024.0
/* OpenBLAS maps a buffer of 128 MB at its first large call, and hangs or aborts if it cannot. Little of it is ever touched. */
#define BLAS_BUFFER (160 * KILOBYTE * KILOBYTE)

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
  return (PetscReal)limit.rlim_cur - KILOBYTE * PetscMax(ReadNumber("/proc/self", "status", usage), 0) - BLAS_BUFFER;
}

/* The limit may be on any group above ours. Cached files do not count as used, since the kernel gives them up. */
static PetscReal RoomInGroups(const char mount[], const char group[], const char limitName[], const char usage[])
{
  char      folder[PETSC_MAX_PATH_LEN];
  PetscReal room = PETSC_MAX_REAL;

  (void)snprintf(folder, sizeof(folder), "%s%.*s", mount, (int)strcspn(group, "\n"), group);
  for (; strlen(folder) >= strlen(mount); *strrchr(folder, '/') = '\0') {
    const PetscReal limit = ReadNumber(folder, limitName, "");

    if (limit >= 0) room = PetscMin(room, limit - PetscMax(ReadNumber(folder, "memory.stat", usage), 0));
  }
  return room;
}

/* Containers and batch systems set their limits on control groups, of version 2 or 1 */
static PetscReal RoomOnNode(void)
{
  const PetscReal available = ReadNumber("/proc", "meminfo", "MemAvailable:");
  PetscReal       room      = available < 0 ? PETSC_MAX_REAL : KILOBYTE * available;
  char            line[PETSC_MAX_PATH_LEN / 2];
  FILE           *file = fopen("/proc/self/cgroup", "r");

  if (!file) return room;
  while (fgets(line, sizeof(line), file)) {
    const char *old  = strstr(line, ":memory:");
    PetscReal   more = PETSC_MAX_REAL;

    if (old) more = RoomInGroups("/sys/fs/cgroup/memory", old + strlen(":memory:"), "memory.limit_in_bytes", "total_rss ");
    else if (!strncmp(line, "0::", 3)) more = RoomInGroups("/sys/fs/cgroup", line + 3, "memory.max", "anon ");
    room = PetscMin(room, more);
  }
  (void)fclose(file);
  return room;
}

PetscErrorCode MemoryGetRoom(MPI_Comm comm, PetscReal *room)
{
  const PetscReal addresses = RoomUnderLimit(RLIMIT_AS, "VmSize:"), data = RoomUnderLimit(RLIMIT_DATA, "VmData:"), shared = RoomOnNode();
  PetscMPIInt     neighbours = 1;

  PetscFunctionBegin;
#if !defined(PETSC_HAVE_MPIUNI)
  MPI_Comm node;

  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &neighbours));
  PetscCallMPI(MPI_Comm_free(&node));
#endif
  *room = -PetscMin(PetscMin(addresses, data), shared / neighbours);
  PetscCall(ReduceMax(comm, 1, room));
  *room = PetscMax(-*room, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
