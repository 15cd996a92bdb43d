#include "gradient/recover.h"
#include "events.h"
#include "gradient/energy.h"
#include "gradient/matrices.h"
#include "gradient/quadratic/bases.h"
#include "gradient/quadratic/bubbles.h"
#include "gradient/quadratic/elements.h"
#include "gradient/quadratic/patches.h"
#include "gradient/quadratic/vertices.h"
#include "gradient/ratios.h"
#include "gradient/rows.h"
#include "gradient/stars.h"

#define MOST_ENERGY 1e-3 /* of the test field */
/*
  New values keep a gradient whose energy stays within this factor. More shows that the unknowns have a new scaling, as the currents
  on faces have in a new model. Less shows that a mass term has gone, which had made the stars inexact.
*/
#define SAME_ENERGY 100

static SymMatrix PartOf(const Pencil *pencil, int part)
{
  return part ? pencil->T : pencil->W;
}

static PetscErrorCode CreateHalo(Incidence *mesh)
{
  return HaloCreate(mesh->G.columns, mesh->G.ghostCount, mesh->G.ghosts, &mesh->halo);
}

/* The usual entries of 1 and -1 come back as such */
static PetscErrorCode ScaleStars(Sparse *G)
{
  PetscReal sums[2] = {0}, *factors;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(G->columns->n, &factors));
  PetscCall(BalanceColumns(G, NULL, factors));
  PetscCall(PetscFree(factors));
  for (PetscInt i = 0; i < G->rows; i++) {
    if (SparseRowLength(G, i) != 2) continue;
    sums[0] += PetscAbsReal(G->value[G->start[i]]);
    sums[1]++;
  }
  PetscCall(ReduceSum(G->columns->comm, 2, sums));
  for (PetscInt e = 0; e < G->start[G->rows] && sums[0] > 0; e++) G->value[e] *= sums[1] / sums[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a new array. It is NULL unless the gradient has passed the test of its energy. */
static PetscErrorCode VerifyAndFindTangents(SymMatrix K, const Incidence *mesh, Recovered *recovered, Tangent *tangents[], PetscBool *isGrid)
{
  const Sparse *G        = &mesh->G;
  PetscBool     isFinite = PETSC_TRUE;

  PetscFunctionBegin;
  *tangents = NULL;
  PetscCall(BlockReserve(&recovered->testField, G->rows, 1));
  PetscCall(SetTestField(mesh, K, recovered->testField));
  PetscCall(MeasureEnergy(K, recovered->testField, &recovered->energy));
  PetscCall(PetscInfo(NULL, "Gradients: their energy is %.1e of the diagonal's\n", (double)recovered->energy));
  if (!(recovered->energy <= MOST_ENERGY)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MallocLarge(G->rows, tangents));
  PetscCall(FindGridTangents(mesh, *tangents, isGrid));
  PetscCall(PetscInfo(NULL, "Tangents: from %s\n", *isGrid ? "the axes of a grid" : "an embedding"));
  if (!*isGrid) PetscCall(FindEmbeddedTangents(mesh, *tangents));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (int k = 0; k < DIMENSION; k++) isFinite = (PetscBool)(isFinite && isfinite((*tangents)[i].along[k]));
  }
  PetscCall(ReduceAll(G->columns->comm, &isFinite));
  if (!isFinite) PetscCall(PetscFree(*tangents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrices(const Incidence *mesh, const Sparse *nodes, const Tangent tangents[], Recovered *recovered)
{
  PetscFunctionBegin;
  PetscCall(CreateGradient(mesh, &recovered->gradient));
  PetscCall(CreateInterpolation(recovered->gradient, nodes, tangents, &recovered->interpolation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* AMS knows a grid by an interpolation that takes each edge from its ends alone */
static PetscErrorCode CreateMatricesOfGrid(const Incidence *mesh, const Tangent tangents[], Recovered *recovered)
{
  Sparse ends = mesh->G;

  PetscFunctionBegin;
  PetscCall(MallocLarge(ends.start[ends.rows], &ends.value));
  for (PetscInt i = 0; i < ends.rows; i++) {
    for (PetscInt e = ends.start[i]; e < ends.start[i + 1]; e++) ends.value[e] = IncidenceIsEnd(mesh, i, e) ? mesh->G.value[e] : 0;
  }
  PetscCall(CreateMatrices(mesh, &ends, tangents, recovered));
  PetscCall(PetscFree(ends.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecoverLowestOrder(SymMatrix K, const Overlap *overlap, Recovered *recovered)
{
  Incidence mesh = {.overlap = overlap};
  Tangent  *tangents;
  PetscBool isGrid;

  PetscFunctionBegin;
  PetscCall(FindStars(overlap, &mesh.G));
  if (!mesh.G.columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScaleStars(&mesh.G));
  PetscCall(CreateHalo(&mesh));
  PetscCall(VerifyAndFindTangents(K, &mesh, recovered, &tangents, &isGrid));
  if (tangents) PetscCall(isGrid ? CreateMatricesOfGrid(&mesh, tangents, recovered) : CreateMatrices(&mesh, &mesh.G, tangents, recovered));
  PetscCall(PetscFree(tangents));
  PetscCall(PetscSFDestroy(&mesh.halo));
  PetscCall(SparseDestroy(&mesh.G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without its faces the matrix is that of the lowest order. The other unknowns, the gradients of the bubbles too, are left to the smoother. */
static PetscErrorCode RecoverHierarchical(SymMatrix K, const Overlap *overlap, Recovered *recovered)
{
  Sparse     patches;
  Overlap    edges;
  PetscBool *isEdge;

  PetscFunctionBegin;
  PetscCall(FindPatches(overlap, &patches));
  PetscCall(MarkLargePatches(overlap, &patches, &isEdge));
  PetscCall(OverlapRestrict(overlap, isEdge, &edges));
  PetscCall(PetscFree(isEdge));
  PetscCall(SparseDestroy(&patches));
  PetscCall(RecoverLowestOrder(K, &edges, recovered));
  PetscCall(OverlapDestroy(&edges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hat functions are sums of the vertex functions and the bubbles, so their energy tests both */
static PetscErrorCode RecoverFromBases(SymMatrix K, const Overlap *overlap, const QuadraticBases *bases, Recovered *recovered)
{
  Incidence linear = {.overlap = overlap, .G = bases->hats}, quadratic = {.overlap = overlap, .G = bases->nodal};
  Tangent  *tangents;
  PetscBool isGrid;

  PetscFunctionBegin;
  PetscCall(CreateHalo(&linear));
  PetscCall(VerifyAndFindTangents(K, &linear, recovered, &tangents, &isGrid));
  if (tangents) PetscCall(CreateMatrices(&quadratic, &bases->midpoints, tangents, recovered));
  PetscCall(PetscFree(tangents));
  PetscCall(PetscSFDestroy(&linear.halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecoverQuadratic(SymMatrix K, const Overlap *overlap, PetscReal mass, Recovered *recovered)
{
  Bubbles        bubbles;
  Sparse         vertices;
  QuadraticBases bases = {0};

  PetscFunctionBegin;
  PetscCall(BubblesCreate(overlap, mass, &bubbles));
  PetscCall(FindVertexFunctions(&bubbles, &vertices));
  if (vertices.columns) PetscCall(QuadraticBasesCreate(&bubbles, &vertices, &bases));
  PetscCall(BubblesDestroy(&bubbles));
  PetscCall(SparseDestroy(&vertices));
  if (bases.nodal.columns) PetscCall(RecoverFromBases(K, overlap, &bases, recovered));
  PetscCall(QuadraticBasesDestroy(&bases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Recover(SymMatrix K, PetscBool hasLongRows, Recovered *recovered)
{
  Elements elements = {.kind = ELEMENTS_LOWEST};
  Overlap  overlap;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Recover, 0, 0, 0, 0));
  PetscCall(OverlapCreate(K, hasLongRows, &overlap));
  if (hasLongRows) PetscCall(GuessElements(&overlap, &elements));
  if (elements.kind == ELEMENTS_LOWEST) PetscCall(RecoverLowestOrder(K, &overlap, recovered));
  else if (elements.kind == ELEMENTS_HIERARCHICAL) PetscCall(RecoverHierarchical(K, &overlap, recovered));
  else if (elements.kind == ELEMENTS_QUADRATIC) PetscCall(RecoverQuadratic(K, &overlap, elements.mass, recovered));
  PetscCall(OverlapDestroy(&overlap));
  PetscCall(PetscLogEventEnd(Splitting_Recover, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleRows(Problem *problem, int part)
{
  RowSample *sample = &problem->rowSamples[part];

  PetscFunctionBegin;
  if (sample->reading != problem->readings) PetscCall(HasRowsOfCurlCurl(PartOf(&problem->normal.pencil, part), &sample->areOfCurlCurl, &sample->areLong));
  sample->reading = problem->readings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemMayHaveGradient(Problem *problem, PetscBool *may)
{
  PetscFunctionBegin;
  *may = PETSC_FALSE;
  for (int part = 0; part < 2 && !*may; part++) {
    PetscCall(SampleRows(problem, part));
    *may = problem->rowSamples[part].areOfCurlCurl;
  }
  if (!*may) problem->recovered.reading = problem->readings;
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
  if (isOpen && problem->shared.pattern == pencil->W.pattern) {
    *recovered                = problem->shared.recovered;
    problem->shared.recovered = (Recovered){0};
  }
  if (recovered->gradient && recovered->reading != problem->readings) {
    PetscCall(MeasureEnergy(PartOf(pencil, recovered->part), recovered->testField, &energy));
    isOpen = (PetscBool) !(energy <= SAME_ENERGY * recovered->energy && recovered->energy <= SAME_ENERGY * energy);
  }
  for (int part = 0; part < 2 && isOpen; part++) {
    PetscCall(RecoveredReset(recovered));
    recovered->part = part;
    PetscCall(SampleRows(problem, part));
    if (problem->rowSamples[part].areOfCurlCurl) PetscCall(Recover(PartOf(pencil, part), problem->rowSamples[part].areLong, recovered));
    isOpen = (PetscBool)!recovered->gradient;
  }
  recovered->reading = problem->readings;
  PetscFunctionReturn(PETSC_SUCCESS);
}
