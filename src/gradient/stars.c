#include "gradient/stars.h"
#include "gradient/passes.h"

/* Some edges are tried before all */
#define SEEDS         32
#define LEAST_HITS    0.25 /* the share of them that must lie in a star */
#define MOST_IN_THREE 0.5  /* of those. Only an edge at a hanging node does. */

#define LEAST_COVERED 0.9 /* the share of the edges that lie in a star. The others join two points of a Dirichlet wall. */

typedef struct {
  PetscReal seeds, stars, gridStars; /* that were tried, that lie in a star, and in one of a grid's size */
  PetscReal inThree;
} Sample;

/* An edge has two ends. A face of a grad-div matrix lies in three or four small null vectors that share nothing else, and AMS is not for that. */
static PetscBool LiesInThree(Search *search, PetscInt seed, const Star *first)
{
  Star stars[3] = {*first};
  int  found    = 1;

  for (; found < 3 && stars[found - 1].count; found++) {
    for (PetscInt k = 0; k < stars[found - 1].count; k++) search->place[stars[found - 1].edge[k]] = BARRED;
    SearchStar(search, seed, &stars[found]);
  }
  for (int j = 0; j < 2; j++) {
    for (PetscInt k = 0; k < stars[j].count; k++) search->place[stars[j].edge[k]] = NO_CANDIDATE;
  }
  return (PetscBool)(stars[2].count && stars[2].count <= stars[0].count + stars[1].count);
}

static PetscErrorCode TrySeeds(const Overlap *overlap, Search *search, PetscBool countsThrees, Sample *sample)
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
    if (countsThrees) sample->inThree += LiesInThree(search, seed - rows->rstart, &star);
  }
  PetscCall(ReduceSum(rows->comm, sizeof(Sample) / sizeof(PetscReal), (PetscReal *)sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoversEdges(const Overlap *overlap, const Search *search, const Sparse *G, PetscBool *covers)
{
  PetscReal counts[3] = {0}; /* the edges in no star, in one, and in more */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < G->rows; i++) counts[PetscMin(SparseRowLength(G, i), 2)] += OverlapRowLength(overlap, i) > 0;
  PetscCall(ReduceSum(G->columns->comm, 3, counts));
  PetscCall(PetscInfo(NULL, "Stars: %" PetscInt_FMT "; %.0f edges lie in none, %.0f in one and %.0f in more; %" PetscInt64_FMT " steps on this rank\n",
                      G->columns->N, (double)counts[0], (double)counts[1], (double)counts[2], search->totalSteps));
  *covers = (PetscBool)(counts[1] + counts[2] > LEAST_COVERED * (counts[0] + counts[1] + counts[2]) && counts[2] > counts[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Collect(const Overlap *overlap, Search *search, PetscInt usualStar, Sparse *G)
{
  StarBasis basis;
  PetscBool covers = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(StarBasisCreate(overlap->entries.rows, &basis));
  PetscCall(SeekStars(overlap, search, usualStar, &basis));
  PetscCall(StarBasisToSparse(&basis, overlap, G));
  PetscCall(StarBasisDestroy(&basis));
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
  PetscCall(TrySeeds(overlap, search, PETSC_TRUE, &withMass));
  if (withMass.stars > LEAST_HITS * withMass.seeds && withMass.inThree < MOST_IN_THREE * withMass.stars) {
    search->allowsMass = PETSC_FALSE;
    PetscCall(TrySeeds(overlap, search, PETSC_FALSE, &exact));
    search->allowsMass  = (PetscBool)(2 * exact.stars < withMass.stars);
    const Sample sample = search->allowsMass ? withMass : exact;

    PetscCall(Collect(overlap, search, sample.gridStars > LEAST_HITS * sample.stars ? GRID_STAR : LARGEST_STAR, G));
  }
  PetscCall(SearchDestroy(&search));
  PetscFunctionReturn(PETSC_SUCCESS);
}
