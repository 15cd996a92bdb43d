/*
  An edge is finished once the first pass has found two stars for it, and later searches leave it out. An edge at a hanging node lies in more.
  So among hexahedra that pass postpones every star that is larger than a grid's, and later ones take those from the small to the large.
  A sum of stars is larger than its terms, and so comes too late to be taken for one.
*/
#include "gradient/passes.h"

/* The steps that the search may take: for each entry of a star that it has found, and else for each row. A mesh takes 1 to 3 an entry, and an octree 10. */
#define STEPS_PER_MEMBER 20
#define STEPS_PER_ROW    2
#define FREE_STEPS       10000 /* for the seeds that have been tried, and for a small mesh that is mostly wall */

#define TRIES       4                  /* to fill a gap. One in three succeeds. */
#define SAMPLE      32                 /* of the postponed seeds */
#define LEAST_SMALL 0.25               /* the share of those that must give a small star; among edges none does */
#define NEVER       (LARGEST_STAR + 1) /* in place of a size */

typedef struct {
  const Overlap *overlap;
  Search        *search;
  StarBasis     *basis;
  PetscInt       seeds;   /* the slots that a pass starts from */
  PetscInt       largest; /* of the stars that it takes */
  PetscBool      isFirstPass, barsFinished, hasPostponed;
  _Bool         *isFinished;
  unsigned char *waitsFor; /* by seeds: the size of the star that was postponed, or NEVER after a failure */
} Finder;

static PetscInt CountMembers(const StarBasis *basis)
{
  return basis->start[basis->count];
}

static PetscInt SizeOfStar(const StarBasis *basis, PetscInt star)
{
  return basis->start[star + 1] - basis->start[star];
}

static PetscBool IsOverBudget(const Finder *f)
{
  const PetscInt64 members = CountMembers(f->basis), rows = f->overlap->entries.rows;

  return (PetscBool)(f->search->totalSteps > STEPS_PER_MEMBER * members + STEPS_PER_ROW * rows + FREE_STEPS);
}

/* The next searches leave an edge out if it is barred or finished */
static void SetBarred(const Finder *f, PetscInt edge, PetscBool isBarred)
{
  f->search->place[edge] = isBarred || (f->barsFinished && f->isFinished[edge]) ? BARRED : NO_CANDIDATE;
}

static void SetMembersBarred(const Finder *f, PetscInt first, PetscInt end, PetscBool isBarred)
{
  for (const Member *m = f->basis->members + first; m < f->basis->members + end; m++) {
    if (f->isFirstPass) f->isFinished[m->edge] = f->basis->degree[m->edge] >= 2;
    SetBarred(f, m->edge, isBarred);
  }
}

static void SetBarsFinished(Finder *f, PetscBool bars)
{
  f->barsFinished = bars;
  SetMembersBarred(f, 0, CountMembers(f->basis), PETSC_FALSE);
}

/* Of an edge that lies in one at most; -1 for none */
static PetscInt FindStarOf(const StarBasis *basis, PetscInt edge)
{
  for (PetscInt m = basis->first[edge]; m >= 0; m = basis->members[m].next) {
    if (!basis->isDropped[basis->members[m].star]) return basis->members[m].star;
  }
  return -1;
}

/*
  Looks for the star at an end of the seed, other than the one that it lies in. It gives what the seed is to wait for.
  Two stars that meet at a hanging node share some neighbours of the edge between them.
*/
static PetscInt Seek(Finder *f, PetscInt seed, PetscBool mayShare)
{
  const Sparse  *rows   = &f->overlap->entries;
  StarBasis     *basis  = f->basis;
  const PetscInt degree = basis->degree[seed], members = CountMembers(basis), known = FindStarOf(basis, seed);
  Star           star;

  if (known >= 0) SetMembersBarred(f, basis->start[known], basis->start[known + 1], PETSC_TRUE);
  for (PetscInt e = rows->start[seed]; mayShare && e < rows->start[seed + 1]; e++) SetBarred(f, rows->slot[e], PETSC_FALSE);
  SearchStar(f->search, seed, &star);
  if (known >= 0) SetMembersBarred(f, basis->start[known], basis->start[known + 1], PETSC_FALSE);
  if (star.count > f->largest) return star.count;
  StarBasisInsert(basis, &star);
  SetMembersBarred(f, members, CountMembers(basis), PETSC_FALSE);
  return basis->degree[seed] > degree ? 0 : NEVER;
}

static void SeekFrom(Finder *f, PetscInt seed)
{
  const PetscBool isOpen   = (PetscBool)(seed < f->seeds && f->basis->degree[seed] < 2 && f->waitsFor[seed] <= f->largest);
  const PetscBool mayShare = (PetscBool)(!f->isFirstPass && f->hasPostponed && f->basis->degree[seed]);

  if (!isOpen || !OverlapRowLength(f->overlap, seed) || IsOverBudget(f)) return;
  f->waitsFor[seed] = (unsigned char)Seek(f, seed, mayShare);
  if (mayShare && f->waitsFor[seed] == NEVER) f->waitsFor[seed] = (unsigned char)Seek(f, seed, PETSC_FALSE);
}

/*
  A pass from the edges that lie in so many stars at most. From each new star it goes on to the neighbours, whose rows are then in the cache,
  and which get nearby numbers.
*/
static void RunPass(Finder *f, PetscInt degree)
{
  const StarBasis *basis = f->basis;
  PetscInt         next  = CountMembers(basis);

  for (PetscInt i = 0; i < f->seeds; i++) {
    if (basis->degree[i] <= degree) SeekFrom(f, i);
    for (; next < CountMembers(basis); next++) SeekFrom(f, basis->members[next].edge);
  }
}

static void RunLaterPasses(Finder *f, PetscInt usualStar, PetscInt degree)
{
  for (PetscInt i = 0; i < f->seeds; i++) f->waitsFor[i] %= NEVER;
  f->largest = f->hasPostponed ? usualStar : LARGEST_STAR;
  do {
    f->largest = PetscMin(f->largest + f->largest / 3, LARGEST_STAR);
    RunPass(f, degree);
  } while (f->largest < LARGEST_STAR);
}

/* On stretched cells a search may find a sum of stars, whose terms other seeds have found since */
static PetscBool IsPostponed(const Finder *f, PetscInt seed)
{
  return (PetscBool)(f->basis->degree[seed] < 2 && f->waitsFor[seed] > GRID_STAR && f->waitsFor[seed] != NEVER);
}

/*
  Where the unknowns of an octree are its faces, all stars are small, and the side of a large cell lies in five. The first pass has then
  finished that too early, and has postponed sums in which it cancels.
*/
static PetscBool HasPostponedSums(Finder *f)
{
  PetscInt tried = 0, small = 0;

  for (PetscInt i = 0; i < f->seeds && tried < SAMPLE; i++) {
    if (!IsPostponed(f, i)) continue;
    tried++;
    small += !Seek(f, i, PETSC_FALSE);
  }
  return (PetscBool)(small > LEAST_SMALL * tried);
}

/* Whether an edge with one star may lack a large one, or rather ends on a wall */
static PetscBool MayBeGap(const Finder *f, PetscInt edge)
{
  const Sparse    *rows  = &f->overlap->entries;
  const StarBasis *basis = f->basis;

  for (PetscInt e = rows->start[edge]; basis->degree[edge] == 1 && e < rows->start[edge + 1]; e++) {
    for (PetscInt m = basis->first[rows->slot[e]]; m >= 0; m = basis->members[m].next) {
      if (SizeOfStar(basis, basis->members[m].star) > GRID_STAR) return PETSC_TRUE;
    }
  }
  return PETSC_FALSE;
}

/* The largest stars share so many edges that only one of the known star's may be barred. The basis takes apart the sum that this may give. */
static void FillGaps(const Finder *f)
{
  StarBasis *basis = f->basis;
  Star       star;

  f->search->isPatient = PETSC_TRUE;
  for (PetscInt i = 0; i < f->overlap->entries.columns->n; i++) {
    for (unsigned k = 0; k < TRIES && MayBeGap(f, i) && !IsOverBudget(f); k++) {
      const PetscInt known  = FindStarOf(basis, i);
      const PetscInt barred = basis->members[basis->start[known] + (PetscInt)(Hash((uint64_t)i, k) % (uint64_t)SizeOfStar(basis, known))].edge;

      SetBarred(f, barred, PETSC_TRUE);
      SearchStar(f->search, i, &star);
      SetBarred(f, barred, PETSC_FALSE);
      StarBasisInsert(basis, &star);
    }
  }
  f->search->isPatient = PETSC_FALSE;
}

PetscErrorCode SeekStars(const Overlap *overlap, Search *search, PetscInt usualStar, StarBasis *basis)
{
  const Sparse *rows = &overlap->entries;
  Finder        f    = {.overlap = overlap, .search = search, .basis = basis, .seeds = rows->columns->n, .largest = usualStar, .isFirstPass = PETSC_TRUE};

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows->rows, &f.isFinished, rows->rows, &f.waitsFor));
  SetBarsFinished(&f, PETSC_TRUE);
  RunPass(&f, 1);
  for (PetscInt i = 0; i < f.seeds && !f.hasPostponed; i++) f.hasPostponed = IsPostponed(&f, i);
  if (f.hasPostponed) {
    f.seeds = rows->rows; /* the large stars at this rank's border need their neighbours beyond it */
    RunPass(&f, 1);
  }
  f.isFirstPass = PETSC_FALSE;
  /* With no limit on their size, a sum of stars may have finished an edge wrongly */
  SetBarsFinished(&f, PETSC_FALSE);
  if (usualStar == GRID_STAR && !HasPostponedSums(&f)) SetBarsFinished(&f, PETSC_TRUE);
  /* Without hanging nodes, an edge that has one star by now ends on a Dirichlet wall */
  RunLaterPasses(&f, usualStar, f.hasPostponed);
  if (f.hasPostponed) FillGaps(&f);
  /* A part of the mesh may have a mass term. That comes last, since beside a jump in the coefficient it lets parts of stars pass too. */
  if (!search->allowsMass) {
    search->allowsMass = PETSC_TRUE;
    RunLaterPasses(&f, usualStar, 0);
  }
  PetscCall(PetscFree2(f.isFinished, f.waitsFor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
