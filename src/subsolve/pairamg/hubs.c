#include "subsolve/pairamg/hubs.h"
#include "algebra/dense.h"

#define MOST_VECTORS 32 /* their two products then cost about as much as the cycle */
#define MOST_STEPS   20
#define SETTLED      0.05 /* of a vector's energy, that the last step has taken */

PetscErrorCode HubsFind(SymMatrix H, Hubs *hubs, SymMatrix *mesh)
{
  const Pattern *p       = H.pattern;
  const PetscInt n       = p->rows->n;
  PetscReal      sums[2] = {0};
  PetscInt      *lengths;
  PetscBool     *dense;
  PetscLayout    layout;

  PetscFunctionBegin;
  *hubs = (Hubs){.comm = p->rows->comm};
  *mesh = (SymMatrix){0};
  PetscCall(PetscMalloc2(n, &lengths, n, &dense));
  PetscCall(PatternGetRowLengths(p, lengths));
  for (PetscInt e = 0; e < p->remoteCount; e++) lengths[p->remoteRow[e]]++;
  for (PetscInt i = 0; i < n; i++) {
    sums[0] += lengths[i] - 1;
    sums[1] += lengths[i] > 1;
  }
  PetscCall(ReduceSum(hubs->comm, 2, sums));
  for (PetscInt i = 0; i < n; i++) {
    dense[i] = RowIsDense(lengths[i] - 1, sums[1], sums[0]);
    hubs->count += dense[i];
  }
  PetscCall(PetscLayoutCreateFromSizes(hubs->comm, hubs->count, PETSC_DETERMINE, 1, &layout));
  hubs->first = layout->rstart;
  hubs->size  = layout->N;
  PetscCall(PetscLayoutDestroy(&layout));
  if (hubs->size) {
    PetscCall(PetscMalloc1(hubs->count + 1, &hubs->rows));
    for (PetscInt i = 0, k = 0; i < n; i++) {
      if (dense[i]) hubs->rows[k++] = i;
    }
    PetscCall(SymMatrixCombine(1, H, 0, H, 0, mesh));
    PetscCall(SymMatrixIsolate(*mesh, dense));
  }
  PetscCall(PetscFree2(lengths, dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Part by part, since each holds a vector of its own */
static PetscErrorCode Dots(const Hubs *hubs, Block x, Block y, Pair *dots)
{
  PetscFunctionBegin;
  *dots = MakePair(0, 0);
  for (PetscInt i = 0; i < x.rows; i++) *dots += x.values[i] * y.values[i];
  PetscCall(ReduceSum(hubs->comm, 2, (PetscReal *)dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Pair Ratios(Pair a, Pair b)
{
  return MakePair(b[0] != 0 ? a[0] / b[0] : 0, b[1] != 0 ? a[1] / b[1] : 0);
}

static void ClearHubs(const Hubs *hubs, Panels x, PetscInt column)
{
  for (PetscInt k = 0; k < hubs->count; k++) PanelsGetColumn(x, column)[(size_t)hubs->rows[k] * x.width] = MakePair(0, 0);
}

/* Conjugate gradients lower the energy of two vectors, with their values at the hubs held. *start is the energy that they had. */
static PetscErrorCode Relax(const Hubs *hubs, SymMatrix H, BlockOperator cycle, void *context, Block v, Block work, Pair *start)
{
  const Block r = BlockOfColumn(work, 0), p = BlockOfColumn(work, 1), q = BlockOfColumn(work, 2);
  Pair        energy, rho = MakePair(0, 0), next, curvature;

  PetscFunctionBegin;
  PetscCall(SymMatrixMult(H, v, r));
  PetscCall(Dots(hubs, v, r, start));
  PetscCall(BlockZero(p));
  energy = *start;
  for (int step = 0; step < MOST_STEPS; step++) {
    ClearHubs(hubs, PanelsOfBlock(r), 0);
    PetscCall(cycle(context, r, q));
    PetscCall(Dots(hubs, r, q, &next));
    const Pair memory = Ratios(next, rho);

    for (PetscInt i = 0; i < v.rows; i++) p.values[i] = q.values[i] + memory * p.values[i];
    rho = next;
    PetscCall(SymMatrixMult(H, p, q));
    PetscCall(Dots(hubs, p, q, &curvature));
    const Pair length = Ratios(rho, curvature), gain = length * rho;

    for (PetscInt i = 0; i < v.rows; i++) {
      v.values[i] -= length * p.values[i];
      r.values[i] -= length * q.values[i];
    }
    energy -= gain;
    if (!(gain[0] > SETTLED * PetscAbsReal(energy[0])) && !(gain[1] > SETTLED * PetscAbsReal(energy[1]))) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* t = V^T b, for one column */
KERNEL static void Restrict(const Hubs *hubs, Panels b, PetscInt column, Pair *restrict t)
{
  const PetscInt k      = hubs->size;
  const Pair    *own    = PanelsGetColumn(b, column);
  const size_t   stride = b.width;

  for (PetscInt j = 0; j < k; j++) {
    const PetscReal *restrict vector = hubs->vectors + (size_t)j * b.rows;
    Pair sums[2]                     = {MakePair(0, 0), MakePair(0, 0)}; /* two, so that no addition waits for the last */

    for (PetscInt i = 0; i + 1 < b.rows; i += 2) {
      sums[0] += vector[i] * own[i * stride];
      sums[1] += vector[i + 1] * own[(i + 1) * stride];
    }
    t[j] = sums[0] + sums[1] + (b.rows % 2 ? vector[b.rows - 1] * own[(b.rows - 1) * stride] : MakePair(0, 0));
  }
}

PetscErrorCode HubsExtend(SymMatrix H, BlockOperator cycle, void *context, Hubs *hubs)
{
  const PetscInt n = H.pattern->rows->n, k = hubs->size;
  PetscReal      roots[MOST_VECTORS], sizes[MOST_VECTORS * MOST_VECTORS];
  Pair           products[MOST_VECTORS], start;
  Block          v = {0}, work = {0};

  PetscFunctionBegin;
  if (!k || k > MOST_VECTORS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(k * k, &hubs->inverse));
  PetscCall(MallocLarge((size_t)n * k, &hubs->vectors));
  PetscCall(PetscArrayzero(hubs->vectors, (size_t)n * k));
  PetscCall(BlockReserve(&v, n, 1));
  PetscCall(BlockReserve(&work, n, 3));
  for (PetscInt j = 0; j < k; j += 2) {
    const int parts = (int)PetscMin(2, k - j);

    PetscCall(BlockZero(v));
    for (int part = 0; part < parts; part++) {
      const PetscInt own = j + part - hubs->first;

      if (own >= 0 && own < hubs->count) v.values[hubs->rows[own]][part] = 1;
    }
    PetscCall(Relax(hubs, H, cycle, context, v, work, &start));
    BlockSplit(v, parts, hubs->vectors + (size_t)j * n);
    PetscCall(SymMatrixMult(H, v, BlockOfColumn(work, 0)));
    Restrict(hubs, PanelsOfBlock(work), 0, products);
    PetscCall(ReduceSum(hubs->comm, 2 * k, (PetscReal *)products));
    for (int part = 0; part < parts; part++) {
      roots[j + part] = PetscSqrtReal(PetscAbsReal(start[part]));
      for (PetscInt i = 0; i <= j + part; i++) hubs->inverse[i * k + j + part] = hubs->inverse[(j + part) * k + i] = MakePair(products[i][part], 0);
    }
  }
  for (PetscInt e = 0; e < k * k; e++) sizes[e] = roots[e / k] * roots[e % k];
  PetscCall(DenseInvert(hubs->comm, k, sizes, hubs->inverse));
  PetscCall(BlockFree(&v));
  PetscCall(BlockFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += V y, for one column */
KERNEL static void Interpolate(const Hubs *hubs, const Pair *restrict y, Panels x, PetscInt column)
{
  Pair        *own    = PanelsGetColumn(x, column);
  const size_t stride = x.width;

  for (PetscInt i = 0; i < x.rows; i++) {
    Pair sum = own[i * stride];

    for (PetscInt j = 0; j < hubs->size; j++) sum += hubs->vectors[(size_t)j * x.rows + i] * y[j];
    own[i * stride] = sum;
  }
}

PetscErrorCode HubsCorrect(const Hubs *hubs, Panels b, Panels x)
{
  const PetscInt k = hubs->size;
  Pair           t[MOST_VECTORS], y[MOST_VECTORS];

  PetscFunctionBegin;
  for (PetscInt c = 0; hubs->vectors && c < b.count * b.width; c++) {
    Restrict(hubs, b, c, t);
    PetscCall(ReduceSum(hubs->comm, 2 * k, (PetscReal *)t));
    for (PetscInt i = 0; i < k; i++) {
      y[i] = MakePair(0, 0);
      for (PetscInt j = 0; j < k; j++) y[i] += hubs->inverse[i * k + j][0] * t[j];
    }
    ClearHubs(hubs, x, c);
    Interpolate(hubs, y, x, c);
    PetscCall(PetscLogFlops(8.0 * k * b.rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HubsDestroy(Hubs *hubs)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(hubs->rows));
  PetscCall(PetscFree(hubs->vectors));
  PetscCall(PetscFree(hubs->inverse));
  *hubs = (Hubs){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
