/* The edge-element systems, from the files that bench/assemble_edges.py wrote. */
#include "driver.h"

#define DIMENSION 3

PetscBool IsEdgeCase(const Case *c)
{
  return (PetscBool)(!strcmp(c->name, "plate") || !strcmp(c->name, "iron") || !strcmp(c->name, "csem"));
}

static PetscErrorCode LoadMatrix(PetscViewer viewer, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatLoad(*A, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadCoordinates(PetscViewer viewer, Mesh *mesh)
{
  const PetscScalar *values;
  Vec                points;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(mesh->gradient, NULL, &mesh->vertices));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, DIMENSION * mesh->vertices, PETSC_DETERMINE, &points));
  PetscCall(VecLoad(points, viewer));
  PetscCall(PetscMalloc1(DIMENSION * mesh->vertices, &mesh->coordinates));
  PetscCall(VecGetArrayRead(points, &values));
  for (PetscInt k = 0; k < DIMENSION * mesh->vertices; k++) mesh->coordinates[k] = PetscRealPart(values[k]);
  PetscCall(VecRestoreArrayRead(points, &values));
  PetscCall(VecDestroy(&points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -omega is in units of the frequency that the file was written for */
PetscErrorCode EdgesLoad(const Case *c, ModelProblem *problem, Mesh *mesh)
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscBool   exists;
  PetscReal   omega = 1;
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s/%s-%" PetscInt_FMT "-%s.bin", c->folder, c->name, c->m, PetscDefined(USE_COMPLEX) ? "complex" : "real"));
  PetscCall(PetscTestFile(path, 'r', &exists));
  PetscCheck(exists, PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN,
             "There is no %s. Write it, under this PETSC_DIR, with: bench/assemble_edges.py %s %" PetscInt_FMT " %s", path, c->name, c->m, c->folder);
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &viewer));
  PetscCall(LoadMatrix(viewer, &problem->W));
  PetscCall(LoadMatrix(viewer, &problem->T));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-omega", &omega, NULL));
  PetscCall(MatScale(problem->T, omega));
  PetscCall(MatCreateVecs(problem->W, &problem->f, &problem->g));
  PetscCall(VecLoad(problem->f, viewer));
  PetscCall(VecLoad(problem->g, viewer));
  PetscCall(LoadMatrix(viewer, &mesh->gradient));
  PetscCall(LoadCoordinates(viewer, mesh));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshHandOver(const Mesh *mesh, PC pc)
{
  PetscFunctionBeginUser;
  if (!mesh->gradient) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSplittingSetDiscreteGradient(pc, mesh->gradient));
#if defined(PETSC_HAVE_HYPRE)
  PetscCall(PCHYPRESetDiscreteGradient(pc, mesh->gradient));
#endif
  PetscCall(PCSetCoordinates(pc, DIMENSION, mesh->vertices, mesh->coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshDestroy(Mesh *mesh)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&mesh->gradient));
  PetscCall(PetscFree(mesh->coordinates));
  PetscCall(VecDestroy(&mesh->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
