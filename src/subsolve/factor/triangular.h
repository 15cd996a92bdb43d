/*
  The two triangular solves with a supernodal factor, four of its columns at a time, for algebra/widths.h. CHOLMOD's own solves go
  through the level 3 BLAS, which copies the factor into its packed format and so makes two columns cost as much as two solves.
*/

TARGETS static void NAME(SolveForward)(const cholmod_factor *L, ITEM *restrict x, ITEM *restrict front)
{
  for (size_t s = 0; s < L->nsuper; s++) {
    const Supernode node = GetSupernode(L, s);
    const int64_t   h    = node.height;

    for (int64_t i = 0; i < h; i++) front[i] = x[node.rows[i]];
    for (int64_t j = 0; j < node.width; j += 4) {
      const int64_t end = PetscMin(j + 4, node.width), full = end == j + 4;
      const double *l = node.values + j * h;

      for (int64_t k = j; k < end; k++) {
        const double *column = node.values + k * h;
        const ITEM    xk = front[k] = front[k] / column[k];

        for (int64_t i = k + 1; i < (full ? end : h); i++) front[i] -= column[i] * xk;
      }
      if (full) {
        const ITEM x0 = front[j], x1 = front[j + 1], x2 = front[j + 2], x3 = front[j + 3];

        for (int64_t i = end; i < h; i++) front[i] = front[i] - l[i] * x0 - l[h + i] * x1 - l[2 * h + i] * x2 - l[3 * h + i] * x3;
      }
    }
    for (int64_t i = 0; i < h; i++) x[node.rows[i]] = front[i];
  }
}

TARGETS static void NAME(SolveBackward)(const cholmod_factor *L, ITEM *restrict x, ITEM *restrict front)
{
  for (size_t s = L->nsuper; s-- > 0;) {
    const Supernode node = GetSupernode(L, s);
    const int64_t   h    = node.height;

    for (int64_t i = 0; i < h; i++) front[i] = x[node.rows[i]];
    for (int64_t j = (node.width - 1) / 4 * 4; j >= 0; j -= 4) {
      const int64_t end = PetscMin(j + 4, node.width), full = end == j + 4;
      const double *l = node.values + j * h;

      if (full) {
        ITEM x0 = front[j], x1 = front[j + 1], x2 = front[j + 2], x3 = front[j + 3];

        for (int64_t i = end; i < h; i++) {
          x0 -= l[i] * front[i];
          x1 -= l[h + i] * front[i];
          x2 -= l[2 * h + i] * front[i];
          x3 -= l[3 * h + i] * front[i];
        }
        front[j]     = x0;
        front[j + 1] = x1;
        front[j + 2] = x2;
        front[j + 3] = x3;
      }
      for (int64_t k = end - 1; k >= j; k--) {
        const double *column = node.values + k * h;
        ITEM          xk     = front[k];

        for (int64_t i = k + 1; i < (full ? end : h); i++) xk -= column[i] * front[i];
        front[k] = xk / column[k];
      }
    }
    for (int64_t i = 0; i < node.width; i++) x[node.rows[i]] = front[i];
  }
}
