static const char help[] = "Swings a wave packet in a harmonic trap: i du/dt = H u, with H = (-laplace + x^2 + y^2) / 2.\n\
A plain PETSc program: it neither includes nor links any plugin. It steps by Crank-Nicolson on a periodic grid.\n\
  -da_grid_x <m> -da_grid_y <n>  the grid\n\
  -ts_max_time <t>               the end; the packet is back after 2 pi\n\n";

#include <petscdmda.h>
#include <petscts.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#define SIDE   16.0 /* of the square; the packet does not reach its edges */
#define OFFSET 2.0  /* of the packet from the centre, at the start */

/* A real PETSc holds each unknown as two components of a node, its real and its imaginary part */
#define PARTS (PetscDefined(USE_COMPLEX) ? 1 : 2)

typedef struct {
  Mat       iH;
  PetscReal shift; /* that the Jacobian was last made for */
} Model;

static PetscReal Coordinate(PetscInt index, PetscInt count)
{
  return SIDE * ((PetscReal)index / count - 0.5);
}

/* Adds i times the value */
static PetscErrorCode AddImaginary(Mat A, MatStencil row, MatStencil column, PetscReal value)
{
#if defined(PETSC_USE_COMPLEX)
  const PetscScalar block[] = {PETSC_i * value};
#else
  const PetscScalar block[] = {0, -value, value, 0};
#endif

  return MatSetValuesBlockedStencil(A, 1, &row, 1, &column, block, ADD_VALUES);
}

/* Fills in iH, and u at the start: the ground state of the trap, moved along x */
static PetscErrorCode Discretise(DM da, Mat iH, Vec u)
{
  DMDALocalInfo  grid;
  PetscScalar ***values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMDAVecGetArrayDOF(da, u, &values));
  const PetscReal cx = PetscSqr(grid.mx / SIDE) / 2, cy = PetscSqr(grid.my / SIDE) / 2;

  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++) {
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
      const PetscReal  x = Coordinate(i, grid.mx), y = Coordinate(j, grid.my);
      const MatStencil node = {.i = i, .j = j};

      PetscCall(AddImaginary(iH, node, node, 2 * cx + 2 * cy + (x * x + y * y) / 2));
      for (PetscInt step = -1; step <= 1; step += 2) {
        PetscCall(AddImaginary(iH, node, (MatStencil){.i = i + step, .j = j}, -cx));
        PetscCall(AddImaginary(iH, node, (MatStencil){.i = i, .j = j + step}, -cy));
      }
      values[j][i][0] = PetscExpReal(-(PetscSqr(x - OFFSET) + y * y) / 2);
    }
  }
  PetscCall(DMDAVecRestoreArrayDOF(da, u, &values));
  PetscCall(VecNormalize(u, NULL));
  PetscCall(MatAssemblyBegin(iH, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(iH, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F = du/dt + iH u */
static PetscErrorCode Residual(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec u, Vec dudt, Vec F, void *model)
{
  return MatMultAdd(((Model *)model)->iH, u, dudt, F);
}

/* J = shift I + iH, which is complex symmetric. While the step stays the same J is left untouched, so the solver is set up only once. */
static PetscErrorCode Jacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, PETSC_UNUSED Vec u, PETSC_UNUSED Vec dudt, PetscReal shift, PETSC_UNUSED Mat A,
                               Mat J, void *context)
{
  Model *model = (Model *)context;

  PetscFunctionBeginUser;
  if (shift == model->shift) PetscFunctionReturn(PETSC_SUCCESS);
  model->shift = shift;
  PetscCall(MatCopy(model->iH, J, SAME_NONZERO_PATTERN));
  PetscCall(MatShift(J, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Model     model = {0};
  PetscInt  steps, iterations;
  PetscReal time, norm;
  DM        da;
  Mat       J;
  Vec       u;
  TS        ts;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 128, 128, PETSC_DECIDE, PETSC_DECIDE, PARTS, 1, NULL,
                         NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateMatrix(da, &model.iH));
  PetscCall(DMCreateMatrix(da, &J));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(Discretise(da, model.iH, u));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(TSSetType(ts, TSCN));
  PetscCall(TSSetIFunction(ts, NULL, Residual, &model));
  PetscCall(TSSetIJacobian(ts, J, J, Jacobian, &model));
  PetscCall(TSSetTimeStep(ts, 0.05));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  /* Crank-Nicolson keeps the norm at 1, as far as the linear solves are exact */
  PetscCall(TSGetSolveTime(ts, &time));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetKSPIterations(ts, &iterations));
  PetscCall(VecNorm(u, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "t = %g after %" PetscInt_FMT " steps and %" PetscInt_FMT " iterations; the norm has changed by %.1e\n", (double)time,
                        steps, iterations, (double)PetscAbsReal(norm - 1)));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&model.iH));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
