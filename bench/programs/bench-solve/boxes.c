/* The grids come in slabs, whose halo grows with the ranks. A DMDA or a partitioner gives each rank a compact part. */
#include "driver.h"
#include <petscdmda.h>

static PetscErrorCode ListOwnBox(const Case *c, IS *box)
{
  PetscInt     *points, count = 0;
  DMDALocalInfo own;
  DM            grid;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &grid));
  PetscCall(DMSetDimension(grid, c->dim));
  PetscCall(DMDASetSizes(grid, c->m, c->dim > 1 ? c->m : 1, c->dim > 2 ? c->m : 1));
  PetscCall(DMDASetDof(grid, 1));
  PetscCall(DMDASetStencilWidth(grid, 0));
  PetscCall(DMSetUp(grid));
  PetscCall(DMDAGetLocalInfo(grid, &own));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscMalloc1(own.xm * own.ym * own.zm, &points));
  for (PetscInt k = own.zs; k < own.zs + own.zm; k++) {
    for (PetscInt j = own.ys; j < own.ys + own.ym; j++) {
      for (PetscInt i = own.xs; i < own.xs + own.xm; i++) points[count++] = (k * c->m + j) * c->m + i;
    }
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, count, points, PETSC_OWN_POINTER, box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridDealInBoxes(const Case *c, ModelProblem *problem)
{
  ModelProblem dealt = {0};
  IS           box;

  PetscFunctionBeginUser;
  PetscCall(ListOwnBox(c, &box));
  PetscCall(MatCreateSubMatrix(problem->W, box, box, MAT_INITIAL_MATRIX, &dealt.W));
  PetscCall(MatCreateSubMatrix(problem->T, box, box, MAT_INITIAL_MATRIX, &dealt.T));
  PetscCall(ISDestroy(&box));
  PetscCall(ModelProblemDestroy(problem));
  *problem = dealt;
  PetscFunctionReturn(PETSC_SUCCESS);
}
