#include "gradient/stars.h"
#include "gradient/basis.h"
#include "gradient/search.h"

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

#define STEPS_PER_EDGE 50  /* beyond so many the search is given up. A mesh takes 2 to 6, and an octree up to 20. */
#define LEAST_COVERED  0.9 /* the share of the edges that lie in a star. The others join two points of a Dirichlet wall. */

typedef struct {
  PetscReal seeds, stars, gridStars; /* that were tried, that lie in a star, and in one of a grid's size */
} Sample;

/*
  An edge is finished once the first pass has found two stars for it, and later searches leave it out. An edge at a hanging node lies in more.
  So among hexahedra that pass postpones every star that is larger than a grid's, and later ones take those from the small to the large.
  A sum of stars is larger than its terms, and so comes too late to be taken for one.
*/
typedef struct {
  const Overlap *overlap;
  Search        *search;
  StarBasis      basis;
  PetscInt       seeds;   /* the slots that a pass starts from */
  PetscInt       largest; /* of the stars that it takes */
  PetscBool      isFirstPass, hasPostponed;
  _Bool         *isFinished;
  unsigned char *waitsFor; /* by seeds: the size of the star that was postponed, or NEVER after a failure */
} Finder;

#define NEVER (LARGEST_STAR + 1)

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

/* Tells the search which of the edges of these members to leave out: all, or else those that are finished */
static void Bar(const Finder *f, PetscInt first, PetscInt end, PetscBool all)
{
  for (const Member *m = f->basis.members + first; m < f->basis.members + end; m++) {
    if (f->isFirstPass) f->isFinished[m->edge] = f->basis.degree[m->edge] >= 2;
    f->search->place[m->edge] = all || f->isFinished[m->edge] ? BARRED : NO_CANDIDATE;
  }
}

static void BarStarsOf(const Finder *f, PetscInt edge, PetscBool all)
{
  const StarBasis *basis = &f->basis;

  for (PetscInt m = basis->first[edge]; m >= 0; m = basis->members[m].next) {
    const PetscInt star = basis->members[m].star;

    if (!basis->isDropped[star]) Bar(f, basis->start[star], basis->start[star + 1], all);
  }
}

static PetscBool IsOverBudget(const Finder *f)
{
  return (PetscBool)(f->search->totalSteps > STEPS_PER_EDGE * (PetscInt64)f->overlap->entries.rows + 2 * SEEDS * (PetscInt64)LARGEST_STAR);
}

/* Two stars that meet at a hanging node share some neighbours of the edge between them */
static void AdmitNeighbours(const Finder *f, PetscInt seed)
{
  const Sparse *rows = &f->overlap->entries;

  for (PetscInt e = rows->start[seed]; e < rows->start[seed + 1]; e++) f->search->place[rows->slot[e]] = f->isFinished[rows->slot[e]] ? BARRED : NO_CANDIDATE;
}

/* Looks for the star at an end of the edge, other than the one that it lies in. It gives what the seed is to wait for. */
static PetscInt Seek(Finder *f, PetscInt seed, PetscBool mayShare)
{
  StarBasis     *basis  = &f->basis;
  const PetscInt degree = basis->degree[seed], members = basis->start[basis->count];
  Star           star;

  BarStarsOf(f, seed, PETSC_TRUE);
  if (mayShare) AdmitNeighbours(f, seed);
  SearchStar(f->search, seed, &star);
  BarStarsOf(f, seed, PETSC_FALSE);
  if (star.count > f->largest) {
    f->hasPostponed = PETSC_TRUE;
    return star.count;
  }
  StarBasisInsert(basis, &star);
  Bar(f, members, basis->start[basis->count], PETSC_FALSE);
  return basis->degree[seed] > degree ? 0 : NEVER;
}

static void SeekFrom(Finder *f, PetscInt seed)
{
  const PetscBool isOpen   = (PetscBool)(seed < f->seeds && f->basis.degree[seed] < 2 && f->waitsFor[seed] <= f->largest);
  const PetscBool mayShare = (PetscBool)(!f->isFirstPass && f->hasPostponed && f->basis.degree[seed]);

  if (!isOpen || !OverlapRowLength(f->overlap, seed) || IsOverBudget(f)) return;
  f->waitsFor[seed] = (unsigned char)Seek(f, seed, mayShare);
  if (mayShare && f->waitsFor[seed] == NEVER) f->waitsFor[seed] = (unsigned char)Seek(f, seed, PETSC_FALSE);
}

/*
  From each new star it goes on to the neighbours, whose rows are then in the cache, and which get nearby numbers. Most edges that the first
  pass leaves in one star end on a Dirichlet wall, so later ones start from those only if they must.
*/
static void SeekAll(Finder *f)
{
  const StarBasis *basis = &f->basis;
  PetscInt         next  = basis->start[basis->count];

  for (PetscInt i = 0; i < f->seeds; i++) {
    if (f->isFirstPass || f->hasPostponed || !basis->degree[i]) SeekFrom(f, i);
    for (; next < basis->start[basis->count]; next++) SeekFrom(f, basis->members[next].edge);
  }
}

static PetscBool IsBesideLargeStar(const Finder *f, PetscInt edge)
{
  const Sparse    *rows  = &f->overlap->entries;
  const StarBasis *basis = &f->basis;

  for (PetscInt e = rows->start[edge]; e < rows->start[edge + 1]; e++) {
    for (PetscInt m = basis->first[rows->slot[e]]; m >= 0; m = basis->members[m].next) {
      if (basis->start[basis->members[m].star + 1] - basis->start[basis->members[m].star] > GRID_STAR) return PETSC_TRUE;
    }
  }
  return PETSC_FALSE;
}

static PetscErrorCode SeekInPasses(Finder *f)
{
  const Sparse *rows = &f->overlap->entries;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows->rows, &f->isFinished, rows->rows, &f->waitsFor));
  f->isFirstPass = PETSC_TRUE;
  f->seeds       = rows->columns->n;
  SeekAll(f);
  if (f->hasPostponed) {
    f->seeds = rows->rows; /* the large stars at this rank's border need their neighbours beyond it */
    SeekAll(f);
  }
  f->isFirstPass        = PETSC_FALSE;
  f->search->allowsMass = PETSC_TRUE;
  /* With no limit on their size, a sum of stars may have finished an edge wrongly */
  if (f->largest == LARGEST_STAR) PetscCall(PetscArrayzero(f->isFinished, rows->rows));
  Bar(f, 0, f->basis.start[f->basis.count], PETSC_FALSE);
  for (PetscInt i = 0; i < f->seeds; i++) f->waitsFor[i] %= NEVER;
  do {
    f->largest = PetscMin(f->largest + f->largest / 3, LARGEST_STAR);
    SeekAll(f);
  } while (f->hasPostponed && f->largest < LARGEST_STAR);
  f->search->isPatient = PETSC_TRUE;
  for (PetscInt i = 0; f->hasPostponed && i < rows->columns->n; i++) {
    f->waitsFor[i] = 0;
    if (f->basis.degree[i] < 2 && IsBesideLargeStar(f, i)) SeekFrom(f, i);
  }
  PetscCall(PetscFree2(f->isFinished, f->waitsFor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoversEdges(const Finder *f, const Sparse *G, PetscBool *covers)
{
  PetscReal counts[4] = {0, 0, 0, IsOverBudget(f)}; /* the edges in no star, in one, and in more; the ranks that gave up */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < G->rows; i++) counts[PetscMin(G->start[i + 1] - G->start[i], 2)] += OverlapRowLength(f->overlap, i) > 0;
  PetscCall(ReduceSum(G->columns->comm, 4, counts));
  PetscCall(PetscInfo(NULL, "Stars: %" PetscInt_FMT "; %.0f edges lie in none, %.0f in one and %.0f in more; %" PetscInt64_FMT " steps on this rank\n",
                      G->columns->N, (double)counts[0], (double)counts[1], (double)counts[2], f->search->totalSteps));
  *covers = (PetscBool)(counts[1] + counts[2] > LEAST_COVERED * (counts[0] + counts[1] + counts[2]) && counts[2] > counts[1] && counts[3] == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Collect(const Overlap *overlap, Search *search, PetscInt usualStar, Sparse *G)
{
  const PetscLayout rows    = overlap->entries.columns;
  Finder            f       = {.overlap = overlap, .search = search, .largest = usualStar};
  Triplets          entries = {0};
  PetscLayout       columns;
  PetscBool         covers = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(StarBasisCreate(overlap->entries.rows, &f.basis));
  PetscCall(SeekInPasses(&f));
  PetscCall(StarBasisToColumns(&f.basis, overlap, &columns, &entries));
  PetscCall(StarBasisDestroy(&f.basis));
  PetscCall(SparseCreate(rows, columns, entries, G));
  PetscCall(TripletsDestroy(&entries));
  PetscCall(PetscLayoutDestroy(&columns));
  PetscCall(CoversEdges(&f, G, &covers));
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
