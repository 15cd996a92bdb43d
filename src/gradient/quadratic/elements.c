#include "gradient/quadratic/elements.h"
#include "gradient/quadratic/patches.h"
#include "gradient/search.h"

#define ROWS 128 /* of which a fifth or more belong to edges */

/* Shares of the rows. Above the lowest order each has another in its patch. Two thirds belong to faces in the second, and fewer in a small mesh. */
#define LEAST_ALONE 0.1
#define LEAST_FACES 0.2
/* A share of the rows with larger patches. One of the two unknowns of an edge may lie in no bubble. */
#define LEAST_HITS 0.2

/* Where most bubbles show no mass term, those of elements 300 times as large may show this one. More would let in other vectors on flat elements. */
#define SMALL_MASS 1e-9

typedef struct {
  PetscReal rows, alone, faces, edges;     /* all, and by the size of their patch */
  PetscReal bubbles, exactBubbles, others; /* the edges that lie in a null vector: within their patch, with no mass term, or beyond their patch */
} Sample;

static PetscBool HasTwin(const Search *search, const Star *patch)
{
  for (PetscInt k = 1; k < patch->count; k++) {
    if (patch->value[k] <= MOST_OUTSIDE * SparseRowLength(search->matrix, patch->edge[0])) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* In a single layer of hexahedra, an edge of the lowest order across the layer has stars in its patch, but no twin */
static void TryEdge(Search *search, const Star *patch, Sample *sample)
{
  Star star;

  sample->edges++;
  SearchAmong(search, patch->count, patch->edge, 0, &star);
  sample->exactBubbles += star.count > 0;
  if (!star.count) SearchAmong(search, patch->count, patch->edge, MOST_MASS, &star);
  sample->bubbles += star.count > 0;
  sample->alone += star.count > 0 && !HasTwin(search, patch);
  if (star.count) return;
  SearchStar(search, patch->edge[0], &star);
  sample->others += star.count > 0;
}

static PetscErrorCode TryRows(const Overlap *overlap, Sample *sample)
{
  const PetscLayout rows = overlap->entries.columns;
  Star              patch;
  Search           *search;
  _Bool            *marks;

  PetscFunctionBegin;
  *sample = (Sample){0};
  PetscCall(SearchCreate(overlap, &search));
  search->allowsMass = PETSC_TRUE;
  PetscCall(PetscCalloc1(overlap->entries.rows, &marks));
  for (unsigned k = 0; k < ROWS; k++) {
    const PetscInt row = (PetscInt)(Hash(k, 0) % (uint64_t)rows->N);

    if (!LayoutOwns(rows, row)) continue;
    FindPatch(overlap, row - rows->rstart, marks, &patch);
    sample->rows += patch.count > 0;
    sample->alone += patch.count == 1;
    sample->faces += patch.count == FACE_PATCH;
    if (patch.count > FACE_PATCH) TryEdge(search, &patch, sample);
  }
  PetscCall(PetscFree(marks));
  PetscCall(SearchDestroy(&search));
  PetscCall(ReduceSum(rows->comm, sizeof(Sample) / sizeof(PetscReal), (PetscReal *)sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuessElements(const Overlap *overlap, Elements *elements)
{
  Sample sample;

  PetscFunctionBegin;
  PetscCall(TryRows(overlap, &sample));
  *elements = (Elements){ELEMENTS_OTHER, 2 * sample.exactBubbles < sample.bubbles ? MOST_MASS : SMALL_MASS};
  if (sample.alone >= LEAST_ALONE * sample.rows) elements->kind = ELEMENTS_LOWEST;
  else if (sample.faces > LEAST_FACES * sample.rows) {
    if (sample.bubbles > LEAST_HITS * sample.edges) elements->kind = ELEMENTS_QUADRATIC;
    else if (sample.others > LEAST_HITS * sample.edges) elements->kind = ELEMENTS_HIERARCHICAL;
  }
  PetscCall(PetscInfo(NULL, "Patches: of %.0f rows %.0f are alone in theirs and %.0f belong to faces; %.0f lie in a bubble and %.0f in another null vector\n",
                      (double)sample.rows, (double)sample.alone, (double)sample.faces, (double)sample.bubbles, (double)sample.others));
  PetscFunctionReturn(PETSC_SUCCESS);
}
