#include "system/fixed.h"
#include "system/transform.h"

/* Relative. It is far above the noise of finite differences, and far below what a row with neighbours would show. */
#define ISOLATION_TOLERANCE 1e-5

static PetscBool Invert(Map2 m, Map2 *inverse)
{
  const PetscReal scale = PairSize(m.column[0]) + PairSize(m.column[1]);
  Pair            a, b;
  PetscReal       determinant;

  if (scale == 0) return PETSC_FALSE;
  a           = m.column[0] / scale;
  b           = m.column[1] / scale;
  determinant = a[0] * b[1] - a[1] * b[0];
  if (determinant == 0) return PETSC_FALSE;
  *inverse = (Map2){{MakePair(b[1], -a[1]) / (determinant * scale), MakePair(-b[0], a[0]) / (determinant * scale)}};
  return PETSC_TRUE;
}

/* An isolated row that is none of these is an equation like any other, and stays in W and T */
static PetscBool MustFix(const System *system, PetscInt i, Map2 block, PetscBool hasNeighbours)
{
  const PetscReal w = system->pencil.W.diagonal[i], t = system->pencil.T.diagonal[i];
  const Map2      expected = Map2Product(Map2Transpose(system->in), Map2Product(Map2FromPair(MakePair(w, t)), Map2Transpose(system->out)));

  if (MultipliersGetRole(system->multipliers, i) != ROLE_KEPT) return PETSC_TRUE;
  if (system->fixed.coupled || w < 0 || t < 0 || Map2Distance(block, expected) != 0) return PETSC_TRUE;
  return (PetscBool)(hasNeighbours && (w == 0 || t == 0 || w == t));
}

PetscErrorCode SystemFixRows(System *system, const Block blocks[2])
{
  const Pencil  *pencil     = &system->pencil;
  const PetscInt n          = system->pairing->rows->n;
  FixedRows     *fixed      = &system->fixed;
  PetscReal      largest[2] = {0}, totals[2] = {0};
  PetscInt       isolated = 0;

  PetscFunctionBegin;
  largest[0] = pencil->couplingCount;
  for (PetscInt i = 0; i < n; i++) {
    if (pencil->isolated[i]) isolated++;
    else largest[1] = 1;
  }
  PetscCall(ReduceMax(SystemComm(system), 2, largest));
  fixed->coupled = (PetscBool)(largest[0] > 0);
  PetscCall(PetscMalloc4(isolated, &fixed->rows, isolated, &fixed->penalised, isolated, &fixed->ofPencil, isolated, &fixed->ofOperator));
  fixed->inverses = fixed->ofPencil;
  for (PetscInt i = 0; i < n; i++) {
    Map2 block;

    if (!pencil->isolated[i]) continue;
    block = (Map2){{blocks[0].values[i], blocks[1].values[i]}};
    /* A row that cannot be inverted stays, for the attached null space or for SystemFixEmptyRows() */
    if (!MustFix(system, i, block, (PetscBool)(largest[1] > 0)) || !Invert(block, &fixed->inverses[fixed->count])) continue;
    fixed->penalised[fixed->count] = pencil->penalised[i];
    totals[1] += pencil->penalised[i];
    fixed->rows[fixed->count++] = i;
    pencil->W.diagonal[i] = pencil->T.diagonal[i] = PairSize(block.column[0]);
  }
  totals[0] = fixed->count;
  PetscCall(ReduceSum(SystemComm(system), 2, totals));
  fixed->globalCount  = (PetscInt)totals[0];
  fixed->anyPenalised = (PetscBool)(totals[1] > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemFixEmptyRows(System *system)
{
  const Pencil *pencil = &system->pencil;
  FixedRows    *fixed  = &system->fixed;
  PetscReal     empty  = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < system->pairing->rows->n; i++) {
    if (!pencil->isolated[i] || pencil->W.diagonal[i] != 0 || pencil->T.diagonal[i] != 0) continue;
    fixed->ofPencil[fixed->count]  = Map2FromPair(MakePair(0, 0));
    fixed->penalised[fixed->count] = PETSC_FALSE;
    fixed->rows[fixed->count++]    = i;
    pencil->W.diagonal[i] = pencil->T.diagonal[i] = 1;
    empty++;
  }
  PetscCall(ReduceSum(SystemComm(system), 1, &empty));
  fixed->globalCount += (PetscInt)empty;
  system->hasEmptyRows = (PetscBool)(empty > 0);
  if (empty > 0 && empty == system->pairing->rows->N) PetscCall(FailureRecord(system->failure, "the matrix is zero, and so singular. Check its assembly"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountDirichletRows(const System *system)
{
  return system->fixed.globalCount - MultipliersCountRows(system->multipliers);
}

/* The products with 1 and with i give each row's 2x2 block, if the row is isolated in A too. One with noise shows that. */
PetscErrorCode SystemFollowOperator(System *system, Mat A)
{
  FixedRows *fixed    = &system->fixed;
  Block      products = {0};
  Vec        work[2]  = {NULL, NULL};

  PetscFunctionBegin;
  fixed->inverses = fixed->ofPencil;
  fixed->followed = (PetscBool)(A != NULL);
  fixed->released = PETSC_FALSE;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(fixed->ofOperator, fixed->ofPencil, fixed->count));
  fixed->inverses = fixed->ofOperator;
  if (!CountDirichletRows(system)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&products, system->pairing->rows->n, 3));
  for (PetscInt i = 0; i < products.rows; i++) {
    BlockColumn(products, 0)[i] = MakePair(1, 0);
    BlockColumn(products, 1)[i] = MakePair(0, 1);
    BlockColumn(products, 2)[i] = PairNoise(system->pairing->rows->rstart + i, 0);
  }
  PetscCall(PairingMult(system->pairing, MAP2_IDENTITY, (Operator){.A = A}, MAP2_IDENTITY, work, products, products));
  for (PetscInt k = 0; k < fixed->count; k++) {
    const PetscInt  i     = fixed->rows[k];
    const Map2      block = {{BlockColumn(products, 0)[i], BlockColumn(products, 1)[i]}};
    const PetscReal stray = PairSize(BlockColumn(products, 2)[i] - Map2Apply(block, PairNoise(system->pairing->rows->rstart + i, 0)));

    if (MultipliersGetRole(system->multipliers, i) != ROLE_KEPT) continue;
    if (stray <= ISOLATION_TOLERANCE * PairSize(block.column[0])) (void)Invert(block, &fixed->ofOperator[k]);
    else fixed->released = PETSC_TRUE;
  }
  PetscCall(ReduceAny(SystemComm(system), &fixed->released));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&work[k]));
  PetscCall(BlockFree(&products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Map2 CouplingMap(const System *system, const Coupling *coupling)
{
  return Map2Product(SystemFormMap(system), Map2FromPair(coupling->value));
}

static PetscErrorCode Eliminate(const System *system, PetscBool transpose, Pair r[], Pair held[])
{
  const FixedRows *fixed  = &system->fixed;
  const Pencil    *pencil = &system->pencil;
  const Pattern   *p      = pencil->W.pattern;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < fixed->count && held; k++) {
    Pair *own = &r[fixed->rows[k]];

    if (SystemHoldsRow(system, fixed->rows[k])) held[k] = *own = transpose ? *own : Map2Apply(fixed->inverses[k], *own);
    else held[k] = MakePair(0, 0);
  }
  if (held && fixed->coupled && !transpose) {
    PetscCall(HaloFetch(p->halo, 1, r, p->ghostValues));
    for (const Coupling *c = pencil->couplings; c < pencil->couplings + pencil->couplingCount; c++) {
      r[c->row] -= Map2Apply(CouplingMap(system, c), c->column < p->rows->n ? r[c->column] : p->ghostValues[c->column - p->rows->n]);
    }
  }
  for (PetscInt k = 0; k < fixed->count; k++) {
    if (SystemHoldsRow(system, fixed->rows[k])) r[fixed->rows[k]] = MakePair(0, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts from each fixed row of z what the mirror image of its column makes of the other rows */
static PetscErrorCode SubtractMirrored(const System *system, PetscBool transpose, Pair z[])
{
  const Pencil  *pencil = &system->pencil;
  const Pattern *p      = pencil->W.pattern;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(p->ghostValues, p->ghostCount));
  for (const Coupling *c = pencil->couplings; c < pencil->couplings + pencil->couplingCount; c++) {
    const Map2 map    = CouplingMap(system, c);
    Pair      *target = c->column < p->rows->n ? &z[c->column] : &p->ghostValues[c->column - p->rows->n];

    *target -= Map2Apply(transpose ? Map2Transpose(map) : map, z[c->row]);
  }
  PetscCall(HaloAdd(p->halo, 1, p->ghostValues, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A penalised unknown moves by no more than rounding, unless it is zero. Its row's residual then depends on that move. */
static PetscErrorCode Substitute(const System *system, PetscBool transpose, Pair z[], const Pair held[])
{
  const FixedRows *fixed = &system->fixed;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < fixed->count; k++) {
    if (SystemHoldsRow(system, fixed->rows[k])) z[fixed->rows[k]] = transpose && held ? held[k] : MakePair(0, 0);
  }
  if (!held) PetscFunctionReturn(PETSC_SUCCESS);
  if (fixed->coupled && (transpose || fixed->anyPenalised)) PetscCall(SubtractMirrored(system, transpose, z));
  for (PetscInt k = 0; k < fixed->count; k++) {
    Pair *own = &z[fixed->rows[k]];

    if (!SystemHoldsRow(system, fixed->rows[k])) continue;
    if (transpose) *own = Map2Apply(Map2Transpose(fixed->inverses[k]), *own);
    else *own = fixed->penalised[k] ? held[k] + Map2Apply(fixed->inverses[k], *own) : held[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsUsed(const System *system)
{
  return (PetscBool)(system->fixed.globalCount > 0);
}

static PetscErrorCode Describe(const System *system, char text[], size_t size)
{
  if (!CountDirichletRows(system)) return PETSC_SUCCESS;
  return TextAppend(text, size, "%" PetscInt_FMT " Dirichlet rows solved exactly, columns %s\n", CountDirichletRows(system),
                    system->fixed.coupled ? "left in" : "cleared");
}

const Transform TransformFixedRows = {IsUsed, Eliminate, Substitute, Describe};
