/*
  The loops of the cycle, for algebra/widths.h. Each loop reads the lower triangle once: it gathers through it, and scatters
  through it to `pending` for the upper one.
*/

/* Inlined into each instruction set's sweep. Separate sums keep a long row from waiting for each addition in turn. */
INLINED void NAME(Gather)(const Entry *restrict e, const Entry *end, int direction, const ITEM *restrict x, ITEM *restrict sum)
{
  PrefetchAhead(end, direction);
  if (end - e >= GROUP) {
    ITEM sums[GROUP] = {*sum};

    for (; end - e >= GROUP; e += GROUP) {
      PrefetchAhead(e, direction);
#pragma GCC unroll 4
      for (int k = 0; k < GROUP; k++) sums[k] += (REAL)e[k].value * x[e[k].column];
    }
    *sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
  for (; e < end; e++) *sum += (REAL)e->value * x[e->column];
}

INLINED void NAME(Scatter)(const Entry *restrict e, const Entry *end, const ITEM *restrict value, int32_t mask, ITEM *restrict pending)
{
  for (; end - e >= GROUP; e += GROUP) {
#pragma GCC unroll 4
    for (int k = 0; k < GROUP; k++) pending[e[k].column & mask] -= (REAL)e[k].value * *value;
  }
  for (; e < end; e++) pending[e->column & mask] -= (REAL)e->value * *value;
}

/* The items of x and pending that as many entries name, further up (1) or down (-1) in the matrix */
INLINED void NAME(PrefetchNeighbours)(const Level *level, const Entry *first, const Entry *end, int direction, const ITEM *x)
{
  if (!FillsCacheLine(ITEM)) return;
  const ptrdiff_t room = direction > 0 ? level->lower + level->lowerCount - end : first - level->lower;

  if (room < ENTRIES_AHEAD) return;
  for (const Entry *e = first; e < end; e++) {
    __builtin_prefetch(x + e[direction * ENTRIES_AHEAD].column);
    __builtin_prefetch((const ITEM *)level->pending + e[direction * ENTRIES_AHEAD].column);
  }
}

/* pending += (what the sweeps leave out of the matrix) x: the remote entries and the shift of the diagonal, negated */
TARGETS static void NAME(AddBoundary)(const Level *level, const void *solution)
{
  const ITEM *x = (const ITEM *)solution, *ghosts = (const ITEM *)level->ghosts;
  ITEM       *pending = (ITEM *)level->pending;

  for (int32_t e = 0; e < level->remoteCount; e++) pending[level->remote[e].row] -= (REAL)level->remote[e].value * ghosts[level->remote[e].column];
  for (int32_t e = 0; e < level->excessCount; e++) pending[level->excess[e].row] += (REAL)level->excess[e].value * x[level->excess[e].row];
}

/*
  A forward Gauss-Seidel sweep. pending comes with -U x for the old x, and leaves with that for the new one. With keep = -1 it
  leaves with their difference, which is the residual.
*/
TARGETS static void NAME(SweepForward)(const Level *level, PetscReal keep, const void *rhs, void *solution)
{
  const int32_t n             = level->n;
  const Row *restrict rows    = level->rows;
  const Entry *restrict first = level->lower;
  const ITEM *restrict b      = (const ITEM *)rhs;
  ITEM *restrict x = (ITEM *)solution, *restrict pending = (ITEM *)level->pending;
  ITEM last = {0}, held = {0}; /* x and pending of the row before */

  for (int32_t i = 0; i < n; i++) {
    const Row    row   = rows[i];
    const Entry *end   = first + row.length;
    const ITEM   old   = pending[i];
    ITEM         value = (b[i] + old) * (REAL)(-1 / row.diagonal);

    PrefetchFour(rows + i, b + i, x + i, pending + i, 1);
    NAME(PrefetchNeighbours)(level, first, end, 1, x);
    NAME(Gather)(first, end, 1, x, &value);
    x[i] = last = -value - (REAL)row.previous * last;
    value       = last * (REAL)row.diagonal;
    if (i) pending[i - 1] = held - (REAL)row.previous * value;
    held = (REAL)keep * old;
    NAME(Scatter)(first, end, &value, NO_RING, pending);
    first = end;
  }
  if (n) pending[n - 1] = held;
}

/* The adjoint sweep. It uses pending up. */
TARGETS static void NAME(SweepBackward)(const Level *level, const void *rhs, void *solution)
{
  const Row *restrict rows  = level->rows;
  const Entry *restrict end = level->lower + level->lowerCount;
  const ITEM *restrict b    = (const ITEM *)rhs;
  ITEM *restrict x = (ITEM *)solution, *restrict pending = (ITEM *)level->pending;
  ITEM last = {0}; /* the row after, and its entry in this column */
  REAL link = 0;

  for (int32_t i = level->n - 1; i >= 0; i--) {
    const Row    row   = rows[i];
    const Entry *first = end - row.length;
    ITEM         sum   = (REAL)row.previous * x[i ? i - 1 : 0];

    PrefetchFour(rows + i, b + i, x + first->column, pending + first->column, -1);
    NAME(PrefetchNeighbours)(level, first, end, -1, x);
    NAME(Gather)(first, end, -1, x, &sum);
    last       = b[i] + pending[i] - (REAL)row.diagonal * sum - link * last;
    link       = row.previous;
    pending[i] = (ITEM){0};
    x[i]       = last * (REAL)(1 / row.diagonal);
    NAME(Scatter)(first, end, &last, NO_RING, pending);
    end = first;
  }
}

/* coarse += P^T pending, which it clears */
TARGETS static void NAME(Restrict)(const Level *level, const Transfer *P, void *coarseRhs)
{
  const Span *restrict span = P->spans, *last = span + P->rows;
  const Entry *restrict e = P->entries;
  ITEM *restrict coarse = (ITEM *)coarseRhs, *restrict pending = (ITEM *)level->pending;

  for (; span < last; span++) {
    const ITEM residual = pending[span->row];

    PrefetchTransfer(P, span, e, pending, sizeof(ITEM));
    pending[span->row] = (ITEM){0};
    for (const Entry *end = e + span->length; e < end; e++) coarse[e->column] += (REAL)e->value * residual;
  }
}

/* x += P coarse */
TARGETS static void NAME(Interpolate)(const Transfer *P, const void *coarseSolution, void *solution)
{
  const Span *restrict span = P->spans, *last = span + P->rows;
  const Entry *restrict e     = P->entries;
  const ITEM *restrict coarse = (const ITEM *)coarseSolution;
  ITEM *restrict x            = (ITEM *)solution;

  for (; span < last; span++) {
    ITEM value = x[span->row];

    PrefetchTransfer(P, span, e, x, sizeof(ITEM));
    for (const Entry *end = e + span->length; e < end; e++) value += (REAL)e->value * coarse[e->column];
    x[span->row] = value;
  }
}

/* On a level with aggregates the transfers are part of the sweeps. This is the forward one from zero, with coarse += P^T (-U x). */
TARGETS static void NAME(SweepDown)(const Level *level, const void *rhs, void *solution, void *coarseRhs)
{
  const int32_t n            = level->n;
  const Row *restrict rows   = level->rows;
  const Entry *restrict e    = level->lower;
  const int32_t *restrict of = level->aggregate;
  const ITEM *restrict b     = (const ITEM *)rhs;
  ITEM *restrict x = (ITEM *)solution, *restrict coarse = (ITEM *)coarseRhs;
  ITEM last = {0};

  for (int32_t i = 0; i < n; i++) {
    const Row    row   = rows[i];
    const Entry *end   = e + row.length;
    ITEM         value = b[i] * (REAL)(-1 / row.diagonal);

    PrefetchFour(rows + i, b + i, x + i, of + i, 1);
    __builtin_prefetch(coarse + of[PetscMin(i + ROWS_AHEAD, n - 1)]);
    NAME(Gather)(e, end, 1, x, &value);
    x[i] = last = -value - (REAL)row.previous * last;
    value       = last * (REAL)row.diagonal;
    coarse[of[i ? i - 1 : 0]] -= (REAL)row.previous * value;
    for (; end - e >= GROUP; e += GROUP) {
#pragma GCC unroll 4
      for (int k = 0; k < GROUP; k++) coarse[of[e[k].column]] -= (REAL)e[k].value * value;
    }
    for (; e < end; e++) coarse[of[e->column]] -= (REAL)e->value * value;
  }
}

/* What AddBoundary() would add to the residual, restricted */
TARGETS static void NAME(RestrictBoundary)(const Level *level, const void *solution, void *coarseRhs)
{
  const ITEM    *x = (const ITEM *)solution, *ghosts = (const ITEM *)level->ghosts;
  const int32_t *of     = level->aggregate;
  ITEM          *coarse = (ITEM *)coarseRhs;

  for (const Triple *e = level->remote; e < level->remote + level->remoteCount; e++) coarse[of[e->row]] -= (REAL)e->value * ghosts[e->column];
  for (const Triple *e = level->excess; e < level->excess + level->excessCount; e++) coarse[of[e->row]] += (REAL)e->value * x[e->row];
}

/*
  The backward sweep from x + P coarse, where x and the ghosts are still those of the way down. Then b - L x is D x, so it
  reads neither b nor the neighbours in x. Only the rows within the bandwidth have anything pending, so a ring holds that and stays in the cache.
*/
TARGETS static void NAME(SweepUp)(const Level *level, const void *coarseSolution, void *solution)
{
  const Row *restrict rows    = level->rows;
  const Entry *restrict end   = level->lower + level->lowerCount;
  const int32_t *restrict of  = level->aggregate;
  const ITEM *restrict coarse = (const ITEM *)coarseSolution, *restrict ghosts = (const ITEM *)level->ghosts;
  ITEM *restrict x = (ITEM *)solution, *restrict pending = (ITEM *)level->pending;
  const int32_t ring = level->ringMask;
  ITEM          last = {0};
  REAL          link = 0;

  for (const Triple *e = level->excess; e < level->excess + level->excessCount; e++)
    x[e->row] += (REAL)(e->value / rows[e->row].diagonal) * (x[e->row] + coarse[of[e->row]]);
  for (const Triple *e = level->remote; e < level->remote + level->remoteCount; e++)
    x[e->row] -= (REAL)(e->value / rows[e->row].diagonal) * (ghosts[e->column] + coarse[of[level->n + e->column]]);
  for (int32_t i = level->n - 1; i >= 0; i--) {
    const Row    row   = rows[i];
    const Entry *first = end - row.length, *e = first;
    ITEM         sums[2] = {(REAL)row.previous * coarse[of[i ? i - 1 : 0]], -x[i]};

    PrefetchFour(rows + i, x + i, of + first->column, end, -1);
    __builtin_prefetch(coarse + of[PetscMax(first->column - ROWS_AHEAD, 0)]);
    for (; end - e >= GROUP; e += GROUP) {
      PrefetchAhead(e, -1);
#pragma GCC unroll 4
      for (int k = 0; k < GROUP; k++) sums[k % 2] += (REAL)e[k].value * coarse[of[e[k].column]];
    }
    for (; e < end; e++) sums[0] += (REAL)e->value * coarse[of[e->column]];
    last              = pending[i & ring] - (REAL)row.diagonal * (sums[0] + sums[1]) - link * last;
    link              = row.previous;
    pending[i & ring] = (ITEM){0};
    x[i]              = last * (REAL)(1 / row.diagonal);
    NAME(Scatter)(first, end, &last, ring, pending);
    end = first;
  }
}

/*
  b -= A x, with the ghosts of x in place. It multiplies differences of x, and takes the rest from the row sums. Else the rounding of the
  entries would swamp the energy of a field that is nearly constant.
*/
TARGETS static void NAME(SubtractProduct)(const Level *level, const void *solution, void *rhs)
{
  const Row *restrict rows = level->rows;
  const Entry *restrict e  = level->lower;
  const ITEM *restrict x = (const ITEM *)solution, *restrict ghosts = (const ITEM *)level->ghosts;
  ITEM *restrict b = (ITEM *)rhs;

  for (int32_t i = 0; i < level->n; i++) {
    const Row     row    = rows[i];
    const int32_t before = i ? i - 1 : 0;
    ITEM          sum    = (REAL)(row.previous * row.diagonal) * (x[i] - x[before]);

    PrefetchFour(rows + i, b + i, x + i, e, 1);
    b[before] -= sum;
    for (const Entry *end = e + row.length; e < end; e++) {
      const ITEM flow = (REAL)(e->value * row.diagonal) * (x[i] - x[e->column]);

      sum += flow;
      b[e->column] -= flow;
    }
    b[i] += sum - (REAL)level->rowSums[i] * x[i];
  }
  for (const Triple *t = level->remote; t < level->remote + level->remoteCount; t++) b[t->row] += (REAL)t->value * (x[t->row] - ghosts[t->column]);
}

/* x holds B b, and the change is B (b - A x). This gives the result of two steps with the weighted B. */
TARGETS static void NAME(AddChange)(const Level *level, void *solution)
{
  const ITEM *restrict change = (const ITEM *)level->change;
  ITEM *restrict x            = (ITEM *)solution;

  for (int32_t i = 0; i < level->n; i++) x[i] = (REAL)(VISIT_WEIGHT * (2 - VISIT_WEIGHT)) * x[i] + (REAL)(VISIT_WEIGHT * VISIT_WEIGHT) * change[i];
}

/* x = (the inverse) b, in double precision: the terms of a weak mode may be far larger than their sum */
TARGETS static void NAME(SolveCoarsest)(const Coarsest *coarsest, const void *rhs, void *solution)
{
  enum {
    LANES = sizeof(ITEM) / sizeof(REAL)
  };
  const PetscReal *entry = coarsest->inverse;
  const REAL      *b     = (const REAL *)rhs;

  for (PetscInt i = 0; i < coarsest->n; i++) {
    PetscReal sums[LANES] = {0};

    for (PetscInt j = 0; j < coarsest->n; j++, entry++) {
#pragma GCC unroll 16
      for (int lane = 0; lane < LANES; lane++) sums[lane] += *entry * b[j * LANES + lane];
    }
    for (int lane = 0; lane < LANES; lane++) ((REAL *)solution)[i * LANES + lane] = (REAL)sums[lane];
  }
}

static const Kernels NAME(kernels) = {sizeof(ITEM) / sizeof(Pair), sizeof(REAL) == sizeof(float),
                                      NAME(AddBoundary),           NAME(SweepForward),
                                      NAME(SweepBackward),         NAME(Restrict),
                                      NAME(Interpolate),           NAME(SweepDown),
                                      NAME(RestrictBoundary),      NAME(SweepUp),
                                      NAME(SubtractProduct),       NAME(AddChange),
                                      NAME(SolveCoarsest)};
