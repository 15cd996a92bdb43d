#include "method/schur.h"
#include "algebra/dense.h"

PetscErrorCode SchurReset(Schur *schur)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(schur->inverse));
  PetscCall(BlockFree(&schur->images));
  for (int k = 0; k < 2; k++) PetscCall(BlockFree(&schur->work[k]));
  schur->core = (Core){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = M^-1 r, for an r that is zero in the border's rows. Then so is z. */
static PetscErrorCode ApplyCore(Core core, PetscBool transpose, Block r, Block z)
{
  PetscFunctionBegin;
  PetscCall(core.apply(core.context, transpose, r, z));
  PetscCall(BlockMap(Map2FromPair(core.centre), z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x -= B y, or the same with E^T. The small blocks have a row for each unknown of the border, on every rank. */
static void SubtractColumns(const Border *border, PetscBool transpose, Block y, Block x)
{
  for (PetscInt c = 0; c < x.columns; c++) {
    for (const Link *link = border->links; link < border->links + border->linkCount; link++)
      BlockColumn(x, c)[link->row] -= PairTimes(transpose ? link->e : link->b, BlockColumn(y, c)[link->index]);
  }
}

/* y -= this rank's share of E x, or of B^T x */
static void SubtractRows(const Border *border, PetscBool transpose, Block x, Block y)
{
  for (PetscInt c = 0; c < x.columns; c++) {
    for (const Link *link = border->links; link < border->links + border->linkCount; link++)
      BlockColumn(y, c)[link->index] -= PairTimes(transpose ? link->b : link->e, BlockColumn(x, c)[link->row]);
  }
}

/* The columns of B go through M^-1 a block at a time. Those that are zero, as for output rows, are left out. */
static PetscErrorCode FindImages(Schur *schur, System *system, Block complement)
{
  const Border  *border = &system->border;
  const PetscInt n = system->pairing->rows->n, k = border->size;
  PetscReal     *used;
  PetscInt       count = 0, indices[WIDEST_BLOCK];

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(k, &used));
  for (const Link *link = border->links; link < border->links + border->linkCount; link++) used[link->index] += PairSize(link->b) > 0;
  PetscCall(ReduceSum(SystemComm(system), k, used));
  if (k <= NARROW_BORDER) PetscCall(BlockReserve(&schur->images, n, k));
  if (k <= NARROW_BORDER) PetscCall(BlockZero(schur->images));
  for (PetscInt j = 0; j < k; j++) {
    if (used[j] > 0) indices[count++] = j;
    if (!count || (count < schur->core.width && j < k - 1)) continue;
    for (int w = 0; w < 2; w++) PetscCall(BlockReserve(&schur->work[w], n, count));
    PetscCall(BlockZero(schur->work[0]));
    for (const Link *link = border->links; link < border->links + border->linkCount; link++) {
      for (PetscInt c = 0; c < count; c++) {
        if (link->index == indices[c]) BlockColumn(schur->work[0], c)[link->row] = link->b;
      }
    }
    PetscCall(ApplyCore(schur->core, PETSC_FALSE, schur->work[0], schur->work[1]));
    for (PetscInt c = 0; c < count; c++) {
      SubtractRows(border, PETSC_FALSE, BlockOfColumn(schur->work[1], c), BlockOfColumn(complement, indices[c]));
      if (schur->images.values) PetscCall(BlockCopy(BlockOfColumn(schur->work[1], c), BlockOfColumn(schur->images, indices[c])));
    }
    count = 0;
  }
  PetscCall(PetscFree(used));
  PetscCall(BlockFree(&schur->work[1]));
  PetscCall(ReduceSum(SystemComm(system), 2 * k * k, (PetscReal *)complement.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Schur *schur, System *system, Core core)
{
  const PetscInt k          = system->border.size;
  Block          complement = {0}; /* - E M^-1 B */
  PetscReal     *sizes;

  PetscFunctionBegin;
  PetscCall(SchurReset(schur));
  schur->core = core;
  PetscCall(BlockReserve(&complement, k, k));
  PetscCall(BlockZero(complement));
  PetscCall(FindImages(schur, system, complement));
  PetscCall(PetscMalloc1(k * k, &schur->inverse));
  PetscCall(PetscMalloc1(k * k, &sizes));
  for (PetscInt e = 0; e < k * k; e++) {
    const Pair own = system->border.corner[e], rest = BlockColumn(complement, e % k)[e / k];

    schur->inverse[e] = own + rest;
    sizes[e]          = PairSize(own) + PairSize(rest);
  }
  PetscCall(DenseInvert(SystemComm(system), k, sizes, schur->inverse));
  PetscCall(PetscFree(sizes));
  PetscCall(BlockFree(&complement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums the ranks' shares, and multiplies by the inverse */
static PetscErrorCode SolveBorder(const Schur *schur, System *system, PetscBool transpose, Block shares, Block y)
{
  const PetscInt k = y.rows;

  PetscFunctionBegin;
  PetscCall(ReduceSum(SystemComm(system), 2 * k * y.columns, (PetscReal *)shares.values));
  PetscCall(BlockZero(y));
  for (PetscInt c = 0; c < y.columns; c++) {
    for (PetscInt i = 0; i < k; i++) {
      for (PetscInt j = 0; j < k; j++) BlockColumn(y, c)[i] += PairTimes(schur->inverse[transpose ? j * k + i : i * k + j], BlockColumn(shares, c)[j]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z -= (M^-1 B) y, or for the transpose y -= (M^-1 B)^T z on this rank */
KERNEL static void SubtractImages(Block images, PetscBool transpose, Block y, Block z)
{
  for (PetscInt c = 0; c < z.columns; c++) {
    for (PetscInt j = 0; j < images.columns; j++) {
      const Pair *restrict image = BlockColumn(images, j);
      Pair *restrict column      = BlockColumn(z, c);
      Pair small                 = BlockColumn(y, c)[j];

      for (PetscInt i = 0; transpose && i < z.rows; i++) small -= PairTimes(image[i], column[i]);
      for (PetscInt i = 0; !transpose && i < z.rows; i++) column[i] -= PairTimes(small, image[i]);
      BlockColumn(y, c)[j] = small;
    }
  }
}

PetscErrorCode SchurApply(Schur *schur, System *system, Core core, PetscBool transpose, Block r, Block z)
{
  const Border *border = &system->border;
  Block         shares = {0}, y = {0};

  PetscFunctionBegin;
  if (!border->size) {
    PetscCall(core.apply(core.context, transpose, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (core.apply != schur->core.apply || PairSize(core.centre - schur->core.centre) != 0) PetscCall(Build(schur, system, core));
  PetscCall(BlockReserve(&schur->work[0], r.rows, r.columns));
  const Block     inner  = schur->work[0];
  const PetscBool narrow = (PetscBool)(schur->images.values != NULL);

  PetscCall(BlockReserve(&shares, border->size, r.columns));
  PetscCall(BlockReserve(&y, border->size, r.columns));
  PetscCall(BlockZero(shares));
  PetscCall(BlockCopy(r, inner));
  for (PetscInt c = 0; c < r.columns; c++) {
    for (PetscInt k = 0; k < border->count; k++) {
      BlockColumn(shares, c)[border->first + k] = BlockColumn(r, c)[border->rows[k]];
      BlockColumn(inner, c)[border->rows[k]]    = MakePair(0, 0);
    }
  }
  if (narrow && transpose) SubtractImages(schur->images, transpose, shares, inner);
  else {
    PetscCall(ApplyCore(core, transpose, inner, z));
    SubtractRows(border, transpose, z, shares);
  }
  PetscCall(SolveBorder(schur, system, transpose, shares, y));
  if (narrow && !transpose) SubtractImages(schur->images, transpose, y, z);
  else {
    SubtractColumns(border, transpose, y, inner);
    PetscCall(ApplyCore(core, transpose, inner, z));
  }
  for (PetscInt c = 0; c < r.columns; c++) {
    for (PetscInt k = 0; k < border->count; k++) BlockColumn(z, c)[border->rows[k]] = BlockColumn(y, c)[border->first + k];
  }
  PetscCall(BlockFree(&shares));
  PetscCall(BlockFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
