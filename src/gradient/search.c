#include "gradient/search.h"

/* Energies beside a unit diagonal, for a vector of unit norm */
#define ROUNDED_ENERGY 1e-14
#define SIMILAR_MASS   100 /* the factor between those of neighbouring stars */

/*
  A search stalls if its best pivot takes too small a share of the energy that is left. An edge of a star takes a tenth or so among
  round elements. Among flat ones it may take far less, but then little energy is left, so the least share goes with that energy.
*/
#define SHARE_PER_ENERGY 0.05
#define LARGEST_SHARE    2e-2
#define SMALLEST_SHARE   1e-5
#define SHARE_OF_MASS    1e-3 /* no pivot takes more of the energy of a mass term */

#define SMALL_PIVOT 1e-6  /* only a smaller one can be rounding, so most steps need no substitution to tell */
#define LEAST_PIVOT 1e-12 /* a smaller one has no digits */

/* The squares of the entries that are taken for zeros: beside the norm, and beside the energy that is left */
#define ROUNDED_SQUARE 1e-17
#define MASS_SQUARE    1e-2

PetscErrorCode SearchCreate(const Overlap *overlap, Search **search)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(search));
  (*search)->matrix = &overlap->entries;
  PetscCall(MallocLarge(overlap->entries.rows, &(*search)->place));
  for (PetscInt i = 0; i < overlap->entries.rows; i++) (*search)->place[i] = NO_CANDIDATE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchDestroy(Search **search)
{
  PetscFunctionBegin;
  PetscCall(PetscFree((*search)->place));
  PetscCall(PetscFree(*search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The loops take so many candidates at once. The spare places of the last group are uncoupled. */
#define GROUP 4
typedef PetscReal Group __attribute__((vector_size(GROUP * sizeof(PetscReal)), aligned(sizeof(PetscReal)), may_alias));

#define GROUP_AT(array, c) (*(Group *)((array) + (c)))

INLINED void AddCandidate(Search *s, PetscInt edge, PetscReal row[])
{
  if (s->count % GROUP == 0) {
    GROUP_AT(s->diagonal, s->count) = (Group){0} + 1;
    GROUP_AT(s->coupling, s->count) = GROUP_AT(row, s->count) = (Group){0};
  }
  s->place[edge]      = s->count;
  s->edge[s->count++] = edge;
}

/* The row of an edge, by candidates. Its other neighbours become candidates. */
INLINED void ReadRow(Search *s, PetscInt edge, PetscReal row[])
{
  const Sparse *A = s->matrix;

  for (PetscInt c = 0; c < s->count; c += GROUP) GROUP_AT(row, c) = (Group){0};
  for (PetscInt e = A->start[edge], end = A->start[edge + 1]; e < end; e++) {
    const PetscInt other = A->slot[e];

    if (s->place[other] == NO_CANDIDATE && s->count < s->room) AddCandidate(s, other, row);
    row[s->place[other] >= 0 ? s->place[other] : MOST_CANDIDATES] = A->value[e];
  }
}

/* The candidate that takes most from the energy of the seed, and how much; zero if there is none */
INLINED PetscInt ChoosePivot(Search *s, PetscReal *gain)
{
  const PetscInt count = s->count;
  PetscReal      gains[MOST_CANDIDATES], most = 0;
  PetscInt       best = 0;

  for (PetscInt c = 0; c < count; c += GROUP) GROUP_AT(gains, c) = GROUP_AT(s->coupling, c) * GROUP_AT(s->coupling, c) / GROUP_AT(s->diagonal, c);
  for (PetscInt c = 1; c < count; c++) {
    if (!(gains[c] > most && s->diagonal[c] > LEAST_PIVOT)) continue;
    most = gains[c];
    best = c;
  }
  *gain = most;
  return best;
}

INLINED void Eliminate(Search *s, PetscInt pivot)
{
  PetscReal *const column = s->factor[s->steps];

  ReadRow(s, s->edge[pivot], column);
  column[pivot] = 1;
  for (PetscInt k = 0; k < s->steps; k++) {
    PetscReal *const earlier = s->factor[k];
    const PetscInt   length  = s->length[k];

    if (pivot >= length) continue;
    const PetscReal multiple = earlier[pivot];

    for (PetscInt c = 0; c < length; c += GROUP) GROUP_AT(column, c) -= multiple * GROUP_AT(earlier, c);
  }
  const PetscReal scale = 1 / PetscSqrtReal(s->diagonal[pivot]), ofSeed = scale * column[0];

  for (PetscInt c = 0, count = s->count; c < count; c += GROUP) {
    const Group entries = scale * GROUP_AT(column, c);

    GROUP_AT(column, c) = entries;
    GROUP_AT(s->diagonal, c) -= entries * entries;
    GROUP_AT(s->coupling, c) -= entries * ofSeed;
  }
  s->diagonal[pivot]    = PETSC_MAX_REAL; /* so that nothing takes it again */
  s->coupling[pivot]    = 0;
  s->pivot[s->steps]    = pivot;
  s->length[s->steps++] = s->count;
}

/* The values on the pivots of the vector of least energy that is 1 on this candidate, and the square of its norm */
static PetscReal Substitute(const Search *s, PetscInt candidate, PetscReal values[])
{
  PetscReal square = 1;

  for (PetscInt k = s->steps - 1; k >= 0; k--) {
    PetscReal sum = candidate < s->length[k] ? s->factor[k][candidate] : 0;

    for (PetscInt j = k + 1; j < s->steps; j++) sum += s->pivot[j] < s->length[k] ? s->factor[k][s->pivot[j]] * values[j] : 0;
    values[k] = -sum / s->factor[k][s->pivot[k]];
    square += PetscSqr(values[k]);
  }
  return square;
}

/* That vector, if its energy is rounding or within this mass, both for a unit norm. Else the star is empty. */
static void TakeIfNull(const Search *s, PetscInt candidate, PetscReal mass, Star *star)
{
  PetscReal       values[LARGEST_STAR];
  const PetscReal square = Substitute(s, candidate, values), energy = PetscAbsReal(s->diagonal[candidate]);
  const PetscReal zero = energy < ROUNDED_ENERGY * square ? ROUNDED_SQUARE * square : MASS_SQUARE * energy;

  star->count = 0;
  if (!(energy < PetscMax(ROUNDED_ENERGY, mass) * square)) return;
  for (PetscInt k = 0; k < s->steps; k++) {
    if (PetscSqr(values[k]) <= zero) continue;
    star->edge[star->count]    = s->edge[s->pivot[k]];
    star->value[star->count++] = values[k];
  }
  star->edge[star->count]    = s->edge[candidate];
  star->value[star->count++] = 1;
}

/* The search may have found the sum of two stars, in which the edge between them cancels. That edge then completes one of the two. */
static void TakeApart(const Search *s, Star *star)
{
  const PetscReal energy = PetscAbsReal(s->diagonal[0]);
  Star            other;

  for (PetscInt c = 1; c < s->count; c++) {
    if (s->diagonal[c] > PetscMax(SMALL_PIVOT, SIMILAR_MASS * energy)) continue;
    TakeIfNull(s, c, SIMILAR_MASS * energy / star->count, &other);
    while (other.count && (StarShorten(star, &other) || StarShorten(&other, star))) continue;
    if (!StarHasEdge(star, s->edge[0])) *star = other;
  }
}

KERNEL static void Factor(Search *s, PetscReal mass, PetscBool isPatient, Star *star)
{
  Star other;

  for (;;) {
    PetscReal       gain;
    const PetscInt  pivot     = ChoosePivot(s, &gain);
    const PetscReal energy    = PetscAbsReal(s->diagonal[0]),
                    share     = PetscClipInterval(SHARE_PER_ENERGY * energy, SMALLEST_SHARE, isPatient ? SMALLEST_SHARE : LARGEST_SHARE);
    const PetscBool isLast    = (PetscBool)(!pivot || gain < share * energy || s->steps + 1 == (isPatient ? LARGEST_STAR : LARGEST_STAR / 2));
    const PetscBool mayBeMass = (PetscBool)(mass > 0 && gain < SHARE_OF_MASS * energy);

    if (isLast || mayBeMass || energy < SMALL_PIVOT) TakeIfNull(s, 0, mayBeMass ? mass : 0, star);
    if (isLast || star->count) return;
    other.count = 0;
    if (s->diagonal[pivot] < SMALL_PIVOT) TakeIfNull(s, pivot, 0, &other);
    if (other.count) s->diagonal[pivot] = 0; /* it would add any multiple of another star */
    else Eliminate(s, pivot);
  }
}

/* The edges are the first candidates */
static void Run(Search *s, PetscInt count, const PetscInt edges[], PetscReal mass, PetscBool isPatient, Star *star)
{
  s->count = s->steps = star->count = 0;
  for (PetscInt k = 0; k < count; k++) AddCandidate(s, edges[k], s->coupling);
  ReadRow(s, edges[0], s->coupling);
  Factor(s, mass, isPatient, star);
  if (star->count) TakeApart(s, star);
  for (PetscInt c = 0; c < s->count; c++) s->place[s->edge[c]] = NO_CANDIDATE;
  s->totalSteps += s->steps;
}

void SearchStar(Search *s, PetscInt seed, Star *star)
{
  const PetscInt before = s->place[seed];

  s->room = MOST_CANDIDATES;
  Run(s, 1, &seed, s->allowsMass ? MOST_MASS : 0, s->isPatient, star);
  s->place[seed] = before;
}

void SearchAmong(Search *s, PetscInt count, const PetscInt edges[], PetscReal mass, Star *star)
{
  s->room = count;
  Run(s, count, edges, mass, PETSC_TRUE, star);
}
