#include "gradient/quadratic/vertices.h"
#include "gradient/basis.h"
#include "gradient/quadratic/faces.h"
#include "gradient/quadratic/patches.h"

#define MOST_EDGES     (LARGEST_STAR / 2) /* at a vertex */
#define MOST_UNCOVERED 0.1                /* the share of the unknowns that lie in no null vector. Only some between the points of a Dirichlet wall do. */

/* Of an edge */
typedef struct {
  PetscInt vertex; /* the last that has reached it */
  PetscInt beside; /* the edge of that vertex with which it shares a face, or itself if it ends there */
} Visit;

typedef struct {
  const Bubbles *bubbles;
  const Overlap *overlap;
  Sparse         edges, unknowns; /* the edges of each face, and the transpose */
  Search        *search;
  StarBasis      basis;
  PetscInt       vertex, count, edge[MOST_EDGES]; /* the number of the present vertex, from 1, and its edges */
  Visit         *visits;                          /* by edges */
  unsigned char *corners;                         /* by slots: a bit for each corner of the face that has been tried, by the opposite edge */
  _Bool         *marks;
} Finder;

static inline PetscBool IsAtVertex(const Finder *f, PetscInt edge)
{
  return (PetscBool)(f->visits[edge].vertex == f->vertex && f->visits[edge].beside == edge);
}

static inline void Take(Finder *f, PetscInt edge)
{
  if (f->count == MOST_EDGES) return;
  f->visits[edge]     = (Visit){f->vertex, edge};
  f->edge[f->count++] = edge;
}

/* An edge that does not end at the vertex spans only one face with it. So one that two faces reach from the vertex's edges ends there too. */
static void VisitFace(Finder *f, PetscInt row, PetscInt from)
{
  const PetscInt *edges = f->edges.slot + f->edges.start[row], count = SparseRowLength(&f->edges, row);
  PetscInt        taken = 0, opposite = FACE_EDGES - 1;

  for (PetscInt k = 0; k < count; k++) {
    if (IsAtVertex(f, edges[k])) taken++;
    else opposite = k;
  }
  if (taken > 1) f->corners[row] |= 1 << opposite;
  for (PetscInt k = 0; taken == 1 && k < count; k++) {
    Visit *visit = f->visits + edges[k];

    if (visit->vertex != f->vertex) *visit = (Visit){f->vertex, from};
    else if (visit->beside != from) Take(f, edges[k]);
  }
}

static void FindOtherEdges(Finder *f)
{
  const Sparse *unknowns = &f->unknowns;

  for (PetscInt k = 0; k < f->count; k++) {
    for (PetscInt e = unknowns->start[f->edge[k]]; e < unknowns->start[f->edge[k] + 1]; e++) VisitFace(f, unknowns->slot[e], f->edge[k]);
  }
}

/* Adds the unknowns of all edges in the patch of this row. An edge in one element is reached only so, since its two faces are twins and so in doubt. */
static void AddUnknowns(const Finder *f, PetscInt row, Star *candidates)
{
  Star patch;

  FindPatch(f->overlap, row, f->marks, &patch);
  for (PetscInt k = 0; k < patch.count && candidates->count < LARGEST_STAR; k++) {
    if (f->bubbles->isEdge[patch.edge[k]] && !StarHasEdge(candidates, patch.edge[k])) candidates->edge[candidates->count++] = patch.edge[k];
  }
}

/* The longest row is the seed, since the function at the other end of its edge is the least likely to lie among the candidates too */
static void SeekAmong(Finder *f, Star *candidates)
{
  PetscInt *rows = candidates->edge;
  Star      star;

  if (candidates->count <= 2 || !SearchHasStepsLeft(f->search)) return; /* one edge holds no function */
  for (PetscInt k = 1; k < candidates->count; k++) {
    const PetscInt row = rows[k];

    if (OverlapRowLength(f->overlap, row) <= OverlapRowLength(f->overlap, rows[0])) continue;
    rows[k] = rows[0];
    rows[0] = row;
  }
  SearchAmong(f->search, candidates->count, rows, f->bubbles->mass, &star);
  StarBasisInsert(&f->basis, &star);
}

static void SeekAtCorner(Finder *f, PetscInt row, PetscInt opposite)
{
  const Sparse *edges = &f->edges, *unknowns = &f->unknowns;
  Star          candidates;

  f->vertex++;
  f->count = candidates.count = 0;
  for (PetscInt k = 0; k < FACE_EDGES; k++) {
    if (k != opposite) Take(f, edges->slot[edges->start[row] + k]);
  }
  FindOtherEdges(f);
  for (PetscInt k = 0; k < f->count; k++) {
    for (PetscInt e = unknowns->start[f->edge[k]]; e < unknowns->start[f->edge[k] + 1]; e++) {
      const PetscInt other = unknowns->slot[e];

      if (f->bubbles->isEdge[other] && !StarHasEdge(&candidates, other)) AddUnknowns(f, other, &candidates);
    }
  }
  SeekAmong(f, &candidates);
}

/* A vertex in only one element has no face that is beyond doubt, but lies in the patch of each of its edges */
static void SeekAll(Finder *f)
{
  const PetscInt n = f->overlap->entries.columns->n;
  Star           candidates;

  for (PetscInt i = 0; i < n; i++) {
    const PetscInt count = SparseRowLength(&f->edges, i);

    for (PetscInt opposite = count == FACE_EDGES ? 0 : FACE_EDGES - 1; count > 1 && opposite < FACE_EDGES; opposite++) {
      if (!(f->corners[i] & 1 << opposite)) SeekAtCorner(f, i, opposite);
    }
  }
  for (PetscInt i = 0; i < n; i++) {
    candidates.count = 0;
    if (f->bubbles->isEdge[i] && f->basis.degree[i] < 2) AddUnknowns(f, i, &candidates);
    SeekAmong(f, &candidates);
  }
}

static PetscErrorCode CoversUnknowns(const Finder *f, const Sparse *vertices, PetscBool *covers)
{
  PetscReal counts[2] = {0}; /* those that are not fixed, and those among them that lie in neither kind of null vector */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < vertices->rows; i++) {
    counts[0] += OverlapRowLength(f->overlap, i) > 0;
    counts[1] += OverlapRowLength(f->overlap, i) > 0 && !SparseRowLength(vertices, i) && !SparseRowLength(&f->bubbles->B, i);
  }
  PetscCall(ReduceSum(vertices->columns->comm, 2, counts));
  PetscCall(PetscInfo(NULL, "Vertex functions: %" PetscInt_FMT "; %.0f of %.0f unknowns lie in no null vector; %" PetscInt64_FMT " steps on this rank\n",
                      vertices->columns->N, (double)counts[1], (double)counts[0], f->search->totalSteps));
  *covers = (PetscBool)(counts[1] < MOST_UNCOVERED * counts[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindVertexFunctions(const Bubbles *bubbles, Sparse *vertices)
{
  const Overlap *overlap = bubbles->overlap;
  const PetscInt slots   = overlap->entries.rows;
  Finder         f       = {.overlap = overlap, .bubbles = bubbles};
  PetscBool      covers  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FindEdgesOfFaces(bubbles, &f.edges));
  PetscCall(SparseTranspose(&f.edges, &f.unknowns));
  PetscCall(SearchCreate(overlap, &f.search));
  PetscCall(StarBasisCreate(slots, &f.basis));
  PetscCall(PetscCalloc3(f.unknowns.rows, &f.visits, slots, &f.corners, slots, &f.marks));
  SeekAll(&f);
  PetscCall(StarBasisToSparse(&f.basis, overlap, vertices));
  PetscCall(CoversUnknowns(&f, vertices, &covers));
  if (!covers) PetscCall(SparseDestroy(vertices));
  PetscCall(PetscFree3(f.visits, f.corners, f.marks));
  PetscCall(StarBasisDestroy(&f.basis));
  PetscCall(SearchDestroy(&f.search));
  PetscCall(SparseDestroy(&f.edges));
  PetscCall(SparseDestroy(&f.unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
