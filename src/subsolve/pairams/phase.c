#include "subsolve/pairams/phase.h"
#include "subsolve/subsolve.h"

/* Of what the other part gives a gradient. A mass term of that size in the curl's part turns its eigenvalue by 6 degrees. */
#define SMALL_MASS 0.1

/*
  The columns that may be no null vectors, as a few of a recovered gradient are: so many, and this share. Each gets the eigenvalue -i,
  and on an octree 60 of them cost nearly all that the phase saves.
*/
#define MOST_EXCEPTIONS     50
#define SHARE_OF_EXCEPTIONS 0.01

/* The one that has the larger diagonal in most rows: 0 for W, 1 for T */
static PetscErrorCode FindPartOfCurl(const SymMatrix *const parts[2], int *part)
{
  const PetscLayout rows = parts[0]->pattern->rows;
  PetscReal         lead = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++) lead += PetscSignReal(PetscAbsReal(parts[1]->diagonal[i]) - PetscAbsReal(parts[0]->diagonal[i]));
  PetscCall(ReduceSum(rows->comm, 1, &lead));
  *part = lead > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* images[k] = G^T (part k) G x, for a random x that gives each vertex the same share of the diagonal's energy */
static PetscErrorCode MultiplyRandomGradient(const SymMatrix *const parts[2], const Mapping *gradient, const Pair scales[], const Block images[2])
{
  const Sparse *G     = &gradient->matrix;
  Block         field = {0}, product = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&field, G->rows, 1));
  PetscCall(BlockReserve(&product, G->rows, 1));
  for (PetscInt v = 0; v < G->columns->n; v++)
    images[0].values[v] = PairNoise(G->columns->rstart + v, 0) * (scales[v][0] > 0 ? 1 / PetscSqrtReal(scales[v][0]) : 0);
  PetscCall(BlockZero(field));
  PetscCall(MappingMultAdd(gradient, 1, PanelsOfBlock(images[0]), PanelsOfBlock(field), PanelsOfBlock(field)));
  for (int k = 0; k < 2; k++) {
    PetscCall(SymMatrixMult(*parts[k], field, product));
    PetscCall(BlockZero(images[k]));
    PetscCall(MappingMultTransposeAdd(gradient, 1, PanelsOfBlock(product), PanelsOfBlock(images[k])));
  }
  PetscCall(BlockFree(&field));
  PetscCall(BlockFree(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindPhaseOfGradients(const SymMatrix *const parts[2], const Mapping *gradient, const Pair scales[], Pair *phase)
{
  const Sparse *G          = &gradient->matrix;
  Block         images[2]  = {{0}};
  PetscReal     exceptions = 0;
  int           curl       = 0;

  PetscFunctionBegin;
  *phase = MakePair(1, 0);
  if (!parts[0]->pattern) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindPartOfCurl(parts, &curl));
  for (int k = 0; k < 2; k++) PetscCall(BlockReserve(&images[k], SparseSlotCount(G), 1));
  PetscCall(MultiplyRandomGradient(parts, gradient, scales, images));
  for (PetscInt v = 0; v < G->columns->n; v++) {
    const PetscReal belowShift = AMS_SHIFT * PetscSqrtReal(scales[v][0]); /* the cycle does not see it */

    exceptions += !(PairSize(images[curl].values[v]) <= belowShift + SMALL_MASS * PairSize(images[!curl].values[v]));
  }
  for (int k = 0; k < 2; k++) PetscCall(BlockFree(&images[k]));
  PetscCall(ReduceSum(G->columns->comm, 1, &exceptions));
  if (exceptions <= PetscMin(MOST_EXCEPTIONS, SHARE_OF_EXCEPTIONS * G->columns->N)) *phase = MakePair(0, curl ? 1 : -1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
