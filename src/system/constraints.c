#include "system/constraints.h"
#include "system/rowoperation.h"

#define MOST_NEIGHBOURS 3     /* of a multiplier: two unknowns and its twin */
#define ROUNDING        1e-14 /* relative; what a scaling of rows and columns leaves of a determinant that was zero */
#define INDEPENDENT     1e-3  /* a determinant that we divide by loses three digits at most. In Code_Aster's block it loses none. */
#define FAR_STIFFER     30.3  /* above what the nodes of one mesh differ by, and no ratio of round numbers, at which rounding would decide */

/* The entries beside the diagonal, by global columns. The count is zero if there are more. */
typedef struct {
  PetscInt count, columns[MOST_NEIGHBOURS];
  Pair     values[MOST_NEIGHBOURS];
} ShortRow;

/* The count, if the row lacks that column */
static PetscInt PlaceOf(const ShortRow *row, PetscInt column)
{
  PetscInt k = 0;

  while (k < row->count && row->columns[k] != column) k++;
  return k;
}

static ShortRow ReadShortRow(const Reader *reader, PetscInt i)
{
  ShortRow row = {0};

  FOR_EACH_ENTRY (piece, e, reader, i) {
    const PetscInt j = PieceNode(piece, e);

    if (j == i || PieceIsZero(piece, e)) continue;
    const PetscInt k = PlaceOf(&row, ReaderGlobal(reader, j));

    if (k == MOST_NEIGHBOURS) return (ShortRow){0};
    if (k == row.count) row.columns[row.count++] = ReaderGlobal(reader, j);
    row.values[k] += PieceEntry(piece, e);
  }
  return row;
}

/* The determinant of [a b; c d], relative to its two terms */
static PetscReal RelativeDeterminant(Pair a, Pair b, Pair c, Pair d)
{
  const Pair      ad = PairTimes(a, d), bc = PairTimes(b, c);
  const PetscReal size = PairSize(ad) + PairSize(bc);

  return size > 0 ? PairSize(ad - bc) / size : 0;
}

static PetscBool HasRankOne(const Pair m[2][2])
{
  return (PetscBool)(RelativeDeterminant(m[0][0], m[0][1], m[1][0], m[1][1]) <= ROUNDING);
}

static PetscInt NodeOf(const Reader *reader, PetscInt global)
{
  PetscInt position = 0;

  if (LayoutOwns(reader->rows, global)) return global - reader->rows->rstart;
  (void)PetscFindInt(global, reader->ghostCount, reader->ghosts, &position);
  return reader->rows->n + position;
}

/* Row i as a constraint, whose second multiplier is its neighbour in that place. The count of the row stands for none. */
static Constraint StartConstraint(const Reader *reader, const ShortRow *row, PetscInt i, PetscInt twin)
{
  Constraint c = {.multipliers = {i, NO_NODE}, .unknowns = {NO_NODE, NO_NODE}};

  for (PetscInt k = 0, u = 0; k < row->count; k++) {
    if (k == twin) c.multipliers[1] = NodeOf(reader, row->columns[k]);
    else {
      c.unknowns[u]  = NodeOf(reader, row->columns[k]);
      c.rows[0][u++] = row->values[k];
    }
  }
  return c;
}

/* Whether row i and that neighbour have a singular block, and multiples of one constraint beside it */
static PetscBool IsDoubled(const Constraints *list, const ShortRow rows[], PetscInt i, PetscInt twin, Constraint *c)
{
  const Reader *reader = list->reader;

  *c                    = StartConstraint(reader, &rows[i], i, twin);
  const ShortRow *other = &rows[c->multipliers[1]];
  const PetscInt  back  = PlaceOf(other, ReaderGlobal(reader, i));

  if (other->count != rows[i].count || back == other->count || PairSize(list->diagonal[c->multipliers[1]]) == 0) return PETSC_FALSE;
  for (int u = 0; u < ConstraintCountUnknowns(c); u++) {
    const PetscInt k = PlaceOf(other, ReaderGlobal(reader, c->unknowns[u]));

    if (k == other->count) return PETSC_FALSE;
    c->rows[1][u] = other->values[k];
  }
  c->block[0][0] = list->diagonal[i];
  c->block[0][1] = rows[i].values[twin];
  c->block[1][0] = other->values[back];
  c->block[1][1] = list->diagonal[c->multipliers[1]];
  return (PetscBool)(HasRankOne(c->block) && HasRankOne(c->rows));
}

/* Whether row i looks like the first multiplier of a constraint */
static PetscBool IsCandidate(const Constraints *list, const ShortRow rows[], PetscInt i, Constraint *c)
{
  const ShortRow *row = &rows[i];

  if (PairSize(list->diagonal[i]) == 0) {
    if (row->count != 1 && row->count != 2) return PETSC_FALSE;
    *c = StartConstraint(list->reader, row, i, row->count);
    return PETSC_TRUE;
  }
  for (PetscInt twin = 0; twin < row->count && row->count > 1; twin++) {
    if (row->columns[twin] > ReaderGlobal(list->reader, i) && IsDoubled(list, rows, i, twin, c)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode ListCandidates(Constraints *list)
{
  const PetscInt n     = list->reader->rows->n;
  PetscInt       count = 0;
  ShortRow      *rows;
  MPI_Datatype   unit;
  Constraint     c;

  PetscFunctionBegin;
  PetscCall(MallocLarge(list->nodes.slotCount, &rows));
  for (PetscInt i = 0; i < n; i++) rows[i] = list->isIsolated[i] ? (ShortRow){0} : ReadShortRow(list->reader, i);
  PetscCallMPI(MPI_Type_contiguous(sizeof(ShortRow), MPI_BYTE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(GroupsShare(&list->nodes, unit, rows));
  PetscCallMPI(MPI_Type_free(&unit));
  for (PetscInt i = 0; i < n; i++) count += IsCandidate(list, rows, i, &c);
  PetscCall(PetscMalloc1(count + 1, &list->items));
  for (PetscInt i = 0; i < n; i++) {
    if (IsCandidate(list, rows, i, &c)) list->items[list->count++] = c;
  }
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveDropped(Constraints *list)
{
  PetscInt kept = 0;

  PetscFunctionBegin;
  FOR_EACH_CONSTRAINT (c, list) {
    if (!c->isDropped) list->items[kept++] = *c;
  }
  list->count = kept;
  list->any   = (PetscBool)(kept > 0);
  PetscCall(ReduceAny(list->reader->rows->comm, &list->any));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No row may be a multiplier of two constraints, or a multiplier and an unknown */
static PetscErrorCode DropOverlapping(Constraints *list, PetscInt uses[])
{
  PetscFunctionBegin;
  FOR_EACH_CONSTRAINT (c, list) {
    for (int k = 0; k < ConstraintCountMultipliers(c); k++) uses[c->multipliers[k]]++;
  }
  PetscCall(GroupsCombine(&list->nodes, MPIU_INT, MPI_SUM, uses));
  FOR_EACH_CONSTRAINT (c, list) {
    for (int k = 0; k < ConstraintCountMultipliers(c); k++) c->isDropped = (PetscBool)(c->isDropped || uses[c->multipliers[k]] > 1);
    for (int u = 0; u < ConstraintCountUnknowns(c); u++)
      c->isDropped = (PetscBool)(c->isDropped || uses[c->unknowns[u]] || PairSize(list->diagonal[c->unknowns[u]]) == 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry in the column of multiplier k. One outside the rows of the constraint rules it out. */
static void AddToColumn(const Reader *reader, int k, PetscInt row, Pair value, Constraint *c)
{
  for (int u = 0; u < ConstraintCountUnknowns(c); u++) {
    if (row != ReaderGlobal(reader, c->unknowns[u])) continue;
    c->columns[k][u] += value;
    return;
  }
  for (int other = 0; other < ConstraintCountMultipliers(c); other++) {
    if (row == ReaderGlobal(reader, c->multipliers[other])) return;
  }
  c->isDropped = PETSC_TRUE;
}

/* The code of a multiplier is 1 + 2 * (the global row of the first) + its number in the constraint */
static PetscErrorCode ReadColumns(Constraints *list, PetscInt codes[])
{
  const Reader     *reader  = list->reader;
  const PetscLayout rows    = reader->rows;
  PetscInt         *places  = codes; /* of the constraints in the list, once the codes have served */
  Triplets          entries = {0};

  PetscFunctionBegin;
  FOR_EACH_CONSTRAINT (c, list) {
    for (int k = 0; k < ConstraintCountMultipliers(c); k++) codes[c->multipliers[k]] = 1 + 2 * (rows->rstart + c->multipliers[0]) + k;
  }
  PetscCall(GroupsCombine(&list->nodes, MPIU_INT, MPI_MAX, codes));
  for (PetscInt i = 0; i < rows->n; i++) {
    FOR_EACH_ENTRY (piece, e, reader, i) {
      const PetscInt code = codes[PieceNode(piece, e)] - 1;

      if (code >= 0 && !PieceIsZero(piece, e)) PetscCall(TripletsAppendPair(&entries, code / 2, 2 * (rows->rstart + i) + code % 2, PieceEntry(piece, e)));
    }
  }
  PetscCall(TripletsDeliver(rows, PETSC_FALSE, &entries));
  for (PetscInt k = 0; k < list->count; k++) places[list->items[k].multipliers[0]] = k;
  for (size_t e = 0; e < entries.count; e += 2) {
    const Triplet *entry = &entries.items[e];

    AddToColumn(reader, (int)(entry->column % 2), entry->column / 2, TripletsPairAt(entry), &list->items[places[entry->row - rows->rstart]]);
  }
  PetscCall(TripletsDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the constraint gives this unknown, and that unknown's row gives the multipliers */
static PetscBool CanBeSlave(const Constraints *list, const Constraint *c, int u)
{
  if (c->unknowns[u] == NO_NODE || list->isIsolated[c->unknowns[u]] || PairSize(c->rows[0][u]) == 0 || PairSize(c->columns[0][u]) == 0) return PETSC_FALSE;
  if (ConstraintCountMultipliers(c) == 1) return PETSC_TRUE;
  const PetscBool givesOffset      = (PetscBool)(RelativeDeterminant(c->rows[0][u], c->block[0][0], c->rows[1][u], c->block[1][0]) > INDEPENDENT);
  const PetscBool givesMultipliers = (PetscBool)(RelativeDeterminant(c->columns[0][u], c->columns[1][u], c->block[0][0], c->block[0][1]) > INDEPENDENT);

  return (PetscBool)(givesOffset && givesMultipliers && HasRankOne(c->columns));
}

/* The diagonal entry of an unknown, in the units of the constraint. No scaling of the matrix changes the ratio of two. */
static PetscReal Stiffness(const Constraints *list, const Constraint *c, int u)
{
  return PairSize(list->diagonal[c->unknowns[u]]) / PairSize(c->rows[0][u]) / PairSize(c->columns[0][u]);
}

/*
  The multiplier comes from the slave's row, with the error of its terms, so a far stiffer unknown must be the master. Else it is the one with
  more constraints, so that all its slaves go at once. Of a lone tie it is the first, which keeps the nodes of a periodic face whole. Along a
  chain the order is random, since an ascending one would take a level for each tie.
*/
static PetscBool FirstIsBetterMaster(const Constraints *list, const PetscInt degrees[], const Constraint *c)
{
  const PetscInt  i = c->unknowns[0], j = c->unknowns[1];
  const uint64_t  own = (uint64_t)ReaderGlobal(list->reader, i), other = (uint64_t)ReaderGlobal(list->reader, j);
  const PetscReal ratio = Stiffness(list, c, 0) / Stiffness(list, c, 1);

  if (ratio > FAR_STIFFER || ratio < 1 / FAR_STIFFER) return (PetscBool)(ratio > 1);
  if (degrees[i] != degrees[j]) return (PetscBool)(degrees[i] > degrees[j]);
  return (PetscBool)(degrees[i] == 1 ? own < other : Hash(own, 0) < Hash(other, 0));
}

static void SwapUnknowns(Constraint *c)
{
  const Constraint before = *c;

  for (int u = 0; u < 2; u++) {
    c->unknowns[u] = before.unknowns[1 - u];
    for (int k = 0; k < 2; k++) {
      c->rows[k][u]    = before.rows[k][1 - u];
      c->columns[k][u] = before.columns[k][1 - u];
    }
  }
}

static PetscErrorCode ChooseSlaves(Constraints *list, PetscInt degrees[])
{
  PetscFunctionBegin;
  FOR_EACH_CONSTRAINT (c, list) {
    for (int u = 0; u < ConstraintCountUnknowns(c); u++) degrees[c->unknowns[u]]++;
  }
  PetscCall(GroupsCombine(&list->nodes, MPIU_INT, MPI_SUM, degrees));
  FOR_EACH_CONSTRAINT (c, list) {
    const PetscBool firstCan = CanBeSlave(list, c, 0), secondCan = CanBeSlave(list, c, 1);

    if (secondCan && (!firstCan || FirstIsBetterMaster(list, degrees, c))) SwapUnknowns(c);
    c->isDropped = (PetscBool)((!firstCan && !secondCan) || (list->pinsOnly && ConstraintCountUnknowns(c) == 2));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Positive, unlike that of any other constraint, and higher for a pin than for a tie */
static PetscInt ClaimOf(const Reader *reader, const Constraint *c)
{
  return 1 + ReaderGlobal(reader, c->multipliers[0]) + (c->unknowns[MASTER] == NO_NODE ? reader->rows->N : 0);
}

/* A slave goes to the highest claim. The others, and a tie whose master is claimed, wait for a later level. */
static PetscErrorCode DropDependent(Constraints *list, PetscInt claims[])
{
  PetscFunctionBegin;
  FOR_EACH_CONSTRAINT (c, list) claims[c->unknowns[SLAVE]] = PetscMax(claims[c->unknowns[SLAVE]], ClaimOf(list->reader, c));
  PetscCall(GroupsCombine(&list->nodes, MPIU_INT, MPI_MAX, claims));
  FOR_EACH_CONSTRAINT (c, list) {
    const PetscBool masterIsClaimed = (PetscBool)(c->unknowns[MASTER] != NO_NODE && claims[c->unknowns[MASTER]]);

    c->isDropped = (PetscBool)(masterIsClaimed || claims[c->unknowns[SLAVE]] != ClaimOf(list->reader, c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConstraintsFind(const Reader *reader, const Pair diagonal[], const PetscBool isolated[], PetscBool pinsOnly, Constraints *list)
{
  /* Each gets zeros by nodes to work on */
  static PetscErrorCode (*const steps[])(Constraints *, PetscInt[]) = {DropOverlapping, ReadColumns, ChooseSlaves, DropDependent};
  const PetscInt n                                                  = reader->rows->n;
  PetscInt      *work;

  PetscFunctionBegin;
  *list = (Constraints){.reader = reader, .pinsOnly = pinsOnly};
  PetscCall(GroupsCreate(reader->rows, reader->ghostCount, reader->ghosts, &list->nodes));
  const PetscInt nodes = list->nodes.slotCount;

  PetscCall(PetscMalloc2(nodes + 1, &list->diagonal, nodes + 1, &list->isIsolated));
  PetscCall(PetscArraycpy(list->diagonal, diagonal, n));
  for (PetscInt i = 0; i < n; i++) list->isIsolated[i] = isolated[i];
  PetscCall(HaloFetch(list->nodes.halo, 1, list->diagonal, list->diagonal + n));
  PetscCall(GroupsShare(&list->nodes, MPIU_INT, list->isIsolated));
  PetscCall(ListCandidates(list));
  PetscCall(RemoveDropped(list));
  PetscCall(MallocLarge(nodes, &work));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(steps) && list->any; k++) {
    PetscCall(PetscArrayzero(work, nodes));
    PetscCall(steps[k](list, work));
    PetscCall(RemoveDropped(list));
  }
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConstraintsDestroy(Constraints *list)
{
  PetscFunctionBegin;
  PetscCall(GroupsDestroy(&list->nodes));
  PetscCall(PetscFree2(list->diagonal, list->isIsolated));
  PetscCall(PetscFree(list->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}
