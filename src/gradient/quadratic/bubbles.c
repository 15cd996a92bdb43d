/*
  A patch at the boundary may hold other null vectors too: the bubbles of edges in fewer elements, and the function of a vertex
  whose elements all have this edge. Those that contain an unknown of the edge itself are larger than its bubble.
*/
#include "gradient/quadratic/bubbles.h"
#include "gradient/basis.h"
#include "gradient/quadratic/patches.h"

#define MOST_TWIN_EDGES 3 /* that lie in the same elements, at a corner of the mesh */

typedef struct {
  Search    *search;
  PetscReal  mass;
  StarBasis  basis;
  PetscBool *mayBeEdge; /* by slots: the patch is larger than that of a face inside the mesh */
} Finder;

/* Among the patch, but for one other row or none. What it finds replaces a larger best. */
static void Improve(const Finder *f, const Star *patch, PetscInt seed, PetscInt leftOut, Star *found, Star *best)
{
  PetscInt rows[LARGEST_STAR], count = 0;

  rows[count++] = seed;
  for (PetscInt k = 0; k < patch->count; k++) {
    if (patch->edge[k] != seed && patch->edge[k] != leftOut) rows[count++] = patch->edge[k];
  }
  SearchAmong(f->search, count, rows, f->mass, found);
  if (found->count && (!best->count || found->count < best->count)) *best = *found;
}

/* From each of the twins, or from those that lie in no known bubble. It tries again without each unknown that may be of an edge. */
static void FindSmallest(const Finder *f, const Star *patch, const Star *twins, PetscBool skipsKnown, Star *best)
{
  Star first, other;

  best->count = 0;
  for (const PetscInt *seed = twins->edge; seed < twins->edge + twins->count && SearchHasStepsLeft(f->search); seed++) {
    if (skipsKnown && f->basis.degree[*seed]) continue;
    Improve(f, patch, *seed, -1, &first, best);
    for (const PetscInt *row = first.edge; row < first.edge + first.count; row++) {
      if (*row != *seed && f->mayBeEdge[*row]) Improve(f, patch, *seed, *row, &other, best);
    }
  }
}

/* Twins come in pairs. Where there are several pairs, one at least belongs to a face. */
static void SeekFrom(Finder *f, PetscInt row, Bubbles *bubbles)
{
  Star patch, twins, star;

  GetPatch(&bubbles->patches, row, &patch);
  GetTwins(&patch, &twins);
  for (PetscInt edge = 0; edge < PetscClipInterval(twins.count / 2 - 1, 1, MOST_TWIN_EDGES); edge++) {
    FindSmallest(f, &patch, &twins, (PetscBool)(edge > 0), &star);
    if (!star.count) return;
    for (PetscInt k = 0; k < twins.count; k++) bubbles->isEdge[twins.edge[k]] = PETSC_TRUE;
    StarBasisInsert(&f->basis, &star);
  }
}

PetscErrorCode BubblesCreate(const Overlap *overlap, PetscReal mass, Bubbles *bubbles)
{
  const PetscInt n = overlap->entries.columns->n, slots = overlap->entries.rows;
  Finder         f = {.mass = mass};

  PetscFunctionBegin;
  *bubbles = (Bubbles){.overlap = overlap, .mass = mass};
  PetscCall(FindPatches(overlap, &bubbles->patches));
  PetscCall(MarkLargePatches(overlap, &bubbles->patches, &f.mayBeEdge));
  PetscCall(PetscCalloc1(slots + 1, &bubbles->isEdge));
  PetscCall(SearchCreate(overlap, &f.search));
  PetscCall(StarBasisCreate(slots, &f.basis));
  for (PetscInt i = 0; i < n; i++) {
    if (f.mayBeEdge[i] && !bubbles->isEdge[i]) SeekFrom(&f, i, bubbles);
  }
  PetscCall(StarBasisToSparse(&f.basis, overlap, &bubbles->B));
  PetscCall(PetscInfo(NULL, "Bubbles: %" PetscInt_FMT "; %" PetscInt64_FMT " steps on this rank\n", bubbles->B.columns->N, f.search->totalSteps));
  PetscCall(StarBasisDestroy(&f.basis));
  PetscCall(SearchDestroy(&f.search));
  PetscCall(PetscFree(f.mayBeEdge));
  /* An edge in two elements has the same pattern as the face between them */
  for (PetscInt i = 0; i < n; i++) bubbles->isEdge[i] = (PetscBool)(bubbles->isEdge[i] && SparseRowLength(&bubbles->B, i) < 2);
  PetscCall(HaloFetchItems(overlap->halo, MPIU_BOOL, bubbles->isEdge, bubbles->isEdge + n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BubblesDestroy(Bubbles *bubbles)
{
  PetscFunctionBegin;
  PetscCall(SparseDestroy(&bubbles->patches));
  PetscCall(SparseDestroy(&bubbles->B));
  PetscCall(PetscFree(bubbles->isEdge));
  PetscFunctionReturn(PETSC_SUCCESS);
}
