/* CHOLMOD, on one rank. */
#include "subsolve/factor/factor.h"

#if !defined(PETSC_HAVE_SUITESPARSE)
const FactorPackage FactorCholmod = {0};
#else
  #include <cholmod.h>

typedef struct {
  cholmod_common  common;
  cholmod_factor *L;
  cholmod_dense  *B, *X, *Y, *E; /* for many columns */
  Block           permuted, front;
} Cholmod;

static PetscErrorCode CheckStatus(const Cholmod *c)
{
  PetscFunctionBegin;
  PetscCheck(c->common.status != CHOLMOD_OUT_OF_MEMORY, PETSC_COMM_SELF, PETSC_ERR_MEM,
             "The Cholesky factor does not fit in memory. Use -splitting_pc_type pairamg, or more nodes");
  PetscCheck(c->common.status >= CHOLMOD_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "CHOLMOD failed with status %d", c->common.status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Our lower triangle by rows is CHOLMOD's upper one by columns */
static PetscErrorCode CreateSparse(Cholmod *c, SymMatrix H, cholmod_sparse **A)
{
  const Pattern *p = H.pattern;
  int64_t       *start, *row, count = 0;
  double        *value;

  PetscFunctionBegin;
  *A = cholmod_l_allocate_sparse((size_t)p->rows->n, (size_t)p->rows->n, PatternLength(p), 1, 1, 1, CHOLMOD_REAL, &c->common);
  PetscCall(CheckStatus(c));
  start = (int64_t *)(*A)->p;
  row   = (int64_t *)(*A)->i;
  value = (double *)(*A)->x;
  for (PetscInt i = 0; i < p->rows->n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++, count++) {
      row[count]   = p->column[e];
      value[count] = H.lower[e];
    }
    row[count]   = i;
    value[count] = H.diagonal[i];
    start[i + 1] = ++count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(Mat F, SymMatrix H, void **context)
{
  Cholmod        *c;
  cholmod_sparse *A = NULL;

  PetscFunctionBegin;
  PetscCheck(!H.pattern->halo, PetscObjectComm((PetscObject)F), PETSC_ERR_SUP, "CHOLMOD works on one rank only. Name no package, or mumps");
  PetscCall(PetscNew(&c));
  *context = c;
  cholmod_l_start(&c->common);
  c->common.print                      = 0;
  c->common.supernodal                 = CHOLMOD_SUPERNODAL;
  c->common.quick_return_if_not_posdef = 1;
  PetscCall(CreateSparse(c, H, &A));
  c->L = cholmod_l_analyze(A, &c->common);
  PetscCall(CheckStatus(c));
  cholmod_l_free_sparse(&A, &c->common);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(void *context, SymMatrix H, PetscLogDouble *entries, MatFactorError *error)
{
  Cholmod        *c = (Cholmod *)context;
  cholmod_sparse *A = NULL;

  PetscFunctionBegin;
  PetscCall(CreateSparse(c, H, &A));
  cholmod_l_factorize(A, c->L, &c->common);
  PetscCall(CheckStatus(c));
  *error   = c->L->minor < c->L->n ? MAT_FACTOR_NUMERIC_ZEROPIVOT : MAT_FACTOR_NOERROR;
  *entries = c->common.lnz;
  cholmod_l_free_sparse(&A, &c->common);
  cholmod_l_free_work(&c->common);
  PetscCall(PetscLogFlops(c->common.fl));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A supernode: a dense trapezoid by columns, with the rows that it touches */
typedef struct {
  const double  *values;
  const int64_t *rows;
  int64_t        height, width;
} Supernode;

static inline Supernode GetSupernode(const cholmod_factor *L, size_t s)
{
  const int64_t *first = (const int64_t *)L->super, *rowStart = (const int64_t *)L->pi, *valueStart = (const int64_t *)L->px;

  return (Supernode){(const double *)L->x + valueStart[s], (const int64_t *)L->s + rowStart[s], rowStart[s + 1] - rowStart[s], first[s + 1] - first[s]};
}

/*
  The two triangular solves for one pair, four columns of a supernode at a time. CHOLMOD's own go through the level 3 BLAS,
  which copies the factor into its packed format and so makes two columns cost as much as two solves.
*/
KERNEL static void SolveForward(const cholmod_factor *L, Pair *restrict x, Pair *restrict front)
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
        const Pair    xk = front[k] = front[k] / column[k];

        for (int64_t i = k + 1; i < (full ? end : h); i++) front[i] -= column[i] * xk;
      }
      if (full) {
        const Pair x0 = front[j], x1 = front[j + 1], x2 = front[j + 2], x3 = front[j + 3];

        for (int64_t i = end; i < h; i++) front[i] = front[i] - l[i] * x0 - l[h + i] * x1 - l[2 * h + i] * x2 - l[3 * h + i] * x3;
      }
    }
    for (int64_t i = 0; i < h; i++) x[node.rows[i]] = front[i];
  }
}

KERNEL static void SolveBackward(const cholmod_factor *L, Pair *restrict x, Pair *restrict front)
{
  for (size_t s = L->nsuper; s-- > 0;) {
    const Supernode node = GetSupernode(L, s);
    const int64_t   h    = node.height;

    for (int64_t i = 0; i < h; i++) front[i] = x[node.rows[i]];
    for (int64_t j = (node.width - 1) / 4 * 4; j >= 0; j -= 4) {
      const int64_t end = PetscMin(j + 4, node.width), full = end == j + 4;
      const double *l = node.values + j * h;

      if (full) {
        Pair x0 = front[j], x1 = front[j + 1], x2 = front[j + 2], x3 = front[j + 3];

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
        Pair          xk     = front[k];

        for (int64_t i = k + 1; i < (full ? end : h); i++) xk -= column[i] * front[i];
        front[k] = xk / column[k];
      }
    }
    for (int64_t i = 0; i < node.width; i++) x[node.rows[i]] = front[i];
  }
}

static PetscErrorCode SolvePair(Cholmod *c, PetscInt n, const Pair b[], Pair x[])
{
  const int64_t *permutation = (const int64_t *)c->L->Perm;

  PetscFunctionBegin;
  PetscCall(BlockReserve(&c->permuted, n, 1));
  PetscCall(BlockReserve(&c->front, n, 1));
  for (PetscInt i = 0; i < n; i++) c->permuted.values[i] = b[permutation[i]];
  SolveForward(c->L, c->permuted.values, c->front.values);
  SolveBackward(c->L, c->permuted.values, c->front.values);
  for (PetscInt i = 0; i < n; i++) x[permutation[i]] = c->permuted.values[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveMany(Cholmod *c, Block b, Block x)
{
  const size_t n = (size_t)b.rows, columns = 2 * (size_t)b.columns;

  PetscFunctionBegin;
  cholmod_l_ensure_dense(&c->B, n, columns, n, CHOLMOD_REAL, &c->common);
  PetscCall(CheckStatus(c));
  BlockSplit(b, 2, (double *)c->B->x);
  cholmod_l_solve2(CHOLMOD_A, c->L, c->B, NULL, &c->X, NULL, &c->Y, &c->E, &c->common);
  PetscCall(CheckStatus(c));
  BlockJoin((const double *)c->X->x, 2, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(void *context, Block b, Block x)
{
  Cholmod *c = (Cholmod *)context;

  PetscFunctionBegin;
  if (b.columns > 2) PetscCall(SolveMany(c, b, x));
  else {
    for (PetscInt k = 0; k < b.columns; k++) PetscCall(SolvePair(c, b.rows, BlockColumn(b, k), BlockColumn(x, k)));
  }
  PetscCall(PetscLogFlops(8.0 * b.columns * c->common.lnz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *context)
{
  Cholmod        *c       = (Cholmod *)context;
  cholmod_dense **dense[] = {&c->B, &c->X, &c->Y, &c->E};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(dense); k++) cholmod_l_free_dense(dense[k], &c->common);
  cholmod_l_free_factor(&c->L, &c->common);
  cholmod_l_finish(&c->common);
  PetscCall(BlockFree(&c->permuted));
  PetscCall(BlockFree(&c->front));
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const FactorPackage FactorCholmod = {MATSOLVERCHOLMOD, Analyse, Factor, Solve, Destroy};
#endif
