#include "subsolve/geometric.h"
#include "subsolve/options.h"
#include <petscdmda.h>

/* One direction of a DMDA */
typedef struct {
  PetscInt        nodes, ranks;
  const PetscInt *owned; /* the nodes of each of those ranks */
  DMBoundaryType  boundary;
} Axis;

/* A direction with a single node is left out, since PETSc's interpolations cannot all take one. That keeps the order of the nodes. */
static PetscErrorCode GetAxes(DM da, PetscInt *count, Axis axes[3])
{
  PetscInt dimension;
  Axis     all[3];

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(da, &dimension, &all[0].nodes, &all[1].nodes, &all[2].nodes, &all[0].ranks, &all[1].ranks, &all[2].ranks, NULL, NULL, &all[0].boundary,
                        &all[1].boundary, &all[2].boundary, NULL));
  PetscCall(DMDAGetOwnershipRanges(da, &all[0].owned, &all[1].owned, &all[2].owned));
  *count = 0;
  for (int d = 0; d < 3; d++) {
    axes[d] = (Axis){.nodes = 1, .ranks = 1, .boundary = DM_BOUNDARY_NONE};
    if (d < dimension && all[d].nodes > 1) axes[(*count)++] = all[d];
  }
  *count = PetscMax(*count, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It has the user's nodes on the same ranks, but neither the callbacks nor the coordinates. A wider stencil would only end the coarsening sooner. */
static PetscErrorCode CreateGridOfPart(DM user, PetscInt dof, DM *da)
{
  DMDAInterpolationType interpolation;
  PetscInt              dimension;
  Axis                  axes[3];

  PetscFunctionBegin;
  PetscCall(GetAxes(user, &dimension, axes));
  PetscCall(DMDAGetInterpolationType(user, &interpolation));
  PetscCall(DMDACreate(PetscObjectComm((PetscObject)user), da));
  PetscCall(DMSetDimension(*da, dimension));
  PetscCall(DMDASetSizes(*da, axes[0].nodes, axes[1].nodes, axes[2].nodes));
  PetscCall(DMDASetNumProcs(*da, axes[0].ranks, axes[1].ranks, axes[2].ranks));
  PetscCall(DMDASetOwnershipRanges(*da, axes[0].owned, axes[1].owned, axes[2].owned));
  PetscCall(DMDASetBoundaryType(*da, axes[0].boundary, axes[1].boundary, axes[2].boundary));
  PetscCall(DMDASetDof(*da, dof));
  PetscCall(DMDASetStencilType(*da, DMDA_STENCIL_BOX));
  PetscCall(DMDASetStencilWidth(*da, 1));
  /* In one dimension PETSc's DMDA_Q0 refuses the sizes that DMCoarsen() gives it */
  if (dimension > 1) PetscCall(DMDASetInterpolationType(*da, interpolation));
  PetscCall(DMSetUp(*da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMCoarsen() halves the cells of every direction. It must leave two nodes, and one on each rank. */
static PetscErrorCode CanCoarsen(DM da, PetscBool *can)
{
  DMDAInterpolationType interpolation;
  PetscInt              dimension;
  Axis                  axes[3];

  PetscFunctionBegin;
  PetscCall(GetAxes(da, &dimension, axes));
  PetscCall(DMDAGetInterpolationType(da, &interpolation));
  *can = PETSC_TRUE;
  for (const Axis *axis = axes; axis < axes + dimension; axis++) {
    const PetscBool hasNodeForEachCell = (PetscBool)(axis->boundary == DM_BOUNDARY_PERIODIC || interpolation == DMDA_Q0);
    const PetscInt  cells              = hasNodeForEachCell ? axis->nodes : axis->nodes - 1;

    if (cells % 2 || axis->nodes <= 2) *can = PETSC_FALSE;
    for (PetscInt r = 0; *can && r < axis->ranks; r++) *can = (PetscBool)(axis->owned[r] >= 2);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same on every rank */
static PetscErrorCode CountLevels(DM da, PetscInt *levels)
{
  PetscBool can = PETSC_FALSE;
  DM        coarse;

  PetscFunctionBegin;
  *levels = 1;
  PetscCall(CanCoarsen(da, &can));
  if (!can) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCoarsen(da, MPI_COMM_NULL, &coarse));
  PetscCall(CountLevels(coarse, levels));
  PetscCall(DMDestroy(&coarse));
  ++*levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By a DM of the user's, by all the interpolations, or by asking for one level, which needs none. PCMG has one too if it was given no number. */
static PetscErrorCode IsDefinedByUser(PC pc, PetscInt levels, PetscBool hasOption, PetscBool *defined)
{
  Mat interpolation;
  DM  dm;

  PetscFunctionBegin;
  *defined = (PetscBool)(levels > 1 || (levels == 1 && hasOption));
  for (PetscInt l = 1; l < levels && *defined; l++) {
    PetscCall(PCMGGetInterpolation(pc, l, &interpolation));
    *defined = (PetscBool)(interpolation != NULL);
  }
  PetscCall(PCGetDM(pc, &dm));
  if (dm) *defined = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New levels have new smoothers, which some of PCMG's options are about */
static PetscErrorCode ChooseLevels(Subsolve *sub, PetscInt levels)
{
  const PC  pc = SubsolvePC(sub);
  PetscInt  before;
  PetscBool hasOptions;

  PetscFunctionBegin;
  sub->chosenLevels = levels;
  PetscCall(PCMGGetLevels(pc, &before));
  PetscCall(PCMGSetLevels(pc, levels, NULL));
  PetscCall(SubsolveHasOptions(sub, "pc_mg_", &hasOptions));
  if (hasOptions && levels != before) PetscCall(PCSetFromOptions(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolvePassGrid(Subsolve *sub)
{
  const PC  pc = SubsolvePC(sub);
  PetscBool isMG, hasOption, defined;
  PetscInt  levels, most = 0;

  PetscFunctionBegin;
  PetscCall(SubsolveDropGrid(sub));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &isMG));
  if (!isMG) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCMGGetLevels(pc, &levels));
  PetscCall(SubsolveHasOptions(sub, "pc_mg_levels", &hasOption));
  PetscCall(IsDefinedByUser(pc, levels, hasOption, &defined));
  if (defined) PetscFunctionReturn(PETSC_SUCCESS);
  if (sub->hints->grid) {
    PetscCall(CreateGridOfPart(sub->hints->grid, sub->hints->unknownsPerNode, &sub->grid));
    PetscCall(CountLevels(sub->grid, &most));
  }
  const PetscBool isAsked     = (PetscBool)(levels > 1 && (hasOption || levels != sub->chosenLevels));
  const PetscBool isEstimator = (PetscBool)(sub->index > 1);

  /* A program that sets the levels of the two subsystems by hand cannot reach this third solver */
  if (isEstimator && most < (isAsked ? levels : 2)) {
    PetscCall(SubsolveDropGrid(sub));
    PetscCall(PCSetType(pc, PCGAMG));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  CheckFor(
      sub->parent, sub->hints->grid, PETSC_ERR_ARG_WRONGSTATE,
      "-splitting_pc_type mg needs a DMDA whose nodes hold the unknowns, and neither the KSP nor the matrix has one. Give it to KSPSetDM() or MatSetDM(), set the interpolations on the PC of PCSplittingGetSubKSP(), or leave out -splitting_pc_type");
  CheckFor(
      sub->parent, most > 1, PETSC_ERR_ARG_SIZ,
      "-splitting_pc_type mg cannot coarsen this DMDA. Give each direction an odd number of nodes, or an even one if it is periodic or DMDA_Q0, with at least two on each rank, or leave out -splitting_pc_type");
  CheckFor(sub->parent, !isAsked || levels <= most, PETSC_ERR_ARG_OUTOFRANGE,
           "The DMDA has room for %" PetscInt_FMT " multigrid levels on these ranks, and not for %" PetscInt_FMT
           ". Lower -splitting_pc_mg_levels, or leave it out",
           most, levels);
  if (!isAsked) PetscCall(ChooseLevels(sub, most));
  /* The user's callbacks assemble W + iT, and not a subsystem */
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  PetscCall(PCSetDM(pc, sub->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reset takes these matrices from PCMG, and only its very first set-up gives them */
PetscErrorCode SubsolveSetLevelResiduals(const Subsolve *sub)
{
  const PC pc     = SubsolvePC(sub);
  PetscInt levels = 0;
  KSP      smoother;
  Mat      matrix;

  PetscFunctionBegin;
  if (sub->grid) PetscCall(PCMGGetLevels(pc, &levels));
  for (PetscInt l = 1; l < levels; l++) {
    PetscCall(PCMGGetSmoother(pc, l, &smoother));
    PetscCall(KSPGetOperators(smoother, &matrix, NULL));
    PetscCall(PCMGSetResidual(pc, l, NULL, matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
