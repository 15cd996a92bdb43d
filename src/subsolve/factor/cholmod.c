/* CHOLMOD, on one rank. */
#include "subsolve/factor/factor.h"
#include "found/cholmod.h"

#if !TSCSP_HAVE_CHOLMOD
const FactorPackage FactorCholmod = {0};

PetscErrorCode CholmodForecast(PETSC_UNUSED PetscObject owner, PETSC_UNUSED SymMatrix H)
{
  return PETSC_SUCCESS;
}
#else
  #include <cholmod.h>

  #define CLEAR_PIVOT 1e-3 /* rounding leaves less of a zero pivot, up to a contrast of 1e12 */

typedef struct {
  cholmod_common  common;
  cholmod_factor *L;
  Block           work;
  PetscBool       outOfMemory;
} Cholmod;

/* Call it after each function of CHOLMOD's. A lack of memory is no error. */
static PetscErrorCode NoteStatus(Cholmod *c)
{
  PetscFunctionBegin;
  c->outOfMemory = (PetscBool)(c->common.status == CHOLMOD_OUT_OF_MEMORY || c->common.status == CHOLMOD_TOO_LARGE);
  PetscCheck(c->outOfMemory || c->common.status >= CHOLMOD_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "CHOLMOD failed with status %d", c->common.status);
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
  PetscCall(NoteStatus(c));
  if (c->outOfMemory) PetscFunctionReturn(PETSC_SUCCESS);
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

static PetscErrorCode Create(PetscObject owner, SymMatrix H, void **context)
{
  Cholmod *c;

  PetscFunctionBegin;
  PetscCheck(!H.pattern->halo, PetscObjectComm(owner), PETSC_ERR_SUP, "CHOLMOD works on one rank only. Name no package, or mumps");
  PetscCall(PetscNew(&c));
  *context = c;
  cholmod_l_start(&c->common);
  c->common.print      = 0;
  c->common.supernodal = CHOLMOD_SUPERNODAL;
  /* Fewer zeros in the supernodes than by default, since we solve many times with one factor */
  c->common.zrelax[1] = 0.05;
  c->common.zrelax[2] = 0.005;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindStructure(Cholmod *c, SymMatrix H)
{
  const PetscInt *known = H.pattern->forecast.order, n = H.pattern->rows->n;
  cholmod_sparse *A     = NULL;
  int64_t        *order = NULL;

  PetscFunctionBegin;
  if (known) {
    PetscCall(PetscMalloc1(n, &order));
    for (PetscInt k = 0; k < n; k++) order[k] = known[k];
    c->common.nmethods           = 1;
    c->common.method[0].ordering = CHOLMOD_GIVEN;
  }
  PetscCall(CreateSparse(c, H, &A));
  if (!c->outOfMemory) c->L = cholmod_l_analyze_p(A, (void *)order, NULL, 0, &c->common);
  PetscCall(NoteStatus(c));
  cholmod_l_free_sparse(&A, &c->common);
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(PetscObject owner, const SymMatrix H[], void **context)
{
  PetscFunctionBegin;
  PetscCall(Create(owner, *H, context));
  PetscCall(FindStructure((Cholmod *)*context, *H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside the factor, CHOLMOD takes the largest update of a supernode, and two copies of the matrix */
static PetscErrorCode AllocateFactor(Cholmod *c, const Pattern *p, PetscReal budget, Room *room)
{
  const PetscReal factor = (PetscReal)(c->L->xsize + c->L->maxcsize) * sizeof(double), copies = 2.0 * PatternLength(p) * (sizeof(double) + sizeof(int64_t));

  PetscFunctionBegin;
  PetscCall(RoomFind(p->rows->comm, (MemoryRequest){.bytes = factor + copies + SOLVE_BYTES * p->rows->n, .budget = budget, .callsBLAS = PETSC_TRUE}, room));
  c->outOfMemory = (PetscBool)!RoomSuffices(*room);
  if (c->outOfMemory) PetscFunctionReturn(PETSC_SUCCESS);
  cholmod_l_change_factor(CHOLMOD_REAL, 1, 1, 1, 1, c->L, &c->common);
  PetscCall(NoteStatus(c));
  if (!c->outOfMemory) PreferHugePages(c->L->x, c->L->xsize * sizeof(double));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the OpenMP runtime, if CHOLMOD has one */
extern int  omp_get_max_threads(void) __attribute__((weak));
extern int  omp_get_max_active_levels(void) __attribute__((weak));
extern void omp_set_max_active_levels(int levels) __attribute__((weak));

/* Older CHOLMODs start four threads for each small loop, even where the user has asked for one */
static void FactorWithinThreadLimit(cholmod_sparse *A, Cholmod *c)
{
  const int single = omp_get_max_threads && omp_get_max_active_levels && omp_set_max_active_levels && omp_get_max_threads() == 1;
  const int levels = single ? omp_get_max_active_levels() : 0;

  if (single) omp_set_max_active_levels(0);
  cholmod_l_factorize(A, c->L, &c->common);
  if (single) omp_set_max_active_levels(levels);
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

/* The pivot at which the factorisation has stopped, relative to its diagonal entry. CHOLMOD leaves the columns before it complete. */
static PetscReal GetFailedPivot(const cholmod_factor *L, SymMatrix H)
{
  const int64_t   row = (int64_t)L->minor, *first = (const int64_t *)L->super;
  const PetscReal diagonal = H.diagonal[((const int64_t *)L->Perm)[row]];
  PetscReal       pivot    = diagonal;

  for (size_t s = 0; s < L->nsuper && first[s] < row; s++) {
    const Supernode node  = GetSupernode(L, s);
    int64_t         place = 0;

    while (place < node.height && node.rows[place] != row) place++;
    for (int64_t j = 0; place < node.height && j < node.width && first[s] + j < row; j++) pivot -= PetscSqr(node.values[j * node.height + place]);
  }
  return diagonal != 0 ? pivot / PetscAbsReal(diagonal) : 0;
}

static PetscErrorCode Factor(void *context, const SymMatrix H[], PetscReal budget, FactorOutcome *outcome)
{
  Cholmod        *c = (Cholmod *)context;
  cholmod_sparse *A = NULL;

  PetscFunctionBegin;
  *outcome = (FactorOutcome){.error = MAT_FACTOR_OUTMEMORY};
  if (!c->outOfMemory && !c->L->x) PetscCall(AllocateFactor(c, H->pattern, budget, &outcome->room));
  if (!c->outOfMemory) PetscCall(CreateSparse(c, *H, &A));
  if (c->outOfMemory) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  FactorWithinThreadLimit(A, c);
  PetscCall(PetscFPTrapPop());
  PetscCall(NoteStatus(c));
  cholmod_l_free_sparse(&A, &c->common);
  cholmod_l_free_work(&c->common);
  if (c->outOfMemory) PetscFunctionReturn(PETSC_SUCCESS);
  outcome->error          = c->L->minor < c->L->n ? MAT_FACTOR_NUMERIC_ZEROPIVOT : MAT_FACTOR_NOERROR;
  outcome->entries        = c->common.lnz;
  outcome->negativePivots = outcome->error && GetFailedPivot(c->L, *H) < -CLEAR_PIVOT;
  PetscCall(PetscLogFlops(c->common.fl));
  PetscFunctionReturn(PETSC_SUCCESS);
}

  #define KERNELS "subsolve/factor/triangular.h"
  #include "algebra/widths.h"

static PetscErrorCode Solve(void *context, Block b, Block x)
{
  Cholmod       *c           = (Cholmod *)context;
  const int64_t *permutation = (const int64_t *)c->L->Perm;
  const PetscInt room        = b.columns > 1 ? PANEL_PAIRS : 1;
  Pair          *permuted, *front;

  PetscFunctionBegin;
  if (c->work.columns < 2 * room) PetscCall(BlockReserve(&c->work, b.rows + PANEL_PAIRS, 2 * room));
  permuted = AlignToPanel(c->work.values);
  front    = AlignToPanel(BlockColumn(c->work, room));
  for (PetscInt first = 0; first < b.columns; first += PANEL_PAIRS) {
    const PetscInt count = PetscMin(PANEL_PAIRS, b.columns - first), width = count > 1 ? PANEL_PAIRS : 1;

    for (PetscInt i = 0; i < b.rows; i++) {
      for (PetscInt k = 0; k < width; k++) permuted[(size_t)i * width + k] = k < count ? BlockColumn(b, first + k)[permutation[i]] : MakePair(0, 0);
    }
    if (width == 1) {
      SolveForwardForPairs(c->L, permuted, front);
      SolveBackwardForPairs(c->L, permuted, front);
    } else {
      SolveForwardForPanels(c->L, (Panel *)permuted, (Panel *)front);
      SolveBackwardForPanels(c->L, (Panel *)permuted, (Panel *)front);
    }
    for (PetscInt i = 0; i < b.rows; i++) {
      for (PetscInt k = 0; k < count; k++) BlockColumn(x, first + k)[permutation[i]] = permuted[(size_t)i * width + k];
    }
  }
  PetscCall(PetscLogFlops(8.0 * b.columns * c->common.lnz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *context)
{
  Cholmod *c = (Cholmod *)context;

  PetscFunctionBegin;
  cholmod_l_free_factor(&c->L, &c->common);
  cholmod_l_finish(&c->common);
  PetscCall(BlockFree(&c->work));
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CholmodForecast(PetscObject owner, SymMatrix H)
{
  Forecast      *forecast = &H.pattern->forecast;
  const PetscInt n        = H.pattern->rows->n;
  Cholmod       *c;

  PetscFunctionBegin;
  PetscCall(Create(owner, H, (void **)&c));
  c->common.supernodal = CHOLMOD_SIMPLICIAL; /* the counts are enough */
  PetscCall(FindStructure(c, H));
  if (!c->outOfMemory) {
    *forecast = (Forecast){.known = PETSC_TRUE, .entries = c->common.lnz, .flops = c->common.fl};
    PetscCall(PetscMalloc1(n + 1, &forecast->order));
    for (PetscInt k = 0; k < n; k++) forecast->order[k] = (PetscInt)((const int64_t *)c->L->Perm)[k];
  }
  PetscCall(Destroy(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const FactorPackage FactorCholmod = {MATSOLVERCHOLMOD, Analyse, Factor, Solve, Destroy, NULL};
#endif
