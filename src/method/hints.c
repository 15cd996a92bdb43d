#include "method/hints.h"
#include "algebra/triplets.h"
#include "system/edges.h"
#include "system/nullspace.h"
#include "system/reader.h"
#include <petscdmda.h>

PetscErrorCode HintsFree(SubsolveHints *hints)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(hints->nearNullSpace.values));
  PetscCall(PetscFree(hints->coordinates));
  PetscCall(MatDestroy(&hints->gradient));
  PetscCall(MatDestroy(&hints->interpolation));
  PetscCall(DMDestroy(&hints->grid));
  *hints = (SubsolveHints){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GeometryFree(Geometry *geometry)
{
  PetscFunctionBegin;
  for (int k = 0; k < ATTACHMENT_COUNT; k++) PetscCall(PetscObjectDestroy(&geometry->attached[k]));
  PetscCall(PetscFree(geometry->coordinates));
  geometry->dimension = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One point for each node. The user may have given one for each row, and in a real matrix one for each part. */
static PetscErrorCode SelectCoordinates(const Pairing *pairing, const Geometry *given, SubsolveHints *hints)
{
  const PetscInt  n = pairing->rows->n, bs = LayoutHasWholeBlocks(pairing->rows, hints->blockSize) ? hints->blockSize : 1, rows = pairing->userRows->n;
  const PetscBool byUserRows = (PetscBool)(!pairing->scatter && (given->points == rows || given->points * bs == rows));
  const PetscBool select     = (PetscBool)(!hints->gradient && given->points * bs != n && (given->points == n || byUserRows));

  PetscFunctionBegin;
  hints->dimension = given->dimension;
  hints->points    = select ? n / bs : given->points;
  PetscCall(PetscMalloc1(hints->points * given->dimension + 1, &hints->coordinates));
  for (PetscInt k = 0; k < hints->points; k++) {
    const PetscInt row   = select && pairing->user ? pairing->user[2 * k * bs] : SCALARS_PER_PAIR * k * bs;
    const PetscInt point = !select ? k : given->points == n ? k * bs : row / (rows / given->points);

    PetscCall(PetscArraycpy(hints->coordinates + k * given->dimension, given->coordinates + point * given->dimension, given->dimension));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multipliers that follow the nodes of a body have no points. Their rows are isolated, so they may have any, and get the last one. */
static PetscErrorCode PadCoordinates(PetscLayout rows, SubsolveHints *hints)
{
  const PetscInt dimension = hints->dimension, nodes = rows->n / hints->blockSize, given = hints->points * dimension;
  PetscReal     *padded;

  PetscFunctionBegin;
  if (hints->gradient || !LayoutHasWholeBlocks(rows, hints->blockSize) || hints->points >= nodes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(nodes * dimension, &padded));
  for (PetscInt k = 0; given && k < nodes * dimension; k++) padded[k] = k < given ? hints->coordinates[k] : padded[k - dimension];
  PetscCall(PetscFree(hints->coordinates));
  hints->coordinates = padded;
  hints->points      = nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a function has given, or else what is composed on one of the matrices. It may be NULL. */
static PetscErrorCode FindAttached(const Problem *problem, Mat W, const Geometry *geometry, Attachment which, PetscObject *object)
{
  static const char *const names[ATTACHMENT_COUNT] = {"splitting_gradient", "splitting_interpolation", "splitting_edges"};
  const Mat                holders[]               = {problem->P, problem->A, W};
  const PetscBool          isSet                   = (PetscBool)(which == ATTACHED_EDGES);
  const char              *className;
  PetscClassId class;

  PetscFunctionBegin;
  *object = geometry->attached[which];
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(holders) && !*object; k++) {
    if (holders[k]) PetscCall(PetscObjectQuery((PetscObject)holders[k], names[which], object));
  }
  if (!*object) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetClassId(*object, &class));
  PetscCall(PetscObjectGetClassName(*object, &className));
  PetscCheck(class == (isSet ? IS_CLASSID : MAT_CLASSID), PetscObjectComm((PetscObject)problem->P), PETSC_ERR_ARG_WRONG,
             "What is attached as \"%s\" is of the class %s. Give %s", names[which], className, isSet ? "an IS" : "a Mat");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a node, in the columns of the interpolation */
static PetscErrorCode CountComponents(Mat gradient, Mat interpolation, PetscInt *components)
{
  PetscInt nodes, columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(gradient, NULL, &nodes));
  PetscCall(MatGetSize(interpolation, NULL, &columns));
  PetscCall(MatGetBlockSizes(interpolation, NULL, components));
  if (*components <= 1 && nodes > 0 && columns % nodes == 0) *components = columns / nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interpolation or a set of edges means nothing without a gradient */
static PetscErrorCode CollectForEdges(const Problem *problem, Mat W, const Geometry *geometry, SubsolveHints *hints)
{
  const PetscLayout unknowns = problem->normal.pairing->rows;
  PetscObject       given[ATTACHMENT_COUNT];

  PetscFunctionBegin;
  for (int k = 0; k < ATTACHMENT_COUNT; k++) PetscCall(FindAttached(problem, W, geometry, (Attachment)k, &given[k]));
  const Mat gradient = (Mat)given[ATTACHED_GRADIENT], interpolation = (Mat)given[ATTACHED_INTERPOLATION];
  const IS  edges = (IS)given[ATTACHED_EDGES];

  PetscCheck(gradient || (!interpolation && !edges), unknowns->comm, PETSC_ERR_ARG_WRONGSTATE,
             "%s attached, but no discrete gradient. Call PCSplittingSetDiscreteGradient() too", edges ? "Edges are" : "An interpolation is");
  PetscCall(MatCheckAssembled(unknowns->comm, gradient, "The discrete gradient"));
  PetscCall(MatCheckAssembled(unknowns->comm, interpolation, "The interpolation"));
  if (gradient) PetscCall(EdgesPadRows(unknowns, edges, gradient, "the discrete gradient", &hints->gradient));
  if (interpolation) PetscCall(EdgesPadRows(unknowns, edges, interpolation, "the interpolation", &hints->interpolation));
  if (interpolation) PetscCall(CountComponents(gradient, interpolation, &hints->components));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HintsNameEdges(const Problem *problem, const Geometry *geometry, PetscBool *name)
{
  PetscObject object = NULL;

  PetscFunctionBegin;
  for (int k = 0; k < ATTACHMENT_COUNT && !object; k++) PetscCall(FindAttached(problem, NULL, geometry, (Attachment)k, &object));
  *name = (PetscBool)(object != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps a DMDA whose nodes hold the unknowns in their order: as the rows of the user's matrix, or as those of one part */
static PetscErrorCode TakeGrid(const Pairing *pairing, DM dm, SubsolveHints *hints)
{
  const PetscLayout rows = pairing->rows;
  PetscBool         fits = PETSC_FALSE;
  DMDALocalInfo     da;

  PetscFunctionBegin;
  if (dm) PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &fits));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetLocalInfo(dm, &da));
  const PetscInt  nodes = da.mx * (da.dim > 1 ? da.my : 1) * (da.dim > 2 ? da.mz : 1), k = rows->N / nodes;
  const PetscBool holdsBothParts = (PetscBool)(PairingHasParts(pairing) && da.dof == 2 * k && !pairing->scatter);

  fits = (PetscBool)(rows->N == k * nodes && rows->n == k * da.xm * da.ym * da.zm && (holdsBothParts || da.dof == k));
  for (PetscInt i = 0; fits && holdsBothParts && pairing->user && i < 2 * rows->n; i++) fits = (PetscBool)(pairing->user[i] / da.dof == i / da.dof);
  PetscCall(ReduceAll(rows->comm, &fits));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)dm));
  hints->grid            = dm;
  hints->unknownsPerNode = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of the PC, or else that of one of the matrices */
static PetscErrorCode FindGrid(const Problem *problem, Mat W, DM dm, SubsolveHints *hints)
{
  const Mat holders[] = {problem->P, problem->A, W};

  PetscFunctionBegin;
  PetscCall(TakeGrid(problem->normal.pairing, dm, hints));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(holders) && !hints->grid; k++) {
    if (!holders[k]) continue;
    PetscCall(MatGetDM(holders[k], &dm));
    PetscCall(TakeGrid(problem->normal.pairing, dm, hints));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HintsCollect(const Problem *problem, Mat W, DM dm, const Geometry *geometry, SubsolveHints *hints)
{
  const System *system = &problem->normal;

  PetscFunctionBegin;
  PetscCall(HintsFree(hints));
  PetscCall(CollectForEdges(problem, W, geometry, hints));
  PetscCall(FindGrid(problem, W, dm, hints));
  hints->blockSize     = system->blockSize;
  hints->isVectorField = system->isVectorField;
  hints->parts[0]      = &system->pencil.W;
  hints->parts[1]      = &system->pencil.T;
  hints->constrained   = system->border.constrainsCore;
  PetscCall(SystemGetNearNullSpace(system, W, &hints->nearNullSpace));
  if (geometry->dimension) PetscCall(SelectCoordinates(system->pairing, geometry, hints));
  if (geometry->dimension && system->multipliers) PetscCall(PadCoordinates(system->pairing->rows, hints));
  PetscFunctionReturn(PETSC_SUCCESS);
}
