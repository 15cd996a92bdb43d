/*
  The loops of the cycle, included once for each width. ITEM is what one row of a vector holds, NAME() makes a name for this
  width and TARGETS gives the instruction sets. Each loop reads the lower triangle once: it gathers through it, and scatters
  through it to `pending` for the upper one.
*/

/* pending += (what the sweeps leave out of the matrix) x: the remote entries and the raising of the diagonal, negated */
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
    ITEM         value = (b[i] + old) * (1 / row.diagonal);

    for (const Entry *e = first; e < end; e++) value -= (PetscReal)e->value * x[e->column];
    x[i] = last = value - (PetscReal)row.previous * last;
    value       = last * row.diagonal;
    if (i) pending[i - 1] = held - (PetscReal)row.previous * value;
    held = keep * old;
    for (; first < end; first++) pending[first->column] -= (PetscReal)first->value * value;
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

    for (const Entry *e = first; e < end; e++) sum += (PetscReal)e->value * x[e->column];
    last       = b[i] + pending[i] - row.diagonal * sum - link * last;
    link       = row.previous;
    pending[i] = (ITEM){0};
    x[i]       = last * (1 / row.diagonal);
    for (const Entry *e = first; e < end; e++) pending[e->column] -= (PetscReal)e->value * last;
    end = first;
  }
}

/* coarse += P^T pending, which it clears */
TARGETS static void NAME(Restrict)(const Level *level, void *coarseRhs)
{
  const int32_t *restrict start = level->interpolation.start, n = level->n;
  const Entry *restrict entries = level->interpolation.entries;
  ITEM *restrict coarse = (ITEM *)coarseRhs, *restrict pending = (ITEM *)level->pending;

  for (int32_t i = 0; i < n; i++) {
    const ITEM residual = pending[i];

    pending[i] = (ITEM){0};
    for (int32_t e = start[i]; e < start[i + 1]; e++) coarse[entries[e].column] += (PetscReal)entries[e].value * residual;
  }
}

/* x += P coarse */
TARGETS static void NAME(Interpolate)(const Level *level, const void *coarseSolution, void *solution)
{
  const int32_t *restrict start = level->interpolation.start, n = level->n;
  const Entry *restrict entries = level->interpolation.entries;
  const ITEM *restrict coarse   = (const ITEM *)coarseSolution;
  ITEM *restrict x              = (ITEM *)solution;

  for (int32_t i = 0; i < n; i++) {
    ITEM value = x[i];

    for (int32_t e = start[i]; e < start[i + 1]; e++) value += (PetscReal)entries[e].value * coarse[entries[e].column];
    x[i] = value;
  }
}

static const Kernels NAME(kernels) = {sizeof(ITEM) / sizeof(Pair), NAME(AddBoundary), NAME(SweepForward),
                                      NAME(SweepBackward),         NAME(Restrict),    NAME(Interpolate)};

#undef ITEM
#undef NAME
#undef TARGETS
