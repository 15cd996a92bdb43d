#include "subsolve/multigrid/modalproduct.h"
#include "algebra/blocksum.h"

/* With A = L + L^T, where L has half of the diagonal and of the remote entries, the product is C + C^T for C = P^T L P. */
typedef struct {
  const ModalSpace *space;
  SymMatrix         A;
  Sparse            supports; /* the nodes of each aggregate, with their weights */
  ModeRow          *image;    /* one aggregate's rows of P^T L, by columns; zero before and after */
  ModeRow          *blocks;   /* likewise its rows of C */
} Product;

/* A set of small numbers */
typedef struct {
  PetscInt count, *members;
  _Bool   *holds;
} Set;

/* It has no branch, which the processor would mispredict */
static inline void SetAddIf(Set *set, int wanted, PetscInt member)
{
  set->members[set->count] = member;
  set->count += wanted & !set->holds[member];
  set->holds[member] |= wanted;
}

/* Empties the set into the buffer, as its count and then its members */
static inline PetscErrorCode SetMove(Set *set, PetscSegBuffer buffer)
{
  PetscInt *list;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferGetInts(buffer, set->count + 1, &list));
  list[0] = set->count;
  for (PetscInt k = 0; k < set->count; k++) {
    list[k + 1]                 = set->members[k];
    set->holds[set->members[k]] = 0;
  }
  set->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new array has two lists for each aggregate: the nodes where its image has entries, and the slots of its blocks, which go to places too */
static PetscErrorCode FindReach(const Product *product, PetscInt *reach[], Triplets *places)
{
  const Sparse  *supports = &product->supports, *graph = &product->space->nodes->graph, *W = &product->space->weights;
  Set            nodes = {0}, slots = {0};
  PetscSegBuffer buffer;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(W->rows + 1, &nodes.members, W->rows, &nodes.holds, supports->rows + 1, &slots.members, supports->rows, &slots.holds));
  PetscCall(PetscSegBufferCreate(sizeof(PetscInt), W->rows + 1, &buffer));
  for (PetscInt slot = 0; slot < supports->rows; slot++) {
    for (PetscInt s = supports->start[slot]; s < supports->start[slot + 1] && supports->slot[s] < graph->rows; s++) {
      const PetscInt a = supports->slot[s], end = graph->start[a + 1];

      SetAddIf(&nodes, 1, a);
      for (PetscInt e = graph->start[a]; e < end; e++) SetAddIf(&nodes, (graph->slot[e] < a) | (graph->slot[e] >= graph->rows), graph->slot[e]);
    }
    for (PetscInt k = 0; k < nodes.count; k++) {
      const PetscInt end = W->start[nodes.members[k] + 1];

      for (PetscInt e = W->start[nodes.members[k]]; e < end; e++) SetAddIf(&slots, 1, W->slot[e]);
    }
    PetscCall(TripletsReserve(places, slots.count));
    for (PetscInt k = 0; k < slots.count; k++) TripletsPush(places, SparseColumnOfSlot(W, slot), SparseColumnOfSlot(W, slots.members[k]), 0);
    PetscCall(SetMove(&nodes, buffer));
    PetscCall(SetMove(&slots, buffer));
  }
  PetscCall(PetscSegBufferExtractAlloc(buffer, reach));
  PetscCall(PetscSegBufferDestroy(&buffer));
  PetscCall(PetscFree4(nodes.members, nodes.holds, slots.members, slots.holds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of row i of P in so many columns from the first on */
INLINED void GetEntries(const Sparse *P, PetscInt i, PetscInt first, PetscInt count, ModeRow *row)
{
  PetscReal entries[MOST_MODES + 1] = {0}; /* the last takes all others */

  for (PetscInt e = P->start[i]; e < P->start[i + 1]; e++)
    entries[(size_t)(P->slot[e] - first) < (size_t)count ? P->slot[e] - first : MOST_MODES] = P->value[e];
  memcpy(row, entries, sizeof(*row));
}

WIDE_KERNEL static void MultiplyLeft(const Product *product, PetscInt slot)
{
  const Nodes    *nodes    = product->space->nodes;
  const Sparse   *supports = &product->supports;
  const SymMatrix A        = product->A;
  const Pattern  *p        = A.pattern;
  const PetscInt *column = p->column, k = product->space->modeCount;
  ModeRow *restrict image = product->image;

  for (PetscInt s = supports->start[slot]; s < supports->start[slot + 1] && supports->slot[s] < nodes->count; s++) {
    const PetscInt a      = supports->slot[s];
    PetscInt       remote = nodes->firstRemote[a];

    for (PetscInt i = nodes->firstRow[a]; i < nodes->firstRow[a + 1]; i++) {
      const PetscInt end = p->start[i + 1];
      ModeRow        left;

      GetEntries(&product->space->P, i, slot * k, k, &left);
      for (PetscInt e = p->start[i]; e < end; e++) image[column[e]] += A.lower[e] * left;
      image[i] += A.diagonal[i] / 2 * left;
      for (; remote < p->remoteCount && p->remoteRow[remote] == i; remote++) image[p->rows->n + p->remoteGhost[remote]] += A.remote[remote] / 2 * left;
    }
  }
}

WIDE_KERNEL static void MultiplyRight(const Product *product, PetscInt count, const PetscInt nodes[])
{
  const Sparse    P        = product->space->P;
  const PetscInt *firstRow = product->space->nodes->firstRow;
  ModeRow *restrict image = product->image, *restrict blocks = product->blocks;

  for (PetscInt k = 0; k < count; k++) {
    for (PetscInt j = firstRow[nodes[k]]; j < firstRow[nodes[k] + 1]; j++) {
      const PetscInt end = P.start[j + 1];
      const ModeRow  row = image[j];

      for (PetscInt e = P.start[j]; e < end; e++) blocks[P.slot[e]] += P.value[e] * row;
      image[j] = (ModeRow){0};
    }
  }
}

static PetscErrorCode AddBlocks(const Product *product, const PetscInt reach[], BlockSum *sum)
{
  const Sparse  *W = &product->space->weights;
  const PetscInt k = product->space->modeCount;

  PetscFunctionBegin;
  for (PetscInt slot = 0; slot < SparseSlotCount(W); slot++) {
    const PetscInt *slots = reach + 1 + reach[0];

    MultiplyLeft(product, slot);
    MultiplyRight(product, reach[0], reach + 1);
    for (PetscInt s = 1; s <= slots[0]; s++) {
      ModeRow *block = product->blocks + (size_t)slots[s] * k;

      PetscCall(BlockSumAdd(sum, SparseColumnOfSlot(W, slot), SparseColumnOfSlot(W, slots[s]), (PetscReal *)block, MOST_MODES));
      PetscCall(PetscArrayzero(block, k));
    }
    reach = slots + 1 + slots[0];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalSpaceProject(const ModalSpace *space, SymMatrix A, SymMatrix *coarse)
{
  const size_t length  = space->P.rows + (size_t)SparseSlotCount(&space->weights) * space->modeCount;
  Product      product = {.space = space, .A = A};
  Triplets     places  = {0};
  PetscInt    *reach   = NULL;
  BlockSum     sum;
  ModeRow     *work;

  PetscFunctionBegin;
  PetscCall(SparseTranspose(&space->weights, &product.supports));
  PetscCall(FindReach(&product, &reach, &places));
  PetscCall(BlockSumBegin(space->weights.columns, space->modeCount, &places, &sum));
  PetscCall(MallocLarge(length, &work));
  product.image  = (ModeRow *)AlignToPanel((Pair *)work);
  product.blocks = product.image + space->P.rows;
  PetscCall(PetscArrayzero(product.image, length));
  PetscCall(AddBlocks(&product, reach, &sum));
  PetscCall(PetscFree(work));
  PetscCall(PetscFree(reach));
  PetscCall(SparseDestroy(&product.supports));
  PetscCall(BlockSumEnd(&sum, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
