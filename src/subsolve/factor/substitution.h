/* The solve with simplicial factors, for algebra/widths.h. */

#define LANES (sizeof(ITEM) / sizeof(PetscReal))

INLINED void NAME(MultiplyByI)(ITEM *x)
{
  const ITEM before = *x;

#pragma GCC unroll 8
  for (size_t k = 0; k < LANES; k++) (*x)[k] = before[k ^ 1];
#pragma GCC unroll 8
  for (size_t k = 0; k < LANES; k += 2) (*x)[k] = -(*x)[k];
}

/* b and x are columns of n pairs, as many as an item has. The real kind has U in the first part of its entries, and L in the second. */
TARGETS static void NAME(Substitute)(const Simplicial *f, PetscBool transpose, const Pair b[], ITEM *restrict y, Pair x[])
{
  const Pair *const forward = transpose ? f->upper : f->lower, *const backward = transpose ? f->lower : f->upper;
  const size_t *const   start = f->start;
  const PetscInt *const index = f->index, *const order = f->order;
  const size_t    n = (size_t)f->n, forwardPart = !transpose, backwardPart = transpose;
  const PetscBool isReal = (PetscBool)(f->kind == SIMPLICIAL_REAL);

  for (size_t i = 0; i < n; i++) {
#pragma GCC unroll 4
    for (size_t c = 0; c < LANES / 2; c++) ((Pair *)(y + i))[c] = b[c * n + (size_t)order[i]];
  }
  for (size_t i = 0; i < n; i++) {
    const ITEM own    = y[i];
    ITEM       turned = own;

    NAME(MultiplyByI)(&turned);
    if (isReal) {
      for (size_t e = start[i]; e < start[i + 1]; e++) y[index[e]] -= forward[e][forwardPart] * own;
    } else {
      for (size_t e = start[i]; e < start[i + 1]; e++) y[index[e]] -= forward[e][0] * own + forward[e][1] * turned;
    }
  }
  for (size_t i = n; i-- > 0;) {
    ITEM byReal = f->inversePivots[i][0] * y[i], byImaginary = f->inversePivots[i][1] * y[i];

    if (isReal) {
      for (size_t e = start[i + 1]; e-- > start[i];) byReal -= backward[e][backwardPart] * y[index[e]];
    } else {
      for (size_t e = start[i + 1]; e-- > start[i];) {
        byReal -= backward[e][0] * y[index[e]];
        byImaginary -= backward[e][1] * y[index[e]];
      }
      NAME(MultiplyByI)(&byImaginary);
      byReal += byImaginary;
    }
    y[i] = byReal;
#pragma GCC unroll 4
    for (size_t c = 0; c < LANES / 2; c++) x[c * n + (size_t)order[i]] = MakePair(byReal[2 * c], byReal[2 * c + 1]);
  }
}

#undef LANES
