#include "system/layouts.h"

/* Of the part that does not commute, row by row and relative */
#define ROUNDING          1e-11
#define COMMUTE_TOLERANCE 1e-4 /* finite differences pass it */

/* The size of a node shows in a square of so many rows and columns, if that holds two nodes */
#define WINDOW        96
#define MOST_MISMATCH 0.02 /* of its entries. A scalar problem has more, for any size that it shows. */

const char *const PCSplittingLayouts[] = {
    "auto", "interleaved", "halves", "global_halves", "nest", "fields", "is", "complex", "real", "node_halves", "PCSplittingLayout", "PC_SPLITTING_LAYOUT_",
    NULL};

static const PCSplittingLayout likeliestFirst[] = {PC_SPLITTING_LAYOUT_NEST, PC_SPLITTING_LAYOUT_FIELDS, PC_SPLITTING_LAYOUT_INTERLEAVED,
                                                   PC_SPLITTING_LAYOUT_HALVES, PC_SPLITTING_LAYOUT_GLOBAL_HALVES};

/* The moduli of the entries in the middle of a matrix, on every rank */
typedef struct {
  PetscInt   first, size;
  PetscReal *entries;
} Window;

static PetscErrorCode WindowRead(Mat A, Window *window)
{
  PetscInt size, first, end;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  window->size  = PetscMin(size, WINDOW);
  window->first = (size - window->size) / 2;
  PetscCall(PetscCalloc1(window->size * window->size, &window->entries));
  for (PetscInt row = PetscMax(first, window->first); row < PetscMin(end, window->first + window->size); row++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) {
      const PetscInt j = columns[k] - window->first;

      if (j >= 0 && j < window->size) window->entries[(row - window->first) * window->size + j] = PetscAbsScalar(values[k]);
    }
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  PetscCall(ReduceSum(PetscObjectComm((PetscObject)A), window->size * window->size, window->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Swapping the two halves of each node leaves the moduli as they are, but for a term in conj(x) within each pair */
static PetscBool WindowShowsNodes(const Window *window, PetscInt half)
{
  const PetscInt node = 2 * half, first = (node - window->first % node) % node, end = first + (window->size - first) / node * node;
  PetscInt       other[WINDOW];
  PetscReal      total = 0, mismatch = 0;

  for (PetscInt i = first; i < end; i++) other[i] = (i - first) % node < half ? i + half : i - half;
  for (PetscInt i = first; i < end; i++) {
    const PetscReal *row = window->entries + i * window->size, *otherRow = window->entries + other[i] * window->size;

    for (PetscInt j = first; j < end; j++) {
      if (j != i) total += row[j];
      if (j != i && j != other[i]) mismatch += PetscAbsReal(row[j] - otherRow[other[j]]);
    }
  }
  return (PetscBool)(mismatch < MOST_MISMATCH * total);
}

/* That of the block size, and those that the entries show */
static PetscErrorCode ListNodeSizes(Mat A, PairingRecipe recipe, Candidates *candidates)
{
  PetscInt  size, blockSize;
  PetscBool hasRows;
  Window    window;

  PetscFunctionBegin;
  recipe.layout = PC_SPLITTING_LAYOUT_NODE_HALVES;
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatGetBlockSize(A, &blockSize));
  recipe.half = blockSize / 2;
  if (blockSize > 2 && blockSize % 2 == 0) candidates->recipes[candidates->count++] = recipe;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &hasRows, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQDENSE, MATMPIDENSE, ""));
  if (hasRows) PetscCall(MatAssembled(A, &hasRows));
  if (!hasRows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WindowRead(A, &window));
  for (recipe.half = 2; recipe.half <= WINDOW / 4; recipe.half++) {
    const PetscBool isNew = (PetscBool)(size % (2 * recipe.half) == 0 && 2 * recipe.half != blockSize);

    if (isNew && WindowShowsNodes(&window, recipe.half)) candidates->recipes[candidates->count++] = recipe;
  }
  PetscCall(PetscFree(window.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidatesList(Mat A, const SystemInput *input, PCSplittingLayout wanted, Candidates *candidates)
{
  PairingRecipe recipe = {.layout = wanted, .parts = input->parts, .dm = input->dm};
  PetscInt      size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &size, NULL));
  candidates->count = 0;
  if (wanted != PC_SPLITTING_LAYOUT_AUTO && wanted != PC_SPLITTING_LAYOUT_NODE_HALVES) candidates->recipes[candidates->count++] = recipe;
  if (candidates->count || size % 2) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(likeliestFirst) && wanted == PC_SPLITTING_LAYOUT_AUTO; k++) {
    recipe.layout                            = likeliestFirst[k];
    candidates->recipes[candidates->count++] = recipe;
  }
  PetscCall(ListNodeSizes(A, recipe, candidates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Vote(Pair turned, Pair other, Votes *votes)
{
  const PetscReal size = PairSize(turned) + PairSize(other), fromRotation = PairSize(other - turned), fromNegated = PairSize(other + turned);
  const PetscReal distance = PetscMin(fromRotation, fromNegated);

  if (!isfinite(size)) votes->notFinite++;
  if (!isfinite(size) || size == 0) return;
  if (distance > COMMUTE_TOLERANCE * size) votes->neither++;
  else {
    votes->rotation += fromRotation < fromNegated;
    votes->negated += fromRotation > fromNegated;
    votes->inexact += distance > ROUNDING * size;
  }
  votes->far += distance > NEARLY_COMPLEX * size;
  votes->nearlyNegated += fromNegated <= NEARLY_COMPLEX * size;
}

PetscErrorCode SystemProbe(System *system, Block *noise, Block probe[2], Votes *votes)
{
  const Pair i = MakePair(0, 1);

  PetscFunctionBegin;
  PetscCall(BlockReserve(noise, system->pairing->rows->n, 1));
  PetscCall(BlockSetNoise(*noise, system->pairing->rows->rstart, PROBE_SEED));
  const Block x = *noise;

  for (int k = 0; k < 2; k++) {
    PetscCall(BlockReserve(&probe[k], x.rows, 1));
    if (k && !PairingHasParts(system->pairing)) PetscCall(BlockMap(Map2FromPair(i), probe[0], probe[1]));
    else
      PetscCall(PairingMult(system->pairing, MAP2_IDENTITY, (Operator){.A = system->matrix}, k ? Map2FromPair(i) : MAP2_IDENTITY, system->work, x, probe[k]));
  }
  *votes = (Votes){0};
  for (PetscInt row = 0; row < x.rows; row++) Vote(PairTimes(i, probe[0].values[row]), probe[1].values[row], votes);
  PetscCall(ReduceSum(SystemComm(system), sizeof(Votes) / sizeof(PetscReal), (PetscReal *)votes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatMayHoldParts(Mat A, const SystemInput *input, PetscBool *mayHold)
{
  System     trial    = {.matrix = A};
  Block      probe[2] = {{0}, {0}}, x = {0};
  Candidates candidates;
  Votes      votes;

  PetscFunctionBegin;
  *mayHold = PETSC_FALSE;
  if (PetscDefined(USE_COMPLEX)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CandidatesList(A, input, PC_SPLITTING_LAYOUT_AUTO, &candidates));
  for (int k = 0; k < candidates.count && !*mayHold; k++) {
    PetscCall(PairingCreate(A, candidates.recipes[k], &trial.pairing));
    if (!trial.pairing) continue;
    PetscCall(SystemProbe(&trial, &x, probe, &votes));
    *mayHold = (PetscBool)(votes.neither + votes.inexact == 0);
    PetscCall(PairingDestroy(&trial.pairing));
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(BlockFree(&probe[k]));
    PetscCall(VecDestroy(&trial.work[k]));
  }
  PetscCall(BlockFree(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
