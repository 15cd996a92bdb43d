/* The products of a mapping on this rank, for algebra/widths.h. x has an item for each slot. */

/* z = y + M x, where z may be y */
TARGETS static void NAME(MultAdd)(Sparse M, const ITEM *restrict x, const ITEM *y, ITEM *z)
{
  for (PetscInt i = 0; i < M.rows; i++) {
    ITEM sum = {0};

    PrefetchRow(&M, i, y + i);
    PrefetchAhead(z + i, 1);
    for (PetscInt e = M.start[i]; e < M.start[i + 1]; e++) sum += M.value[e] * x[M.slot[e]];
    z[i] = y[i] + sum;
  }
}

/* x += M^T y */
TARGETS static void NAME(MultTransposeAdd)(Sparse M, const ITEM *restrict y, ITEM *restrict x)
{
  for (PetscInt i = 0; i < M.rows; i++) {
    PrefetchRow(&M, i, y + i);
    for (PetscInt e = M.start[i], end = M.start[i + 1]; e < end; e++) x[M.slot[e]] += M.value[e] * y[i];
  }
}
