#include "gradient/recover.h"
#include "events.h"
#include "gradient/matrices.h"
#include "gradient/ratios.h"
#include "gradient/stars.h"

/* The energy of a gradient field, beside that in the diagonal alone */
#define ROUNDED_ENERGY 1e-16
#define MOST_ENERGY    1e-3
/*
  New values keep a gradient whose energy stays within this factor. More shows that the unknowns have a new scaling, as the currents
  on faces have in a new model. Less shows that a mass term has gone, which had made the stars inexact.
*/
#define SAME_ENERGY 100

static SymMatrix PartOf(const Pencil *pencil, int part)
{
  return part ? pencil->T : pencil->W;
}

/* A constant has no gradient, so the two entries of an edge must cancel. That undoes any scaling of the stars, and keeps that of the edges. */
static PetscErrorCode ScaleColumns(Incidence *mesh)
{
  Sparse        *G       = &mesh->G;
  const PetscInt n       = G->columns->n;
  Triplets       links   = {0};
  PetscReal      sums[2] = {0}, *factors;
  PetscInt      *parts;

  PetscFunctionBegin;
  PetscCall(TripletsReserve(&links, G->rows));
  for (PetscInt i = 0; i < G->rows; i++) {
    const PetscInt e = G->start[i];

    if (G->start[i + 1] - e == 2)
      TripletsPush(&links, SparseColumnOfSlot(G, G->slot[e]), SparseColumnOfSlot(G, G->slot[e + 1]), -G->value[e + 1] / G->value[e]);
  }
  PetscCall(PetscMalloc2(SparseSlotCount(G), &factors, n, &parts));
  PetscCall(SolveRatios(G->columns, &links, factors, parts));
  PetscCall(HaloFetchItems(mesh->halo, MPIU_REAL, factors, factors + n));
  for (PetscInt e = 0; e < G->start[G->rows]; e++) G->value[e] *= factors[G->slot[e]];
  PetscCall(PetscFree2(factors, parts));

  /* The usual entries of 1 and -1 come back as such */
  for (PetscInt i = 0; i < G->rows; i++) {
    if (G->start[i + 1] - G->start[i] != 2) continue;
    sums[0] += PetscAbsReal(G->value[G->start[i]]);
    sums[1]++;
  }
  PetscCall(ReduceSum(G->columns->comm, 2, sums));
  for (PetscInt e = 0; e < G->start[G->rows] && sums[0] > 0; e++) G->value[e] *= sums[1] / sums[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gradient of noise, in which every star has the same share of the diagonal's energy. Vertices on a wall would add no null vector. */
static PetscErrorCode SetTestField(const Incidence *mesh, SymMatrix K, Block field)
{
  const Sparse  *G = &mesh->G;
  const PetscInt n = G->columns->n;
  Pair          *potential;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SparseSlotCount(G) + 1, &potential));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) potential[G->slot[e]] += K.diagonal[i] * PetscSqr(G->value[e]);
  }
  PetscCall(HaloAdd(mesh->halo, 1, potential + n, potential));
  for (PetscInt v = 0; v < n; v++) potential[v] = PairNoise(G->columns->rstart + v, 0) / PetscSqrtReal(potential[v][0]);
  PetscCall(HaloFetch(mesh->halo, 1, potential, potential + n));
  PetscCall(BlockZero(field));
  SparseMultAdd(G, potential, field.values);
  PetscCall(PetscFree(potential));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureEnergy(SymMatrix K, Block field, PetscReal *energy)
{
  PetscReal sums[2] = {0};
  Block     product = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&product, field.rows, 1));
  PetscCall(SymMatrixMult(K, field, product));
  PetscCall(BlockLocalDot(field, product, &sums[0]));
  for (PetscInt i = 0; i < field.rows; i++) sums[1] += PetscAbsReal(K.diagonal[i]) * PairSquare(field.values[i]);
  PetscCall(BlockFree(&product));
  PetscCall(ReduceSum(K.pattern->rows->comm, 2, sums));
  *energy = ROUNDED_ENERGY + PetscAbsReal(sums[0]) / sums[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecoverFromStars(SymMatrix K, Incidence *mesh, Recovered *recovered)
{
  const Sparse *G        = &mesh->G;
  PetscBool     isFinite = PETSC_TRUE;
  Tangent      *tangents;

  PetscFunctionBegin;
  PetscCall(ScaleColumns(mesh));
  PetscCall(BlockReserve(&recovered->testField, G->rows, 1));
  PetscCall(SetTestField(mesh, K, recovered->testField));
  PetscCall(MeasureEnergy(K, recovered->testField, &recovered->energy));
  PetscCall(PetscInfo(NULL, "Stars: their energy is %.1e of the diagonal's\n", (double)recovered->energy));
  if (!(recovered->energy <= MOST_ENERGY)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MallocLarge(G->rows, &tangents));
  PetscCall(FindGridTangents(mesh, tangents, &recovered->isGrid));
  if (!recovered->isGrid) PetscCall(FindEmbeddedTangents(mesh, tangents));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (int k = 0; k < DIMENSION; k++) isFinite = (PetscBool)(isFinite && isfinite(tangents[i].along[k]));
  }
  PetscCall(ReduceAll(G->columns->comm, &isFinite));
  if (isFinite) PetscCall(CreateEdgeMatrices(mesh, tangents, &recovered->gradient, &recovered->interpolation));
  PetscCall(PetscFree(tangents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Recover(SymMatrix K, Recovered *recovered)
{
  Overlap   overlap;
  Incidence mesh = {.overlap = &overlap};
  PetscBool isLikely;

  PetscFunctionBegin;
  PetscCall(HasRowsOfCurlCurl(K, &isLikely));
  if (!isLikely) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(Splitting_Recover, 0, 0, 0, 0));
  PetscCall(OverlapCreate(K, &overlap));
  PetscCall(FindStars(&overlap, &mesh.G));
  if (mesh.G.columns) {
    PetscCall(HaloCreate(mesh.G.columns, mesh.G.ghostCount, mesh.G.ghosts, &mesh.halo));
    PetscCall(RecoverFromStars(K, &mesh, recovered));
    PetscCall(PetscSFDestroy(&mesh.halo));
    PetscCall(SparseDestroy(&mesh.G));
  }
  PetscCall(OverlapDestroy(&overlap));
  PetscCall(PetscLogEventEnd(Splitting_Recover, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The curl may be in either part, as where the equation is divided by i omega */
PetscErrorCode ProblemRecoverGradient(Problem *problem)
{
  const Pencil *pencil    = &problem->normal.pencil;
  Recovered    *recovered = &problem->recovered;
  PetscBool     isOpen    = (PetscBool)!recovered->reading;
  PetscReal     energy;

  PetscFunctionBegin;
  if (recovered->gradient && recovered->reading != problem->readings) {
    PetscCall(MeasureEnergy(PartOf(pencil, recovered->part), recovered->testField, &energy));
    isOpen = (PetscBool) !(energy <= SAME_ENERGY * recovered->energy && recovered->energy <= SAME_ENERGY * energy);
  }
  for (int part = 0; part < 2 && isOpen; part++) {
    PetscCall(RecoveredReset(recovered));
    recovered->part = part;
    PetscCall(Recover(PartOf(pencil, part), recovered));
    isOpen = (PetscBool)!recovered->gradient;
  }
  recovered->reading = problem->readings;
  PetscFunctionReturn(PETSC_SUCCESS);
}
