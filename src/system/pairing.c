#include "system/pairing.h"
#include <petscdm.h>

PetscErrorCode PairingDestroy(Pairing **pairing)
{
  PetscFunctionBegin;
  if (*pairing && (*pairing)->sharers-- > 0) *pairing = NULL;
  if (!*pairing) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLayoutDestroy(&(*pairing)->rows));
  PetscCall(PetscLayoutDestroy(&(*pairing)->userRows));
  PetscCall(PetscSFDestroy(&(*pairing)->scatter));
  PetscCall(PetscFree((*pairing)->user));
  PetscCall(PetscFree2((*pairing)->remote.columns, (*pairing)->remote.codes));
  PetscCall(PetscFree(*pairing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the block size only if it divides the pairs of every rank */
static PetscErrorCode SetRows(Pairing *p, PetscInt n, PetscInt blockSize)
{
  PetscBool divides = (PetscBool)(blockSize > 0 && n % blockSize == 0);

  PetscFunctionBegin;
  PetscCall(ReduceAll(p->userRows->comm, &divides));
  p->blockSize = divides ? blockSize : 1;
  PetscCall(PetscLayoutCreateFromSizes(p->userRows->comm, n, PETSC_DETERMINE, 1, &p->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetBalancedRows(Pairing *p, PetscInt blockSize)
{
  PetscInt N = p->userRows->N / 2, n = PETSC_DECIDE;

  PetscFunctionBegin;
  if (N % blockSize) blockSize = 1;
  PetscCall(PetscSplitOwnershipBlock(p->userRows->comm, blockSize, &n, &N));
  PetscCall(SetRows(p, n, blockSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes global rows in p->user, and turns them into local ones or a scatter. They fit if they name every row once. */
static PetscErrorCode Connect(Pairing *p, PetscBool *fits)
{
  const PetscLayout user  = p->userRows;
  const PetscInt    count = 2 * p->rows->n;
  PetscBool         local = PETSC_TRUE, interleaved = PETSC_TRUE;
  PetscInt         *codes;

  PetscFunctionBegin;
  *fits = PETSC_TRUE;
  for (PetscInt i = 0; i < count; i++) {
    if (p->user[i] < 0 || p->user[i] >= user->N) *fits = PETSC_FALSE;
    if (p->user[i] < user->rstart || p->user[i] >= user->rend) local = PETSC_FALSE;
    if (p->user[i] != user->rstart + i) interleaved = PETSC_FALSE;
  }
  PetscCall(ReduceAll(user->comm, fits));
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReduceAll(user->comm, &local));
  PetscCall(ReduceAll(user->comm, &interleaved));
  if (local) {
    for (PetscInt i = 0; i < count; i++) p->user[i] -= user->rstart;
  } else PetscCall(HaloCreate(user, count, p->user, &p->scatter));

  PetscCall(PairingGetCodes(p, &codes));
  for (PetscInt i = 0; i < user->n; i++) {
    if (codes[i] < 0) *fits = PETSC_FALSE;
  }
  PetscCall(PetscFree(codes));
  PetscCall(ReduceAll(user->comm, fits));
  if (local && interleaved) PetscCall(PetscFree(p->user));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PairByOffset(Pairing *p, PetscInt first, PetscInt offset, PetscBool *fits)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * p->rows->n + 1, &p->user));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    p->user[2 * i]     = first + i;
    p->user[2 * i + 1] = first + i + offset;
  }
  PetscCall(Connect(p, fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each node has so many real parts, and then their imaginary parts. PETSc's own partition of the rows may have cut one in two. */
static PetscErrorCode PairWithinNodes(Pairing *p, PetscInt half, PetscInt blockSize, PetscBool *fits)
{
  PetscFunctionBegin;
  *fits = (PetscBool)(p->userRows->n % (2 * half) == 0);
  PetscCall(ReduceAll(p->userRows->comm, fits));
  PetscCall(*fits ? SetRows(p, p->userRows->n / 2, blockSize) : SetBalancedRows(p, half));
  if (*fits && half == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(2 * p->rows->n + 1, &p->user));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscInt pair = p->rows->rstart + i;

    p->user[2 * i]     = 2 * pair - pair % half;
    p->user[2 * i + 1] = p->user[2 * i] + half;
  }
  PetscCall(Connect(p, fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the entries of an index set to the ranks that own their pairs */
static PetscErrorCode TakePart(Pairing *p, IS is, PetscInt part, PetscBool aligned)
{
  const PetscInt  n = p->rows->n;
  const PetscInt *indices;
  PetscInt       *moved, *positions, count;
  PetscLayout     layout;
  PetscSF         sf;

  PetscFunctionBegin;
  PetscCall(ISGetIndices(is, &indices));
  PetscCall(PetscMalloc2(n, &moved, n, &positions));
  if (!aligned) {
    for (PetscInt i = 0; i < n; i++) positions[i] = p->rows->rstart + i;
    PetscCall(ISGetLocalSize(is, &count));
    PetscCall(PetscLayoutCreateFromSizes(p->rows->comm, count, PETSC_DETERMINE, 1, &layout));
    PetscCall(HaloCreate(layout, n, positions, &sf));
    PetscCall(PetscSFBcastBegin(sf, MPIU_INT, indices, moved, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(sf, MPIU_INT, indices, moved, MPI_REPLACE));
    PetscCall(PetscSFDestroy(&sf));
    PetscCall(PetscLayoutDestroy(&layout));
  }
  for (PetscInt i = 0; i < n; i++) p->user[2 * i + part] = aligned ? indices[i] : moved[i];
  PetscCall(PetscFree2(moved, positions));
  PetscCall(ISRestoreIndices(is, &indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PairByIndexSets(Pairing *p, const IS parts[2], PetscInt blockSize, PetscBool *fits)
{
  PetscInt  n[2];
  PetscReal N[2];
  PetscBool aligned;

  PetscFunctionBegin;
  for (int part = 0; part < 2; part++) {
    PetscCall(ISGetLocalSize(parts[part], &n[part]));
    N[part] = n[part];
  }
  PetscCall(ReduceSum(p->userRows->comm, 2, N));
  *fits = (PetscBool)(N[0] == N[1] && 2 * N[0] == p->userRows->N);
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  if (blockSize == 1) PetscCall(ISGetBlockSize(parts[0], &blockSize));
  aligned = (PetscBool)(n[0] == n[1]);
  PetscCall(ReduceAll(p->userRows->comm, &aligned));
  if (aligned) PetscCall(SetRows(p, n[0], blockSize));
  else PetscCall(SetBalancedRows(p, blockSize));
  PetscCall(PetscMalloc1(2 * p->rows->n + 1, &p->user));
  for (int part = 0; part < 2; part++) PetscCall(TakePart(p, parts[part], part, aligned));
  PetscCall(Connect(p, fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PairByNest(Pairing *p, Mat A, PetscBool *fits)
{
  PetscInt rows = 0, columns = 0, blockSize = 1;
  Mat    **blocks;
  IS       parts[2];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, fits));
  if (*fits) PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  *fits = (PetscBool)(rows == 2 && columns == 2);
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  if (blocks[0][0]) PetscCall(MatGetBlockSize(blocks[0][0], &blockSize));
  PetscCall(MatNestGetISs(A, parts, NULL));
  PetscCall(PairByIndexSets(p, parts, blockSize, fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PairByFields(Pairing *p, Mat A, DM dm, PetscBool *fits)
{
  PetscInt count  = 0;
  IS      *fields = NULL;

  PetscFunctionBegin;
  if (!dm) PetscCall(MatGetDM(A, &dm));
  if (dm) PetscCall(DMCreateFieldIS(dm, &count, NULL, &fields));
  *fits = PETSC_FALSE;
  if (count == 2) PetscCall(PairByIndexSets(p, fields, 1, fits));
  for (PetscInt f = 0; f < count; f++) PetscCall(ISDestroy(&fields[f]));
  PetscCall(PetscFree(fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairingCreate(Mat A, PairingRecipe recipe, Pairing **pairing)
{
  Pairing    *p;
  PetscLayout user;
  PetscInt    blockSize;
  PetscBool   fits = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscNew(&p));
  p->layout = recipe.layout;
  PetscCall(MatGetLayouts(A, &user, NULL));
  PetscCall(PetscLayoutReference(user, &p->userRows));
  PetscCall(MatGetBlockSize(A, &blockSize));
  switch (p->layout) {
  case PC_SPLITTING_LAYOUT_COMPLEX:
  case PC_SPLITTING_LAYOUT_REAL:
    fits = (PetscBool)(PetscDefined(USE_COMPLEX) == (p->layout == PC_SPLITTING_LAYOUT_COMPLEX));
    PetscCall(SetRows(p, user->n, blockSize));
    break;
  case PC_SPLITTING_LAYOUT_INTERLEAVED:
    PetscCall(PairWithinNodes(p, 1, blockSize % 2 ? 1 : blockSize / 2, &fits));
    break;
  case PC_SPLITTING_LAYOUT_NODE_HALVES:
    PetscCall(PairWithinNodes(p, recipe.half, recipe.half, &fits));
    break;
  case PC_SPLITTING_LAYOUT_HALVES:
    fits = (PetscBool)(user->n % 2 == 0);
    PetscCall(ReduceAll(user->comm, &fits));
    if (!fits) break;
    PetscCall(SetRows(p, user->n / 2, blockSize));
    PetscCall(PairByOffset(p, user->rstart, user->n / 2, &fits));
    break;
  case PC_SPLITTING_LAYOUT_GLOBAL_HALVES:
    PetscCall(SetBalancedRows(p, blockSize));
    PetscCall(PairByOffset(p, p->rows->rstart, p->rows->N, &fits));
    break;
  case PC_SPLITTING_LAYOUT_NEST:
    PetscCall(PairByNest(p, A, &fits));
    break;
  case PC_SPLITTING_LAYOUT_FIELDS:
    PetscCall(PairByFields(p, A, recipe.dm, &fits));
    break;
  case PC_SPLITTING_LAYOUT_IS:
    if (recipe.parts[0]) PetscCall(PairByIndexSets(p, recipe.parts, 1, &fits));
    break;
  case PC_SPLITTING_LAYOUT_AUTO:
    break;
  }
  if (!fits) PetscCall(PairingDestroy(&p));
  *pairing = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairingFollowsBlocks(const Pairing *p, Mat A, PetscBool *follows)
{
  PetscFunctionBegin;
  *follows = PETSC_FALSE;
  if (p->layout == PC_SPLITTING_LAYOUT_NEST && !p->scatter) PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, follows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairingGetCodes(const Pairing *p, PetscInt **codes)
{
  const PetscInt count = 2 * p->rows->n, first = 2 * p->rows->rstart;
  PetscInt      *own;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(p->userRows->n + 1, codes));
  for (PetscInt i = 0; i < p->userRows->n; i++) (*codes)[i] = -1;
  if (p->scatter) {
    PetscCall(PetscMalloc1(count, &own));
    for (PetscInt i = 0; i < count; i++) own[i] = first + i;
    PetscCall(PetscSFReduceBegin(p->scatter, MPIU_INT, own, *codes, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(p->scatter, MPIU_INT, own, *codes, MPI_REPLACE));
    PetscCall(PetscFree(own));
  } else {
    for (PetscInt i = 0; i < count; i++) (*codes)[p->user ? p->user[i] : i] = first + i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairingGather(const Pairing *p, Map2 map, const PetscScalar user[], Pair pairs[])
{
  const PetscReal *parts  = (const PetscReal *)user;
  const Block      target = {pairs, p->rows->n, 1};

  PetscFunctionBegin;
  if (p->scatter) {
    PetscCall(PetscSFBcastBegin(p->scatter, MPIU_REAL, user, pairs, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(p->scatter, MPIU_REAL, user, pairs, MPI_REPLACE));
    PetscCall(BlockMap(map, target, target));
  } else if (p->user) {
    for (PetscInt i = 0; i < target.rows; i++) pairs[i] = Map2Apply(map, MakePair(parts[p->user[2 * i]], parts[p->user[2 * i + 1]]));
  } else if (p->layout == PC_SPLITTING_LAYOUT_REAL) {
    for (PetscInt i = 0; i < target.rows; i++) pairs[i] = parts[i] * map.column[0];
  } else PetscCall(BlockMap(map, (Block){(Pair *)user, target.rows, 1}, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairingScatter(const Pairing *p, Map2 map, Pair pairs[], PetscScalar user[])
{
  PetscReal  *parts  = (PetscReal *)user;
  const Block source = {pairs, p->rows->n, 1};

  PetscFunctionBegin;
  if (p->scatter) {
    PetscCall(BlockMap(map, source, source));
    PetscCall(PetscSFReduceBegin(p->scatter, MPIU_REAL, pairs, user, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(p->scatter, MPIU_REAL, pairs, user, MPI_REPLACE));
  } else if (p->user) {
    for (PetscInt i = 0; i < source.rows; i++) {
      const Pair value = Map2Apply(map, pairs[i]);

      parts[p->user[2 * i]]     = value[0];
      parts[p->user[2 * i + 1]] = value[1];
    }
  } else if (p->layout == PC_SPLITTING_LAYOUT_REAL) {
    for (PetscInt i = 0; i < source.rows; i++) parts[i] = Map2Apply(map, pairs[i])[0];
  } else PetscCall(BlockMap(map, source, (Block){(Pair *)user, source.rows, 1}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultColumn(const Pairing *p, Map2 after, Operator A, Map2 before, Vec work[2], Pair column[])
{
  const PetscScalar *product;
  PetscScalar       *factor;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(work[0], &factor));
  PetscCall(PairingScatter(p, before, column, factor));
  PetscCall(VecRestoreArrayWrite(work[0], &factor));
  PetscCall(OperatorMult(A, work[0], work[1]));
  PetscCall(VecGetArrayRead(work[1], &product));
  PetscCall(PairingGather(p, after, product, column));
  PetscCall(VecRestoreArrayRead(work[1], &product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector of the real layout holds one part only, so there each part takes a product of its own */
PetscErrorCode PairingMult(const Pairing *p, Map2 after, Operator A, Map2 before, Vec work[2], Block x, Block y)
{
  const Map2 swap      = {{MakePair(0, 1), MakePair(1, 0)}};
  Block      imaginary = {0};

  PetscFunctionBegin;
  if (!work[0]) PetscCall(MatCreateVecs(A.A, &work[0], &work[1]));
  if (p->layout == PC_SPLITTING_LAYOUT_REAL) PetscCall(BlockReserve(&imaginary, y.rows, 1));
  PetscCall(BlockCopy(x, y));
  for (PetscInt c = 0; c < y.columns; c++) {
    if (imaginary.values) PetscCall(BlockCopy(BlockOfColumn(y, c), imaginary));
    PetscCall(MultColumn(p, after, A, before, work, BlockColumn(y, c)));
    if (!imaginary.values) continue;
    PetscCall(MultColumn(p, Map2Product(after, swap), A, Map2Product(swap, before), work, imaginary.values));
    PetscCall(BlockAXPBY(1, imaginary, 1, BlockOfColumn(y, c)));
  }
  PetscCall(BlockFree(&imaginary));
  PetscFunctionReturn(PETSC_SUCCESS);
}
