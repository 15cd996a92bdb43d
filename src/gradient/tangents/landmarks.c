#include "gradient/tangents/landmarks.h"
#include "algebra/eigen.h"

#define LANDMARKS  32 /* a dozen gave a cube of tetrahedra an embedding that cost half as many iterations again */
#define SWEEPS     4  /* of Jacobi's method, which take out the steps that whole distances leave */
#define DAMPING    0.8
#define MOST_PARTS 8 /* of a graph that is not connected. Each takes as many messages as the whole. */

typedef struct {
  const Graph *graph;
  PetscInt     vertex[LANDMARKS];
  PetscReal   *distances[LANDMARKS]; /* from each, by slots */
} Landmarks;

/* The last vertex with the largest finite value, or -1 if all are infinite. None is negative. */
static PetscErrorCode FindLargest(PetscLayout vertices, const PetscReal values[], PetscInt *vertex)
{
  PetscReal most = 0;
  PetscInt  own  = -1;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < vertices->n; v++) most = values[v] < PETSC_INFINITY ? PetscMax(most, values[v]) : most;
  PetscCall(ReduceMax(vertices->comm, 1, &most));
  for (PetscInt v = 0; v < vertices->n; v++) own = values[v] == most ? vertices->rstart + v : own;
  PetscCallMPI(MPI_Allreduce(&own, vertex, 1, MPIU_INT, MPI_MAX, vertices->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindDistancesFrom(const Graph *graph, PetscInt vertex, PetscReal distances[])
{
  const PetscLayout vertices = graph->links.columns;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < vertices->n; v++) distances[v] = vertices->rstart + v == vertex ? 0 : PETSC_INFINITY;
  PetscCall(GraphFindDistances(graph, distances));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each is as far as can be from those before, and the first from the start */
static PetscErrorCode Choose(Landmarks *marks, PetscInt start, PetscReal nearest[])
{
  const Graph      *graph    = marks->graph;
  const PetscLayout vertices = graph->links.columns;

  PetscFunctionBegin;
  PetscCall(FindDistancesFrom(graph, start, nearest));
  for (int k = 0; k < LANDMARKS; k++) {
    PetscCall(FindLargest(vertices, nearest, &marks->vertex[k]));
    PetscCall(FindDistancesFrom(graph, marks->vertex[k], marks->distances[k]));
    for (PetscInt v = 0; v < vertices->n; v++) nearest[v] = k ? PetscMin(nearest[v], marks->distances[k][v]) : marks->distances[k][v];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Classical scaling of the landmarks. A coordinate is then a weighted sum of a vertex's squared distances to them, up to a constant. */
static PetscErrorCode FindWeights(const Landmarks *marks, PetscReal weights[DIMENSION][LANDMARKS])
{
  const PetscLayout vertices                      = marks->graph->links.columns;
  PetscReal         squares[LANDMARKS][LANDMARKS] = {{0}}, means[LANDMARKS] = {0}, mean = 0, values[LANDMARKS];
  PetscScalar       gram[LANDMARKS][LANDMARKS];

  PetscFunctionBegin;
  for (int k = 0; k < LANDMARKS; k++) {
    for (int j = 0; j < LANDMARKS && LayoutOwns(vertices, marks->vertex[k]); j++)
      squares[k][j] = PetscSqr(marks->distances[j][marks->vertex[k] - vertices->rstart]);
  }
  PetscCall(ReduceSum(vertices->comm, LANDMARKS * LANDMARKS, *squares));
  for (int k = 0; k < LANDMARKS; k++) {
    for (int j = 0; j < LANDMARKS; j++) means[k] += squares[k][j] / LANDMARKS;
    mean += means[k] / LANDMARKS;
  }
  for (int k = 0; k < LANDMARKS; k++) {
    for (int j = 0; j < LANDMARKS; j++) gram[k][j] = (means[k] + means[j] - mean - squares[k][j]) / 2;
  }
  PetscCall(DenseEigensolve(LANDMARKS, *gram, values));
  for (int axis = 0; axis < DIMENSION; axis++) {
    const int j = LANDMARKS - 1 - axis;

    for (int k = 0; k < LANDMARKS; k++) weights[axis][k] = PetscRealPart(gram[j][k]) / (2 * PetscSqrtReal(PetscMax(values[j], 1)));
  }
  /* LAPACK may choose other signs on another processor */
  PetscCallMPI(MPI_Bcast(weights, DIMENSION * LANDMARKS, MPIU_REAL, 0, vertices->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Places the part that the start lies in, and makes its degrees infinite */
static PetscErrorCode PlacePart(const Graph *graph, PetscInt start, Coordinates x, PetscReal degrees[])
{
  const PetscInt slots = SparseSlotCount(&graph->links);
  Landmarks      marks = {.graph = graph};
  PetscReal      weights[DIMENSION][LANDMARKS], *distances, *nearest;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)LANDMARKS * slots, &distances, slots, &nearest));
  for (int k = 0; k < LANDMARKS; k++) marks.distances[k] = distances + (size_t)k * slots;
  PetscCall(Choose(&marks, start, nearest));
  PetscCall(FindWeights(&marks, weights));
  for (PetscInt v = 0; v < graph->links.rows; v++) {
    if (!(nearest[v] < PETSC_INFINITY)) continue;
    degrees[v] = PETSC_INFINITY;
    for (int axis = 0; axis < DIMENSION; axis++) {
      for (int k = 0; k < LANDMARKS; k++) x.along[axis][v] += weights[axis][k] * PetscSqr(marks.distances[k][v]);
    }
  }
  PetscCall(PetscFree2(distances, nearest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Smooth(const Graph *graph, PetscReal x[], PetscReal work[])
{
  PetscFunctionBegin;
  for (int sweep = 0; sweep < SWEEPS; sweep++) {
    PetscCall(GraphApplyLaplacian(graph, x, work));
    for (PetscInt v = 0; v < graph->links.rows; v++) x[v] -= DAMPING * work[v] / PetscMax(GraphGetDegree(graph, v), 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Large parts are likely to have the vertices of the highest degree, and so come first */
PetscErrorCode PlaceByLandmarks(const Graph *graph, Coordinates x)
{
  const PetscLayout vertices = graph->links.columns;
  PetscInt          start    = 0;
  PetscReal        *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(vertices->n, &work));
  for (PetscInt v = 0; v < vertices->n; v++) work[v] = GraphGetDegree(graph, v) ? GraphGetDegree(graph, v) : PETSC_INFINITY;
  for (int axis = 0; axis < DIMENSION; axis++) PetscCall(PetscArrayzero(x.along[axis], vertices->n));
  for (int part = 0; part < MOST_PARTS && start >= 0; part++) {
    PetscCall(FindLargest(vertices, work, &start));
    if (start >= 0) PetscCall(PlacePart(graph, start, x, work));
  }
  for (int axis = 0; axis < DIMENSION; axis++) PetscCall(Smooth(graph, x.along[axis], work));
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
