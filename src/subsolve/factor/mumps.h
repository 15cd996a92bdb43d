/*
  MUMPS's LDL^T, with pivoting, and with the matrix, the solutions and where possible the right-hand sides distributed.
  The file that includes this defines PACKAGE, its name; MUMPS_STRUC and MUMPS_ENTRY; PARTS, the reals in one of its numbers; and their type REAL.
*/
#include "algebra/subnormals.h"
#include "given.h"
#include "subsolve/factor/factor.h"
#include "subsolve/factor/hostorder.h"
#include "subsolve/factor/sparserhs.h"
#include "subsolve/factor/status.h"
#include <petscpkg_version.h>

/* Numbered from 1, as in MUMPS's manual */
#define ICNTL(i) icntl[(i)-1]
#define CNTL(i)  cntl[(i)-1]
#define INFO(i)  info[(i)-1]
#define INFOG(i) infog[(i)-1]

#define IS_SINGLE        (sizeof(REAL) < sizeof(PetscReal))
#define MPIU_MUMPS_INDEX (sizeof(MUMPS_INT) == sizeof(int) ? MPI_INT : MPI_INT64_T)

/* MUMPS takes a distributed right-hand side since 5.3. PETSc avoids that on MPICH before 4.0b1, where it crashes. */
#define CAN_DISTRIBUTE_RHS PETSC_PKG_MUMPS_VERSION_GE(5, 3, 0)
#if !CAN_DISTRIBUTE_RHS || (defined(MPICH_NUMVERSION) && MPICH_NUMVERSION < 40000101)
  #define DEFAULT_RHS RHS_ON_HOST
#else
  #define DEFAULT_RHS RHS_DISTRIBUTED
#endif

/* The values of ICNTL(20) */
enum {
  RHS_ON_HOST                 = 0,
  RHS_SPARSE                  = 1,
  RHS_DISTRIBUTED             = 10,
  RHS_DISTRIBUTED_AS_SOLUTION = 11
};

/* Those of ICNTL(7) */
enum {
  ORDER_GIVEN   = 1,
  ORDER_BY_QAMD = 6 /* minimum degree, with dense rows set apart */
};

enum {
  JOB_END        = -2,
  JOB_INITIALISE = -1,
  JOB_ANALYSE    = 1,
  JOB_FACTOR     = 2,
  JOB_SOLVE      = 3
};

/* A solve across ranks makes dozens of collective calls, which cost more than the arithmetic of a matrix with fewer rows */
#define LEAST_ROWS_TO_DISTRIBUTE 2000

#define MOST_RETRIES 8 /* each doubles the spare workspace, from MUMPS's 20% to a hundred times the estimate */

typedef struct {
  PetscObject  owner;
  MUMPS_STRUC  id;
  PetscLayout  rows;
  MPI_Comm     comm;            /* MUMPS's */
  PetscMPIInt  rank;            /* among the owners of the rows */
  PetscBool    onHost;          /* the first of several ranks works alone */
  PetscMPIInt *counts, *starts; /* of each rank's entries there */
  PetscSF      toOwners;        /* from the rows where MUMPS leaves the solution; it changes with the pivots */
  PetscBool    connected;
  PetscBool    outOfMemory;       /* in the analysis or the factorisation */
  PetscReal    bytesWithoutSpare; /* on the fullest rank */
  PetscReal    held;              /* the bytes that the last factorisation was given */
  int          denseRhs;          /* the ICNTL(20) for one */
  PetscBool    namesRhs;          /* the user has given that, and so gets no sparse ones */
  PetscSF      toHost;            /* for a right-hand side that is not distributed */
  MUMPS_INT   *ownRows;           /* for one that is */
  Block        split, gathered, solution, joined;
} Mumps;

static PetscErrorCode Run(Mumps *m, int job)
{
  const PetscBool works = (PetscBool)(job != JOB_INITIALISE && job != JOB_END);

  PetscFunctionBegin;
  m->id.job = job;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  const unsigned mode = IS_SINGLE ? SubnormalsFlush() : 0;

  if (!m->onHost || !works || !m->rank) MUMPS_ENTRY(&m->id);
  if (IS_SINGLE) SubnormalsRestore(mode);
  PetscCall(PetscFPTrapPop());
  if (!m->onHost || !works) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(m->id.infog, sizeof(m->id.infog), MPI_BYTE, 0, m->rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A count that would overflow comes negated, in millions */
static PetscReal Count(MUMPS_INT count)
{
  return count < 0 ? -1e6 * count : count;
}

/* A lack of memory is no error */
static PetscErrorCode NoteStatus(Mumps *m)
{
  m->outOfMemory = MumpsLacksMemory(m->id.INFOG(1));
  return MumpsCheckStatus(m->owner, m->id.INFOG(1), m->id.INFOG(2));
}

/* To MUMPS's precision and back, in place. The array changes its type, so it is copied by bytes. */
static void Narrow(size_t numbers, void *array)
{
  for (size_t k = 0; IS_SINGLE && k < PARTS * numbers; k++) {
    PetscReal wide;

    memcpy(&wide, (char *)array + k * sizeof(wide), sizeof(wide));
    memcpy((char *)array + k * sizeof(REAL), &(REAL){(REAL)wide}, sizeof(REAL));
  }
}

static void Widen(size_t numbers, void *array)
{
  for (size_t k = IS_SINGLE ? PARTS * numbers : 0; k-- > 0;) {
    REAL narrow;

    memcpy(&narrow, (char *)array + k * sizeof(narrow), sizeof(narrow));
    memcpy((char *)array + k * sizeof(PetscReal), &(PetscReal){narrow}, sizeof(PetscReal));
  }
}

/* e counts in the one array of a matrix's values */
static void SetEntry(MUMPS_STRUC *id, PetscInt row, PetscInt column, const SymMatrix H[], size_t e)
{
  id->irn_loc[id->nnz_loc] = (MUMPS_INT)row + 1;
  id->jcn_loc[id->nnz_loc] = (MUMPS_INT)column + 1;
  for (int part = 0; part < PARTS; part++) ((REAL *)id->a_loc)[PARTS * id->nnz_loc + part] = (REAL)H[part].diagonal[e];
  id->nnz_loc++;
}

static void SetEntries(MUMPS_STRUC *id, const SymMatrix H[])
{
  const Pattern *p     = H->pattern;
  const PetscInt first = p->rows->rstart;
  const size_t   lower = (size_t)(H->lower - H->diagonal), remote = (size_t)(H->remote - H->diagonal);

  id->nnz_loc = 0;
  for (PetscInt i = 0; i < p->rows->n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) SetEntry(id, first + i, first + p->column[e], H, lower + e);
    SetEntry(id, first + i, first + i, H, i);
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    if (p->ghosts[p->remoteGhost[e]] < first) SetEntry(id, first + p->remoteRow[e], p->ghosts[p->remoteGhost[e]], H, remote + e);
  }
}

/* Appends the other ranks' entries to those of the first */
static PetscErrorCode GatherEntries(Mumps *m)
{
  MUMPS_STRUC      *id       = &m->id;
  const PetscMPIInt count    = (PetscMPIInt)id->nnz_loc;
  void *const       arrays[] = {id->irn_loc, id->jcn_loc, id->a_loc};
  MPI_Datatype      units[]  = {MPIU_MUMPS_INDEX, MPIU_MUMPS_INDEX, MPIU_REAL};
  PetscMPIInt       ranks;

  PetscFunctionBegin;
  if (PARTS == 2) PetscCall(HaloGetUnit(1, &units[2]));
  PetscCallMPI(MPI_Comm_size(m->rows->comm, &ranks));
  if (!m->counts) PetscCall(PetscCalloc2(ranks, &m->counts, ranks + 1, &m->starts));
  PetscCallMPI(MPI_Gather(&count, 1, MPI_INT, m->counts, 1, MPI_INT, 0, m->rows->comm));
  for (PetscMPIInt k = 0; k < ranks; k++) m->starts[k + 1] = m->starts[k] + m->counts[k];
  for (int k = 0; k < 3; k++)
    PetscCallMPI(MPI_Gatherv(m->rank ? arrays[k] : MPI_IN_PLACE, count, units[k], arrays[k], m->counts, m->starts, units[k], 0, m->rows->comm));
  id->nnz_loc = m->starts[ranks];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's names for MUMPS's controls */
static PetscErrorCode ReadControls(PetscObject F, MUMPS_STRUC *id)
{
  char         name[32];
  const char  *prefix;
  PetscOptions database;

  PetscFunctionBegin;
  PetscCall(OptionsOf(F, &database, &prefix));
  for (int i = 1; i <= (int)PETSC_STATIC_ARRAY_LENGTH(id->icntl); i++) {
    PetscInt value = id->ICNTL(i);

    PetscCall(PetscSNPrintf(name, sizeof(name), "-mat_mumps_icntl_%d", i));
    PetscCall(PetscOptionsGetInt(database, prefix, name, &value, NULL));
    id->ICNTL(i) = (MUMPS_INT)value;
  }
  for (int i = 1; i <= (int)PETSC_STATIC_ARRAY_LENGTH(id->cntl); i++) {
    PetscReal value = id->CNTL(i);

    PetscCall(PetscSNPrintf(name, sizeof(name), "-mat_mumps_cntl_%d", i));
    PetscCall(PetscOptionsGetReal(database, prefix, name, &value, NULL));
    id->CNTL(i) = (REAL)value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareRightHandSides(Mumps *m)
{
  const PetscLayout rows        = m->rows;
  const int         place       = m->id.ICNTL(20);
  const PetscBool   distributed = (PetscBool)(place == RHS_DISTRIBUTED || place == RHS_DISTRIBUTED_AS_SOLUTION);

  PetscFunctionBegin;
  CheckFor(m->owner, place == RHS_ON_HOST || (distributed && CAN_DISTRIBUTE_RHS), PETSC_ERR_SUP,
           "ICNTL(20) = %d is not supported. Give -mat_mumps_icntl_20 the value 0, or from MUMPS 5.3 on 10", place);
  for (PetscInt i = 0; i < rows->n; i++) m->ownRows[i] = (MUMPS_INT)(rows->rstart + i + 1);
  m->denseRhs = place;
  if (distributed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFCreate(rows->comm, &m->toHost));
  PetscCall(PetscSFSetGraphWithPattern(m->toHost, rows, PETSCSF_PATTERN_GATHER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDenseRightHandSides(Mumps *m, Block b)
{
  MUMPS_STRUC *id   = &m->id;
  MPI_Datatype unit = MPIU_REAL;

  PetscFunctionBegin;
  if (PARTS == 2) PetscCall(HaloGetUnit(1, &unit));
  id->ICNTL(20) = m->denseRhs;
#if CAN_DISTRIBUTE_RHS
  id->nloc_rhs = id->lrhs_loc = (MUMPS_INT)b.rows;
  id->irhs_loc                = m->ownRows;
  id->rhs_loc                 = (void *)b.values;
#endif
  if (!m->toHost) {
    Narrow((size_t)b.rows * id->nrhs, b.values);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BlockReserve(&m->gathered, m->rank ? 0 : m->rows->N, b.columns));
  id->lrhs = id->n;
  id->rhs  = m->rank ? NULL : (void *)m->gathered.values; /* MUMPS remembers it, and would refuse a sparse one later */
  for (size_t k = 0; k < (size_t)id->nrhs; k++) {
    const double *own = (double *)b.values + k * PARTS * b.rows;
    double       *all = (double *)m->gathered.values + k * PARTS * m->gathered.rows;

    PetscCall(PetscSFBcastBegin(m->toHost, unit, own, all, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(m->toHost, unit, own, all, MPI_REPLACE));
  }
  Narrow((size_t)m->gathered.rows * id->nrhs, m->gathered.values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS counts from 1 */
static PetscErrorCode SetSparseRightHandSides(const SparseRhs *rhs, MUMPS_STRUC *id)
{
  PetscFunctionBegin;
  id->ICNTL(20) = RHS_SPARSE;
  if (!rhs->count) PetscFunctionReturn(PETSC_SUCCESS);
  id->nz_rhs     = (MUMPS_INT)rhs->start[rhs->count];
  id->rhs_sparse = (void *)rhs->values;
  Narrow(id->nz_rhs, rhs->values);
  PetscCall(PetscMalloc2(rhs->count + 1, &id->irhs_ptr, id->nz_rhs, &id->irhs_sparse));
  for (PetscInt c = 0; c <= rhs->count; c++) id->irhs_ptr[c] = (MUMPS_INT)rhs->start[c] + 1;
  for (PetscInt e = 0; e < id->nz_rhs; e++) id->irhs_sparse[e] = (MUMPS_INT)rhs->row[e] + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The real MUMPS takes each part as a column of its own. In single precision b is used up. */
static PetscErrorCode Substitute(Mumps *m, Block b)
{
  MUMPS_STRUC *id     = &m->id;
  SparseRhs    sparse = {0};

  PetscFunctionBegin;
  if (PARTS == 1) {
    PetscCall(BlockReserve(&m->split, b.rows, b.columns));
    BlockSplit(b, 2, (double *)m->split.values);
    b = m->split;
  }
  id->nrhs = (MUMPS_INT)(2 / PARTS * b.columns);
  if (!m->namesRhs) PetscCall(SparseRhsGather(m->rows, id->nrhs, PARTS, (const PetscReal *)b.values, &sparse));
  PetscCall(sparse.isSparse ? SetSparseRightHandSides(&sparse, id) : SetDenseRightHandSides(m, b));
  PetscCall(Run(m, JOB_SOLVE));
  Widen((size_t)id->lsol_loc * id->nrhs, id->sol_loc);
  id->rhs_sparse = NULL;
  PetscCall(PetscFree2(id->irhs_ptr, id->irhs_sparse));
  PetscCall(SparseRhsFree(&sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS wants each row's place */
static PetscErrorCode GiveOrder(const PetscInt order[], Mumps *m)
{
  PetscFunctionBegin;
  m->id.ICNTL(7) = ORDER_GIVEN;
  PetscCall(PetscMalloc1(m->rows->N + 1, &m->id.perm_in));
  for (PetscInt k = 0; k < m->rows->N; k++) m->id.perm_in[order[k]] = (MUMPS_INT)k + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Left to itself MUMPS dissects any large matrix */
static PetscErrorCode ChooseOrder(const Pattern *pattern, Mumps *m)
{
  PetscBool   namesOrder, namesAnalysis;
  PetscMPIInt ranks;
  PetscInt   *order = NULL;

  PetscFunctionBegin;
  PetscCall(OptionIsGiven(m->owner, "-mat_mumps_icntl_7", &namesOrder));
  PetscCall(OptionIsGiven(m->owner, "-mat_mumps_icntl_28", &namesAnalysis));
  PetscCallMPI(MPI_Comm_size(m->comm, &ranks));
  if (pattern->forecast.order) PetscCall(GiveOrder(pattern->forecast.order, m));
  else if (pattern->forecast.suitsMinimumDegree) m->id.ICNTL(7) = ORDER_BY_QAMD;
  else if (ranks > 1 && !namesOrder && !namesAnalysis) PetscCall(OrderOnHost(m->owner, pattern, &order));
  if (order) PetscCall(GiveOrder(order, m));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whoever says how the right-hand side is to be distributed gets every rank */
static PetscErrorCode ChooseRanks(Mumps *m)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(m->rows->comm, &m->rank));
  PetscCallMPI(MPI_Comm_size(m->rows->comm, &ranks));
  PetscCall(OptionIsGiven(m->owner, "-mat_mumps_icntl_20", &m->namesRhs));
  m->onHost = (PetscBool)(ranks > 1 && m->rows->N < LEAST_ROWS_TO_DISTRIBUTE && !m->namesRhs && !IS_SINGLE);
  PetscCallMPI(MPI_Comm_dup(m->onHost ? MPI_COMM_SELF : m->rows->comm, &m->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnalyseLowRank(PetscObject owner, const SymMatrix H[], PetscReal tolerance, void **context)
{
  const PetscLayout rows   = H->pattern->rows;
  int64_t           length = (int64_t)PatternLength(H->pattern) + 1;
  Mumps            *m;
  MUMPS_STRUC      *id;

  PetscFunctionBegin;
  CheckFor(owner, (MUMPS_INT)rows->N == rows->N, PETSC_ERR_SUP, "The subsystem has more rows than MUMPS can index. Use -pc_type pairamg");
  PetscCall(PetscNew(&m));
  *context = m;
  m->owner = owner;
  id       = &m->id;
  PetscCall(PetscLayoutReference(rows, &m->rows));
  PetscCall(ChooseRanks(m));
  if (m->onHost) PetscCallMPI(MPI_Reduce(m->rank ? &length : MPI_IN_PLACE, m->rank ? NULL : &length, 1, MPI_INT64_T, MPI_SUM, 0, rows->comm));
  id->comm_fortran = (MUMPS_INT)MPI_Comm_c2f(m->comm);
  id->par          = 1;
  id->sym          = 2;
  PetscCall(Run(m, JOB_INITIALISE));
  id->ICNTL(1) = id->ICNTL(3) = id->ICNTL(4) = 0; /* silent */
  id->ICNTL(20)                              = m->onHost ? RHS_ON_HOST : DEFAULT_RHS;
  id->ICNTL(27)                              = 2 / PARTS * MUMPS_COLUMNS;
  if (PARTS == 1) id->ICNTL(13) = 1; /* ScaLAPACK would factor the last front, and not count its negative pivots */
  if (tolerance > 0) {
    id->ICNTL(35) = 2; /* the factors stay compressed for the solves */
    id->ICNTL(36) = 1; /* a block is compressed before its triangular solve, which saves more */
    id->ICNTL(38) = (MUMPS_INT)(1000 * LOW_RANK_STORAGE);
    id->CNTL(7)   = (REAL)tolerance;
  }
  PetscCall(ChooseOrder(H->pattern, m));
  PetscCall(ReadControls(owner, id));
  id->ICNTL(18) = 3; /* the matrix and the solution are distributed, whatever the options say */
  id->ICNTL(21) = 1;
  id->n         = (MUMPS_INT)rows->N;
  PetscCall(PetscMalloc4(length, &id->irn_loc, length, &id->jcn_loc, length, &id->a_loc, rows->n + 1, &m->ownRows));
  PetscCall(PrepareRightHandSides(m));
  SetEntries(id, H);
  if (m->onHost) PetscCall(GatherEntries(m));
  PetscCall(Run(m, JOB_ANALYSE));
  PetscCall(PetscFree(id->perm_in));
  PetscCall(NoteStatus(m));
  m->bytesWithoutSpare = MEGABYTE * id->INFOG(MumpsIndexOfEstimate(id->ICNTL(22), id->ICNTL(35))) * 100 / (100.0 + id->ICNTL(14));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(PetscObject owner, const SymMatrix H[], void **context)
{
  return AnalyseLowRank(owner, H, 0, context);
}

/* The estimate of the analysis grows with the spare workspace. It holds MUMPS's copy of the matrix, and not the arrays of a solve. */
static PetscErrorCode FindRoom(Mumps *m, PetscReal budget, Room *room)
{
  const PetscReal bytes = m->bytesWithoutSpare * (100.0 + m->id.ICNTL(14)) / 100 + SOLVE_BYTES * m->rows->n;

  PetscFunctionBegin;
  PetscCall(RoomFind(m->rows->comm, (MemoryRequest){.bytes = bytes, .held = m->held, .budget = budget, .callsBLAS = PETSC_TRUE}, room));
  m->outOfMemory = (PetscBool)!RoomSuffices(*room);
  m->held        = bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(void *context, const SymMatrix H[], PetscReal budget, FactorOutcome *outcome)
{
  Mumps       *m  = (Mumps *)context;
  MUMPS_STRUC *id = &m->id;
  PetscBool    hasThreshold;

  PetscFunctionBegin;
  *outcome = (FactorOutcome){.error = MAT_FACTOR_OUTMEMORY};
  if (m->outOfMemory) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OptionIsGiven(m->owner, "-mat_mumps_cntl_1", &hasThreshold));
  SetEntries(id, H);
  if (m->onHost) PetscCall(GatherEntries(m));
  /* Delayed pivots can outgrow the workspace that the analysis foresaw */
  for (int retry = 0; retry <= MOST_RETRIES && (!retry || MumpsNeedsMoreWorkspace(id->INFOG(1))); retry++) {
    if (retry) id->ICNTL(14) = 2 * id->ICNTL(14) + 20;
    if (retry && !hasThreshold) id->CNTL(1) = (REAL)MumpsPivotThreshold(retry);
    PetscCall(FindRoom(m, budget, &outcome->room));
    if (m->outOfMemory) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(Run(m, JOB_FACTOR));
  }
  PetscCall(NoteStatus(m));
  if (!m->outOfMemory) outcome->error = MumpsFindsSingular(id->INFOG(1)) ? MAT_FACTOR_NUMERIC_ZEROPIVOT : MAT_FACTOR_NOERROR;
  if (outcome->error) PetscFunctionReturn(PETSC_SUCCESS);
  outcome->negativePivots = id->INFOG(12);
  outcome->entries        = Count(id->INFOG(29));
  id->lsol_loc            = id->INFO(23);
  m->connected            = PETSC_FALSE;
  PetscCall(PetscFree(id->isol_loc));
  PetscCall(PetscMalloc1(id->lsol_loc + 1, &id->isol_loc));
  PetscCall(PetscLogFlops(id->rinfo[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(Mumps *m)
{
  PetscInt *rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m->id.lsol_loc + 1, &rows));
  for (PetscInt i = 0; i < m->id.lsol_loc; i++) rows[i] = m->id.isol_loc[i] - 1;
  PetscCall(PetscSFDestroy(&m->toOwners));
  PetscCall(HaloCreate(m->rows, m->id.lsol_loc, rows, &m->toOwners));
  PetscCall(PetscFree(rows));
  m->connected = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(void *context, Block b, Block x)
{
  Mumps         *m     = (Mumps *)context;
  MUMPS_STRUC   *id    = &m->id;
  const PetscInt count = id->lsol_loc;

  PetscFunctionBegin;
  PetscCall(BlockReserve(&m->solution, count, b.columns));
  PetscCall(BlockReserve(&m->joined, count, 1));
  id->sol_loc = (void *)m->solution.values;
  PetscCall(Substitute(m, b));
  CheckFor(m->owner, !MumpsLacksMemory(id->INFOG(1)), PETSC_ERR_MEM, "MUMPS has no memory left for its solve. Use -pc_type pairamg, or more nodes");
  PetscCall(MumpsCheckStatus(m->owner, id->INFOG(1), id->INFOG(2)));
  if (!m->connected) PetscCall(Connect(m));
  PetscCall(BlockZero(x));
  for (PetscInt c = 0; c < x.columns; c++) {
    const Pair *pairs = PARTS == 1 ? m->joined.values : BlockColumn(m->solution, c);

    if (PARTS == 1) BlockJoin((const double *)BlockColumn(m->solution, c), 2, m->joined);
    PetscCall(HaloAdd(m->toOwners, 1, pairs, BlockColumn(x, c)));
    for (PetscInt i = 0; !m->toOwners && i < count; i++) BlockColumn(x, c)[id->isol_loc[i] - 1] = pairs[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *context)
{
  Mumps *m = (Mumps *)context;

  PetscFunctionBegin;
  PetscCall(PetscFree4(m->id.irn_loc, m->id.jcn_loc, m->id.a_loc, m->ownRows));
  PetscCall(PetscFree(m->id.perm_in)); /* if the analysis was refused */
  PetscCall(PetscFree(m->id.isol_loc));
  PetscCall(PetscFree2(m->counts, m->starts));
  PetscCall(Run(m, JOB_END));
  PetscCallMPI(MPI_Comm_free(&m->comm));
  PetscCall(PetscSFDestroy(&m->toOwners));
  PetscCall(PetscSFDestroy(&m->toHost));
  PetscCall(PetscLayoutDestroy(&m->rows));
  PetscCall(BlockFree(&m->gathered));
  PetscCall(BlockFree(&m->split));
  PetscCall(BlockFree(&m->solution));
  PetscCall(BlockFree(&m->joined));
  PetscCall(PetscFree(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const FactorPackage PACKAGE = {MATSOLVERMUMPS, Analyse, Factor, Solve, Destroy, AnalyseLowRank};
