#include "gradient/stars.h"
#include "gradient/passes.h"

/*
  The first look, at the mean row of the scaled matrix. It has 11 entries or more beside the diagonal in space, and 6 at most in the plane, where
  factors are as fast as AMS. Their squares sum to 0.7 or more, as a matrix with so large a null space needs; to 0.2 for a Laplacian, and 0.3 for a solid.
  One in three of the couplings within a face is positive, whatever the signs of the edges.
*/
#define STRIDE         17 /* rows; a prime, so that it meets every component of a vector field */
#define SHORTEST_ROW   7
#define LEAST_SQUARES  0.45
#define LEAST_POSITIVE 0.05

/* The second look, at some edges */
#define SEEDS      32
#define LEAST_HITS 0.25 /* the share of them that must lie in a star */

#define LEAST_COVERED 0.9 /* the share of the edges that lie in a star. The others join two points of a Dirichlet wall. */

typedef struct {
  PetscReal seeds, stars, gridStars; /* that were tried, that lie in a star, and in one of a grid's size */
} Sample;

static inline void Tally(PetscReal entry, PetscReal weight, PetscReal sums[3])
{
  sums[0] += entry != 0 ? weight : 0;
  sums[1] += weight * PetscSqr(entry);
  sums[2] += weight * PetscSqr(PetscMax(entry, 0));
}

PetscErrorCode HasRowsOfCurlCurl(SymMatrix K, PetscBool *has)
{
  const Pattern *p       = K.pattern;
  PetscReal      sums[4] = {0}, *rows = sums + 3, *scale;

  PetscFunctionBegin;
  PetscCall(SymMatrixGetUnitScale(K, &scale));
  for (PetscInt i = 0; i < p->rows->n; i += STRIDE) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) Tally(K.lower[e] * scale[i] * scale[p->column[e]], 2, sums);
    *rows += scale[i] > 0 && p->start[i + 1] > p->start[i];
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    if (p->remoteRow[e] % STRIDE == 0) Tally(K.remote[e] * scale[p->remoteRow[e]] * scale[p->rows->n + p->remoteGhost[e]], 1, sums);
  }
  PetscCall(PetscFree(scale));
  PetscCall(ReduceSum(p->rows->comm, 4, sums));
  *has = (PetscBool)(sums[0] > SHORTEST_ROW * *rows && sums[1] > LEAST_SQUARES * *rows && sums[2] > LEAST_POSITIVE * *rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrySeeds(const Overlap *overlap, Search *search, Sample *sample)
{
  const PetscLayout rows = overlap->entries.columns;
  Star              star;

  PetscFunctionBegin;
  *sample = (Sample){0};
  for (unsigned k = 0; k < SEEDS; k++) {
    const PetscInt seed = (PetscInt)(Hash(k, 0) % (uint64_t)rows->N);

    if (!LayoutOwns(rows, seed) || !OverlapRowLength(overlap, seed - rows->rstart)) continue;
    SearchStar(search, seed - rows->rstart, &star);
    sample->seeds++;
    sample->stars += star.count > 0;
    sample->gridStars += star.count > 0 && star.count <= GRID_STAR;
  }
  PetscCall(ReduceSum(rows->comm, sizeof(Sample) / sizeof(PetscReal), (PetscReal *)sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoversEdges(const Overlap *overlap, const Search *search, const Sparse *G, PetscBool *covers)
{
  PetscReal counts[3] = {0}; /* the edges in no star, in one, and in more */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < G->rows; i++) counts[PetscMin(G->start[i + 1] - G->start[i], 2)] += OverlapRowLength(overlap, i) > 0;
  PetscCall(ReduceSum(G->columns->comm, 3, counts));
  PetscCall(PetscInfo(NULL, "Stars: %" PetscInt_FMT "; %.0f edges lie in none, %.0f in one and %.0f in more; %" PetscInt64_FMT " steps on this rank\n",
                      G->columns->N, (double)counts[0], (double)counts[1], (double)counts[2], search->totalSteps));
  *covers = (PetscBool)(counts[1] + counts[2] > LEAST_COVERED * (counts[0] + counts[1] + counts[2]) && counts[2] > counts[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Collect(const Overlap *overlap, Search *search, PetscInt usualStar, Sparse *G)
{
  const PetscLayout rows = overlap->entries.columns;
  StarBasis         basis;
  Triplets          entries = {0};
  PetscLayout       columns;
  PetscBool         covers = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(StarBasisCreate(overlap->entries.rows, &basis));
  PetscCall(SeekStars(overlap, search, usualStar, &basis));
  PetscCall(StarBasisToColumns(&basis, overlap, &columns, &entries));
  PetscCall(StarBasisDestroy(&basis));
  PetscCall(SparseCreate(rows, columns, entries, G));
  PetscCall(TripletsDestroy(&entries));
  PetscCall(PetscLayoutDestroy(&columns));
  PetscCall(CoversEdges(overlap, search, G, &covers));
  if (!covers) PetscCall(SparseDestroy(G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first pass allows for a mass term only if most seeds need that */
PetscErrorCode FindStars(const Overlap *overlap, Sparse *G)
{
  Sample  withMass, exact;
  Search *search;

  PetscFunctionBegin;
  *G = (Sparse){0};
  PetscCall(SearchCreate(overlap, &search));
  search->allowsMass = PETSC_TRUE;
  PetscCall(TrySeeds(overlap, search, &withMass));
  if (withMass.stars > LEAST_HITS * withMass.seeds) {
    search->allowsMass = PETSC_FALSE;
    PetscCall(TrySeeds(overlap, search, &exact));
    search->allowsMass  = (PetscBool)(2 * exact.stars < withMass.stars);
    const Sample sample = search->allowsMass ? withMass : exact;

    PetscCall(Collect(overlap, search, sample.gridStars > LEAST_HITS * sample.stars ? GRID_STAR : LARGEST_STAR, G));
  }
  PetscCall(SearchDestroy(&search));
  PetscFunctionReturn(PETSC_SUCCESS);
}
