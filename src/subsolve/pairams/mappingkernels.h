/* The products of a mapping on this rank, for algebra/widths.h. x has an item for each slot. */

INLINED void NAME(PrefetchSlots)(const Sparse *M, PetscInt i, const ITEM *x)
{
  if (!FillsCacheLine(ITEM) || M->start[M->rows] - M->start[i + 1] < ENTRIES_AHEAD) return;
  for (PetscInt e = M->start[i]; e < M->start[i + 1]; e++) __builtin_prefetch(x + M->slot[e + ENTRIES_AHEAD]);
}

/* z = y + factor M x, where z may be y */
TARGETS static void NAME(MultAdd)(Sparse M, PetscReal factor, const ITEM *restrict x, const ITEM *y, ITEM *z)
{
  for (PetscInt i = 0; i < M.rows; i++) {
    ITEM sum = {0};

    PrefetchRow(&M, i, y + i);
    NAME(PrefetchSlots)(&M, i, x);
    PrefetchAhead(z + i, 1);
    for (PetscInt e = M.start[i]; e < M.start[i + 1]; e++) sum += M.value[e] * x[M.slot[e]];
    z[i] = y[i] + factor * sum;
  }
}

/* x += factor M^T y */
TARGETS static void NAME(MultTransposeAdd)(Sparse M, PetscReal factor, const ITEM *restrict y, ITEM *restrict x)
{
  for (PetscInt i = 0; i < M.rows; i++) {
    const ITEM own = factor * y[i];

    PrefetchRow(&M, i, y + i);
    NAME(PrefetchSlots)(&M, i, x);
    for (PetscInt e = M.start[i], end = M.start[i + 1]; e < end; e++) x[M.slot[e]] += M.value[e] * own;
  }
}
