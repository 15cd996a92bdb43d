/*
  The loops of the cycle, for algebra/widths.h. Each loop reads the lower triangle once: it gathers through it, and scatters
  through it to `pending` for the upper one.
*/

/* Inlined into each instruction set's sweep. Separate sums keep a long row from waiting for each addition in turn. */
static inline __attribute__((always_inline)) void NAME(Gather)(const Entry *restrict e, const Entry *end, const ITEM *restrict x, ITEM *restrict sum)
{
  if (end - e >= GROUP) {
    ITEM sums[GROUP] = {*sum};

    for (; end - e >= GROUP; e += GROUP) {
#pragma GCC unroll 4
      for (int k = 0; k < GROUP; k++) sums[k] += (PetscReal)e[k].value * x[e[k].column];
    }
    *sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
  for (; e < end; e++) *sum += (PetscReal)e->value * x[e->column];
}

static inline __attribute__((always_inline)) void NAME(Scatter)(const Entry *restrict e, const Entry *end, const ITEM *restrict value, ITEM *restrict pending)
{
  for (; end - e >= GROUP; e += GROUP) {
#pragma GCC unroll 4
    for (int k = 0; k < GROUP; k++) pending[e[k].column] -= (PetscReal)e[k].value * *value;
  }
  for (; e < end; e++) pending[e->column] -= (PetscReal)e->value * *value;
}

/* pending += (what the sweeps leave out of the matrix) x: the remote entries and the shift of the diagonal, negated */
TARGETS static void NAME(AddBoundary)(const Level *level, const void *solution)
{
  const ITEM *x = (const ITEM *)solution, *ghosts = (const ITEM *)level->ghosts;
  ITEM       *pending = (ITEM *)level->pending;

  for (int32_t e = 0; e < level->remoteCount; e++) pending[level->remote[e].row] -= level->remote[e].value * ghosts[level->remote[e].column];
  for (int32_t e = 0; e < level->excessCount; e++) pending[level->excess[e].row] += level->excess[e].value * x[level->excess[e].row];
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
    ITEM         value = (b[i] + old) * (-1 / row.diagonal);

    NAME(Gather)(first, end, x, &value);
    x[i] = last = -value - (PetscReal)row.previous * last;
    value       = last * row.diagonal;
    if (i) pending[i - 1] = held - (PetscReal)row.previous * value;
    held = keep * old;
    NAME(Scatter)(first, end, &value, pending);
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
  ITEM      last = {0}; /* the row after, and its entry in this column */
  PetscReal link = 0;

  for (int32_t i = level->n - 1; i >= 0; i--) {
    const Row    row   = rows[i];
    const Entry *first = end - row.length;
    ITEM         sum   = (PetscReal)row.previous * x[i ? i - 1 : 0];

    NAME(Gather)(first, end, x, &sum);
    last       = b[i] + pending[i] - row.diagonal * sum - link * last;
    link       = row.previous;
    pending[i] = (ITEM){0};
    x[i]       = last * (1 / row.diagonal);
    NAME(Scatter)(first, end, &last, pending);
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

    pending[span->row] = (ITEM){0};
    for (const Entry *end = e + span->length; e < end; e++) coarse[e->column] += (PetscReal)e->value * residual;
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

    for (const Entry *end = e + span->length; e < end; e++) value += (PetscReal)e->value * coarse[e->column];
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
    ITEM         value = b[i] * (-1 / row.diagonal);

    NAME(Gather)(e, end, x, &value);
    x[i] = last = -value - (PetscReal)row.previous * last;
    value       = last * row.diagonal;
    coarse[of[i ? i - 1 : 0]] -= (PetscReal)row.previous * value;
    for (; end - e >= GROUP; e += GROUP) {
#pragma GCC unroll 4
      for (int k = 0; k < GROUP; k++) coarse[of[e[k].column]] -= (PetscReal)e[k].value * value;
    }
    for (; e < end; e++) coarse[of[e->column]] -= (PetscReal)e->value * value;
  }
}

/* What AddBoundary() would add to the residual, restricted */
TARGETS static void NAME(RestrictBoundary)(const Level *level, const void *solution, void *coarseRhs)
{
  const ITEM    *x = (const ITEM *)solution, *ghosts = (const ITEM *)level->ghosts;
  const int32_t *of     = level->aggregate;
  ITEM          *coarse = (ITEM *)coarseRhs;

  for (const Triple *e = level->remote; e < level->remote + level->remoteCount; e++) coarse[of[e->row]] -= e->value * ghosts[e->column];
  for (const Triple *e = level->excess; e < level->excess + level->excessCount; e++) coarse[of[e->row]] += e->value * x[e->row];
}

/*
  The backward sweep from x + P coarse, where x and the ghosts are still those of the way down. Then b - L x is D x, so it
  reads neither b nor the neighbours in x.
*/
TARGETS static void NAME(SweepUp)(const Level *level, const void *coarseSolution, void *solution)
{
  const Row *restrict rows    = level->rows;
  const Entry *restrict end   = level->lower + level->lowerCount;
  const int32_t *restrict of  = level->aggregate;
  const ITEM *restrict coarse = (const ITEM *)coarseSolution, *restrict ghosts = (const ITEM *)level->ghosts;
  ITEM *restrict x = (ITEM *)solution, *restrict pending = (ITEM *)level->pending;
  ITEM      last = {0};
  PetscReal link = 0;

  for (const Triple *e = level->remote; e < level->remote + level->remoteCount; e++)
    pending[e->row] -= e->value * (ghosts[e->column] + coarse[of[level->n + e->column]]);
  for (const Triple *e = level->excess; e < level->excess + level->excessCount; e++) pending[e->row] += e->value * (x[e->row] + coarse[of[e->row]]);
  for (int32_t i = level->n - 1; i >= 0; i--) {
    const Row    row   = rows[i];
    const Entry *first = end - row.length, *e = first;
    ITEM         sums[2] = {(PetscReal)row.previous * coarse[of[i ? i - 1 : 0]], -x[i]};

    for (; end - e >= GROUP; e += GROUP) {
#pragma GCC unroll 4
      for (int k = 0; k < GROUP; k++) sums[k % 2] += (PetscReal)e[k].value * coarse[of[e[k].column]];
    }
    for (; e < end; e++) sums[0] += (PetscReal)e->value * coarse[of[e->column]];
    last       = pending[i] - row.diagonal * (sums[0] + sums[1]) - link * last;
    link       = row.previous;
    pending[i] = (ITEM){0};
    x[i]       = last * (1 / row.diagonal);
    NAME(Scatter)(first, end, &last, pending);
    end = first;
  }
}

static const Kernels NAME(kernels) = {sizeof(ITEM) / sizeof(Pair), NAME(AddBoundary), NAME(SweepForward),     NAME(SweepBackward), NAME(Restrict),
                                      NAME(Interpolate),           NAME(SweepDown),   NAME(RestrictBoundary), NAME(SweepUp)};
