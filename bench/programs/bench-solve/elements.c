/* The finite-element systems, from the K and M that bench/assemble.py wrote. */
#include "driver.h"
#include "problems/rows.h"
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
  int64_t rows, blockSize, entries, start[];
} Header;

/* a K + b M */
typedef struct {
  const Header  *header;
  const double  *K, *M, *points;
  const int32_t *columns;
  PetscReal      a, b;
} Combination;

static PetscBool IsElasticity(const Case *c)
{
  return (PetscBool)!strcmp(c->name, "elasticity");
}

PetscBool IsFiniteElementCase(const Case *c)
{
  return (PetscBool)(IsElasticity(c) || !strcmp(c->name, "nodal"));
}

static PetscErrorCode CombinationRow(const void *context, PetscInt index, Row *row)
{
  const Combination *sum = context;

  PetscFunctionBeginUser;
  for (int64_t e = sum->header->start[index]; e < sum->header->start[index + 1]; e++)
    PetscCall(RowAppend(row, sum->columns[e], sum->a * sum->K[e] + sum->b * sum->M[e]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Combine(Combination sum, PetscReal a, PetscReal b, Mat *A)
{
  PetscInt blockSize = (PetscInt)sum.header->blockSize, size = (PetscInt)sum.header->rows, localSize = PETSC_DECIDE;

  PetscFunctionBeginUser;
  sum.a = a;
  sum.b = b;
  PetscCall(PetscSplitOwnershipBlock(PETSC_COMM_WORLD, blockSize, &localSize, &size));
  PetscCall(MatCreateFromRows(PETSC_COMM_WORLD, localSize, blockSize, CombinationRow, &sum, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachRigidBodyModes(const double points[], Mat W)
{
  PetscInt     start, end;
  Vec          coordinates;
  PetscScalar *values;
  MatNullSpace modes;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(W, &coordinates, NULL));
  PetscCall(VecGetOwnershipRange(coordinates, &start, &end));
  PetscCall(VecGetArrayWrite(coordinates, &values));
  for (PetscInt i = start; i < end; i++) values[i - start] = points[i];
  PetscCall(VecRestoreArrayWrite(coordinates, &values));
  PetscCall(MatNullSpaceCreateRigidBody(coordinates, &modes));
  PetscCall(MatSetNearNullSpace(W, modes));
  PetscCall(MatNullSpaceDestroy(&modes));
  PetscCall(VecDestroy(&coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MapFile(const Case *c, Combination *sum, size_t *length)
{
  char          path[PETSC_MAX_PATH_LEN];
  int           descriptor;
  const Header *header;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s/%s-%" PetscInt_FMT ".bin", c->folder, c->name, c->m));
  descriptor = open(path, O_RDONLY);
  PetscCheck(descriptor >= 0, PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN, "There is no %s. Write it with: bench/assemble.py %s %" PetscInt_FMT " %s", path, c->name,
             c->m, c->folder);
  *length = (size_t)lseek(descriptor, 0, SEEK_END);
  header  = mmap(NULL, *length, PROT_READ, MAP_PRIVATE, descriptor, 0);
  (void)close(descriptor);
  PetscCheck(header != MAP_FAILED && *length > sizeof(*header) && header->blockSize == (IsElasticity(c) ? 3 : 1) &&
                 *length == sizeof(*header) + 8 * ((size_t)header->rows + 1) + 20 * (size_t)header->entries + 24 * (size_t)(header->rows / header->blockSize),
             PETSC_COMM_WORLD, PETSC_ERR_FILE_READ, "%s is damaged. Delete it, and write it again with bench/assemble.py", path);
  sum->header  = header;
  sum->K       = (const double *)(header->start + header->rows + 1);
  sum->M       = sum->K + header->entries;
  sum->points  = sum->M + header->entries;
  sum->columns = (const int32_t *)(sum->points + 3 * header->rows / header->blockSize);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FiniteElementsLoad(const Case *c, ModelProblem *problem)
{
  PetscReal   omega = IsElasticity(c) ? 0.1 : 100;
  Combination sum   = {0};
  size_t      length;

  PetscFunctionBeginUser;
  *problem = (ModelProblem){0};
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-omega", &omega, NULL));
  PetscCall(MapFile(c, &sum, &length));
  if (IsElasticity(c)) {
    PetscCall(Combine(sum, 1, -omega * omega, &problem->W));
    PetscCall(Combine(sum, 0.02, 0.05 * omega * omega, &problem->T));
    PetscCall(AttachRigidBodyModes(sum.points, problem->W));
  } else {
    PetscCall(Combine(sum, 1, 0, &problem->W));
    PetscCall(Combine(sum, 0, omega, &problem->T));
  }
  (void)munmap((void *)sum.header, length);
  PetscFunctionReturn(PETSC_SUCCESS);
}
