#include "system/substitution.h"
#include "algebra/sparse.h"

/* Of its last term, for a sum off the diagonal that is zero but for the rounding along a cycle of ties. A redundant tie must not pass for a pin. */
#define CANCELLED 1e-12

#define ONE MakePair(1, 0)

/* The arrays are by nodes, and zero for a node that they do not concern. Their rows are global, and counted from one. */
typedef struct {
  const Reader *reader;
  PetscInt     *roles;
  Pair         *scales;            /* the diagonal entry of the slave, in all rows of its constraint */
  PetscInt     *masters, *offsets; /* of a slave: the row of its master, and the one that holds its offset */
  Pair         *left, *right;      /* the multiples of its row and of its column that its master gets */
  Triplets      factors[FACTOR_COUNT];
} Substitution;

static Pair Determinant(Pair a, Pair b, Pair c, Pair d)
{
  return PairTimes(a, d) - PairTimes(b, c);
}

static PetscErrorCode AddEntry(Substitution *s, LevelFactor factor, PetscInt row, PetscInt column, Pair value)
{
  return TripletsAppendPair(&s->factors[factor], ReaderGlobal(s->reader, row), ReaderGlobal(s->reader, column), value);
}

/* The offset is g / a, and the multiplier is the force over its entry in the slave's row */
static PetscErrorCode AddSingle(Substitution *s, const Constraint *c, Pair scale)
{
  const PetscInt multiplier = c->multipliers[0];

  PetscFunctionBegin;
  PetscCall(AddEntry(s, LEFT_FIND_OFFSETS, multiplier, multiplier, PairDivide(scale, c->rows[0][SLAVE])));
  PetscCall(AddEntry(s, RIGHT_RECOVER, multiplier, c->unknowns[SLAVE], PairDivide(scale, c->columns[0][SLAVE])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With the block D, the rows are a offset + D lambda = g, and the force is b^T lambda. D has rank one, so the rows give the offset and
  h = (D lambda)_0 / a_0. The force and h then give lambda.
*/
static PetscErrorCode AddDoubled(Substitution *s, const Constraint *c, Pair scale)
{
  const PetscInt *multipliers = c->multipliers;
  const Pair      a[2] = {c->rows[0][SLAVE], c->rows[1][SLAVE]}, b[2] = {c->columns[0][SLAVE], c->columns[1][SLAVE]};
  const Pair      ofLambda[2] = {PairDivide(c->block[0][0], a[0]), PairDivide(c->block[0][1], a[0])}; /* in h */
  const Pair      ratio = PairDivide(c->block[1][0], c->block[0][0]), second = PairDivide(scale, a[1] - PairTimes(ratio, a[0]));
  const Pair      offset[2] = {-PairTimes(ratio, second), second}, h[2] = {PairDivide(scale, a[0]) - offset[0], -offset[1]}; /* by g */
  const Pair      determinant = Determinant(b[0], b[1], ofLambda[0], ofLambda[1]);

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    const Pair divisor = k ? -determinant : determinant;

    PetscCall(AddEntry(s, LEFT_FIND_OFFSETS, multipliers[0], multipliers[k], offset[k]));
    PetscCall(AddEntry(s, LEFT_FIND_OFFSETS, multipliers[1], multipliers[k], h[k]));
    PetscCall(AddEntry(s, RIGHT_RECOVER, multipliers[k], c->unknowns[SLAVE], PairTimes(scale, PairDivide(ofLambda[1 - k], divisor))));
    PetscCall(AddEntry(s, RIGHT_RECOVER, multipliers[k], multipliers[1], -PairDivide(b[1 - k], divisor)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddConstraint(Substitution *s, const Constraint *c, Pair scale)
{
  const PetscInt slave = c->unknowns[SLAVE], master = c->unknowns[MASTER];

  PetscFunctionBegin;
  s->roles[slave]   = ROLE_SLAVE;
  s->scales[slave]  = scale;
  s->offsets[slave] = 1 + ReaderGlobal(s->reader, c->multipliers[0]);
  for (int k = 0; k < ConstraintCountMultipliers(c); k++) {
    s->roles[c->multipliers[k]]  = k ? ROLE_SECOND : ROLE_FIRST;
    s->scales[c->multipliers[k]] = scale;
  }
  PetscCall(ConstraintCountMultipliers(c) == 1 ? AddSingle(s, c, scale) : AddDoubled(s, c, scale));
  PetscCall(AddEntry(s, RIGHT_RECOVER, slave, c->multipliers[0], ONE));
  if (master == NO_NODE) PetscFunctionReturn(PETSC_SUCCESS);
  s->masters[slave] = 1 + ReaderGlobal(s->reader, master);
  s->left[slave]    = -PairDivide(c->columns[0][MASTER], c->columns[0][SLAVE]);
  s->right[slave]   = -PairDivide(c->rows[0][MASTER], c->rows[0][SLAVE]);
  PetscCall(AddEntry(s, LEFT_ADD_TO_MASTERS, master, slave, s->left[slave]));
  PetscCall(AddEntry(s, RIGHT_RECOVER, slave, master, s->right[slave]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One constraint at most has written to a node, so a sum over the ranks spreads it */
static PetscErrorCode AddConstraints(Substitution *s, const Constraints *list, Multipliers *multipliers)
{
  PetscReal ties = 0, doubled = 0;

  PetscFunctionBegin;
  FOR_EACH_CONSTRAINT (c, list) {
    PetscCall(AddConstraint(s, c, list->diagonal[c->unknowns[SLAVE]]));
    ties += ConstraintCountUnknowns(c) - 1;
    doubled += ConstraintCountMultipliers(c) - 1;
  }
  PetscInt *const integers[] = {s->roles, s->masters, s->offsets};
  Pair *const     pairs[]    = {s->scales, s->left, s->right};
  PetscReal       counts[]   = {list->count - ties, ties, doubled};

  for (int k = 0; k < 3; k++) {
    PetscCall(GroupsCombine(&list->nodes, MPIU_INT, MPI_SUM, integers[k]));
    PetscCall(GroupsCombinePairs(&list->nodes, MPI_SUM, pairs[k]));
  }
  PetscCall(ReduceSum(s->reader->rows->comm, 3, counts));
  multipliers->pins += (PetscInt)counts[0];
  multipliers->ties += (PetscInt)counts[1];
  multipliers->doubled += (PetscInt)counts[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The global column that gets the entries of this one; -1 for that of a multiplier or a pinned unknown */
static inline PetscInt TargetColumn(const Substitution *s, PetscInt node)
{
  return s->roles[node] == ROLE_KEPT ? ReaderGlobal(s->reader, node) : s->masters[node] - 1;
}

/* An entry of local row i in the column of a slave moves to the master's column, and its product with the offset to the right-hand side */
static PetscErrorCode SubstituteEntry(Substitution *s, PetscInt i, PetscInt slave, Pair *value)
{
  PetscFunctionBegin;
  if (PairSize(*value) != 0)
    PetscCall(TripletsAppendPair(&s->factors[LEFT_SUBTRACT_OFFSETS], ReaderGlobal(s->reader, i), s->offsets[slave] - 1, -PairDivide(*value, s->scales[slave])));
  *value = PairTimes(*value, s->right[slave]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the slaves give their forces. What they add to their masters' rows is returned on the ranks of those. */
static PetscErrorCode MoveSlaveRows(Substitution *s, Sparse *moved)
{
  const PetscLayout rows    = s->reader->rows;
  Triplets          entries = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++) {
    if (s->roles[i] != ROLE_SLAVE) continue;
    FOR_EACH_ENTRY (piece, e, s->reader, i) {
      const PetscInt j = PieceNode(piece, e), column = TargetColumn(s, j);
      Pair           value = PieceEntry(piece, e);

      if (s->roles[j] == ROLE_SLAVE) PetscCall(SubstituteEntry(s, i, j, &value));
      if (column < 0) continue;
      if (PairSize(value) != 0) PetscCall(TripletsAppendPair(&s->factors[RIGHT_FIND_FORCES], rows->rstart + i, column, -PairDivide(value, s->scales[i])));
      if (PairSize(s->left[i]) != 0) PetscCall(TripletsAppendPair(&entries, s->masters[i] - 1, column, PairTimes(s->left[i], value)));
    }
  }
  PetscCall(TripletsDeliver(rows, PETSC_FALSE, &entries));
  PetscCall(SparseCreate(rows, rows, entries, moved));
  PetscCall(TripletsDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To row i, which is the last so far. places remembers the last place of each column. */
static inline void AddToRow(OwnRows *rows, PetscInt places[], PetscInt i, PetscInt column, Pair value)
{
  if (places[column] < rows->start[i]) {
    places[column]               = rows->start[i + 1]++;
    rows->column[places[column]] = column;
    rows->value[places[column]]  = value;
  } else {
    const Pair      sum     = rows->value[places[column]] + value;
    const PetscBool cancels = (PetscBool)(column != i && PairSize(sum) <= CANCELLED * PairSize(value));

    rows->value[places[column]] = cancels ? MakePair(0, 0) : sum;
  }
}

/* The targets are the new columns: of each node, and then of each moved entry */
static PetscErrorCode FillRows(Substitution *s, const Sparse *moved, const PetscInt targets[], PetscInt columns, OwnRows *reduced, Pair diagonal[])
{
  const Reader   *reader       = s->reader;
  const PetscInt  n            = reader->rows->n;
  const PetscInt *movedTargets = targets + n + reader->ghostCount;
  PetscInt       *places;

  PetscFunctionBegin;
  PetscCall(MallocLarge(columns, &places));
  for (PetscInt j = 0; j < columns; j++) places[j] = -1;
  reduced->start[0] = 0;
  for (PetscInt i = 0; i < n; i++) {
    reduced->start[i + 1] = reduced->start[i];
    if (s->roles[i] == ROLE_KEPT) {
      FOR_EACH_ENTRY (piece, e, reader, i) {
        const PetscInt j     = PieceNode(piece, e);
        Pair           value = PieceEntry(piece, e);

        if (s->roles[j] == ROLE_SLAVE) PetscCall(SubstituteEntry(s, i, j, &value));
        if (targets[j] >= 0) AddToRow(reduced, places, i, targets[j], value);
      }
    }
    for (PetscInt e = moved->start[i]; e < moved->start[i + 1]; e += 2)
      AddToRow(reduced, places, i, movedTargets[e / 2], MakePair(moved->value[e], moved->value[e + 1]));
    AddToRow(reduced, places, i, i, s->scales[i]);
    diagonal[i] = reduced->value[places[i]];
  }
  PetscCall(PetscFree(places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReduceMatrix(Substitution *s, OwnRows *reduced, Pair diagonal[])
{
  const Reader  *reader = s->reader;
  const PetscInt n = reader->rows->n, nodes = n + reader->ghostCount;
  PetscInt      *targets, ghostCount, *ghosts;
  Sparse         moved;

  PetscFunctionBegin;
  PetscCall(MoveSlaveRows(s, &moved));
  const PetscInt movedCount = moved.start[n] / 2;
  const size_t   room       = ReaderCountEntries(reader) + (size_t)movedCount + (size_t)n;

  PetscCall(MallocLarge(nodes + movedCount, &targets));
  for (PetscInt j = 0; j < nodes; j++) targets[j] = TargetColumn(s, j);
  for (PetscInt e = 0; e < moved.start[n]; e += 2) targets[nodes + e / 2] = SparseColumnOfSlot(&moved, moved.slot[e]);
  PetscCall(SlotsFromIndices(reader->rows, nodes + movedCount, targets, &ghostCount, &ghosts));
  PetscCall(MallocLarge(n, &reduced->start));
  PetscCall(MallocLarge(room, &reduced->column));
  PetscCall(MallocLarge(room, &reduced->value));
  PetscCall(FillRows(s, &moved, targets, n + ghostCount, reduced, diagonal));
  PetscCall(ReaderOpenPairs(reader->rows, reduced->start, reduced->column, reduced->value, ghostCount, ghosts, &reduced->reader));
  PetscCall(PetscFree(targets));
  PetscCall(PetscFree(ghosts));
  PetscCall(SparseDestroy(&moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubstituteSlaves(const Constraints *list, Map2 form, Multipliers *multipliers, OwnRows *reduced, Pair diagonal[])
{
  const PetscLayout rows    = list->reader->rows;
  const PetscInt    length  = list->nodes.slotCount + 1;
  RowOperation     *factors = multipliers->levels[multipliers->levelCount++].factors;
  Substitution      s       = {.reader = list->reader};

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(length, &s.roles, length, &s.scales, length, &s.masters, length, &s.offsets, length, &s.left, length, &s.right));
  PetscCall(AddConstraints(&s, list, multipliers));
  PetscCall(ReduceMatrix(&s, reduced, diagonal));
  for (int k = 0; k < FACTOR_COUNT; k++) PetscCall(RowOperationCreate(rows, k < RIGHT_FIND_FORCES ? form : MAP2_IDENTITY, &s.factors[k], &factors[k]));
  PetscCall(RowOperationSetReplaced(&factors[LEFT_FIND_OFFSETS], s.roles, ROLE_FIRST));
  PetscCall(RowOperationSetReplaced(&factors[RIGHT_RECOVER], s.roles, ROLE_SLAVE));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (s.roles[i] != ROLE_KEPT) multipliers->roles[i] = s.roles[i];
  }
  PetscCall(PetscFree6(s.roles, s.scales, s.masters, s.offsets, s.left, s.right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OwnRowsDestroy(OwnRows *rows)
{
  PetscFunctionBegin;
  PetscCall(ReaderClose(&rows->reader));
  PetscCall(PetscFree(rows->start));
  PetscCall(PetscFree(rows->column));
  PetscCall(PetscFree(rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
