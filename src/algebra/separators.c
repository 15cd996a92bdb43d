#include "algebra/separators.h"

#define BALLS 16 /* one for each bit of a half of a Membership */
#define RADII 32 /* a body that is thicker than this many cells counts as thick in all directions */

/* Fitted to CHOLMOD's counts on the test systems, for the square and the cube of a front's size */
#define ENTRIES_PER_SQUARE 0.32
#define FLOPS_PER_CUBE     0.52

/* For each row. A search for separators takes as long as about twice so many operations of a complex factorisation. */
#define MINIMUM_DEGREE_FLOPS 2e4

/* The low half has a bit for each ball that holds the row, and the high half one for each that does not. A row that is left out has neither. */
typedef uint32_t Membership;

#define ALL_BALLS  ((1U << BALLS) - 1)
#define IN_NO_BALL (ALL_BALLS << BALLS)

/* The mean ball of one radius */
typedef struct {
  PetscReal volume;
  PetscReal boundary; /* its rows that have a neighbour outside */
  PetscReal degrees;  /* the neighbours of all its rows */
} Ball;

typedef struct {
  const Pattern *pattern;
  PetscInt      *degree;
  Membership    *of, *around;              /* of each row and then of each ghost; the union over a row's neighbours */
  PetscReal      rows, entries, denseRows; /* over all ranks. The first counts those that may join a ball. */
} Graph;

/* An ordering takes isolated rows first and dense ones last, and the latter would be short cuts through the mesh */
static PetscErrorCode ChooseRows(Graph *g)
{
  const Pattern *p         = g->pattern;
  PetscReal      counts[2] = {0};

  PetscFunctionBegin;
  PetscCall(PatternGetRowLengths(p, g->degree));
  for (PetscInt e = 0; e < p->remoteCount; e++) g->degree[p->remoteRow[e]]++;
  for (PetscInt i = 0; i < p->rows->n; i++) g->entries += --g->degree[i];
  PetscCall(ReduceSum(p->rows->comm, 1, &g->entries));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscBool isDense = RowIsDense(g->degree[i], p->rows->N, g->entries);

    g->of[i] = g->degree[i] && !isDense ? IN_NO_BALL : 0;
    counts[isDense] += g->degree[i] > 0;
  }
  PetscCall(ReduceSum(p->rows->comm, 2, counts));
  g->rows      = counts[0];
  g->denseRows = counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row draws a ball and a lot by its global index, and the highest lot of a ball is its centre */
static PetscErrorCode ChooseCentres(Graph *g)
{
  const PetscLayout rows           = g->pattern->rows;
  PetscReal         highest[BALLS] = {0};

  PetscFunctionBegin;
  for (int isDecided = 0; isDecided < 2; isDecided++) {
    for (PetscInt i = 0; i < rows->n; i++) {
      const Pair     draw = (PairNoise(rows->rstart + i, 0) + 1) / 2;
      const unsigned ball = (unsigned)(BALLS * draw[0]);

      if (!g->of[i] || draw[1] < highest[ball]) continue;
      highest[ball] = draw[1];
      if (isDecided) g->of[i] ^= (1U << ball) | (1U << (BALLS + ball));
    }
    if (!isDecided) PetscCall(ReduceMax(rows->comm, BALLS, highest));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CollectNeighbours(const Pattern *p, const Membership *restrict of, Membership *restrict around)
{
  for (PetscInt i = 0; i < p->rows->n; i++) {
    Membership below = 0;

    PrefetchAhead(p->column + p->start[i], 1);
    for (PetscInt e = p->start[i], end = p->start[i + 1]; e < end; e++) {
      below |= of[p->column[e]];
      around[p->column[e]] |= of[i];
    }
    around[i] = below;
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) around[p->remoteRow[e]] |= of[p->rows->n + p->remoteGhost[e]];
}

/* Gives this rank's sums over the balls as they are, and adds a layer to each */
KERNEL static PetscErrorCode Grow(Graph *g, Ball *sums)
{
  const Pattern *p = g->pattern;

  PetscFunctionBegin;
  if (p->halo) {
    PetscCall(PetscSFBcastBegin(p->halo, MPI_UINT32_T, g->of, g->of + p->rows->n, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(p->halo, MPI_UINT32_T, g->of, g->of + p->rows->n, MPI_REPLACE));
  }
  CollectNeighbours(p, g->of, g->around);
  *sums = (Ball){0};
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const Membership held = g->of[i] & ALL_BALLS, reached = held | (g->around[i] & ALL_BALLS);

    if (!g->of[i] || !reached) continue;
    const PetscReal count = __builtin_popcount(held);

    sums->volume += count;
    sums->degrees += count * g->degree[i];
    sums->boundary += __builtin_popcount(held & (g->around[i] >> BALLS));
    g->of[i] = reached | (~reached << BALLS);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A ball in a network may have a large boundary, and yet one more row than it has cycles cuts it in two */
static PetscErrorCode MeasureBalls(Graph *g, Ball balls[RADII + 1])
{
  PetscFunctionBegin;
  for (int r = 0; r <= RADII; r++) PetscCall(Grow(g, &balls[r]));
  PetscCall(ReduceSum(g->pattern->rows->comm, 3 * (RADII + 1), (PetscReal *)balls));
  const PetscReal count = PetscMax(balls->volume, 1);

  for (int r = 0; r <= RADII; r++) balls[r] = (Ball){PetscMax(balls[r].volume / count, 1), balls[r].boundary / count, balls[r].degrees / count};
  for (int r = 0; r < RADII; r++) {
    const PetscReal innerEdges = (balls[r].degrees - (balls[r + 1].volume - balls[r].volume)) / 2, cycles = innerEdges - (balls[r].volume - 1);

    balls[r].boundary = PetscMax(PetscMin(balls[r].boundary, cycles + 1), 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By a power law: that between the two nearest radii, or beyond the last ball that since half its radius */
static PetscReal BoundaryOfVolume(const Ball balls[], PetscReal volume)
{
  int r = 1;

  while (r < RADII - 1 && balls[r].volume < volume) r++;
  const Ball      outer = balls[r], inner = balls[outer.volume < volume ? r / 2 : r - 1];
  const PetscReal power = outer.volume > inner.volume ? PetscLogReal(outer.boundary / inner.boundary) / PetscLogReal(outer.volume / inner.volume) : 0;

  return outer.boundary * PetscPowReal(volume / outer.volume, PetscClipInterval(power, 0, 1));
}

PetscErrorCode PatternEstimateFactor(const Pattern *p, Forecast *estimate)
{
  const PetscReal size = p->rows->N;
  Graph           g    = {.pattern = p};
  Ball            balls[RADII + 1];

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(p->rows->n, &g.degree, p->rows->n + p->ghostCount, &g.of, p->rows->n, &g.around));
  PetscCall(ChooseRows(&g));
  PetscCall(ChooseCentres(&g));
  PetscCall(MeasureBalls(&g, balls));
  PetscCall(PetscFree3(g.degree, g.of, g.around));
  *estimate = (Forecast){.known = PETSC_TRUE, .entries = PetscSqr(g.denseRows) / 2, .flops = PetscPowRealInt(g.denseRows, 3) / 3};
  for (PetscInt64 parts = 2; (PetscReal)parts <= g.rows; parts *= 2) {
    const PetscReal count = (PetscReal)parts, front = (1 - 1 / count) * BoundaryOfVolume(balls, g.rows / count); /* large parts end at the body's surface */

    estimate->entries += ENTRIES_PER_SQUARE * count * PetscSqr(front);
    estimate->flops += FLOPS_PER_CUBE * count * PetscPowRealInt(front, 3);
  }
  /* Those of a factor without fill */
  estimate->entries            = PetscMax(estimate->entries, size + g.entries / 2);
  estimate->flops              = PetscMax(estimate->flops, PetscSqr(estimate->entries) / PetscMax(size, 1));
  estimate->suitsMinimumDegree = (PetscBool)(estimate->flops <= MINIMUM_DEGREE_FLOPS * size);
  PetscFunctionReturn(PETSC_SUCCESS);
}
