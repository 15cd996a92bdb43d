#include "gradient/quadratic/faces.h"
#include "gradient/quadratic/patches.h"

/* A count beyond FACE_EDGES says that there are too many */
typedef struct {
  PetscInt count, edge[FACE_EDGES];
} EdgeSet;

static void AddEdge(EdgeSet *set, PetscInt edge)
{
  if (set->count > FACE_EDGES) return;
  for (PetscInt k = 0; k < set->count; k++) {
    if (set->edge[k] == edge) return;
  }
  if (set->count < FACE_EDGES) set->edge[set->count] = edge;
  set->count++;
}

static PetscErrorCode FetchSets(const Overlap *overlap, EdgeSet sets[])
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous(sizeof(EdgeSet) / sizeof(PetscInt), MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(HaloFetchItems(overlap->halo, unit, sets, sets + overlap->entries.columns->n));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One unknown of a face may lie in only two of its bubbles. */
static EdgeSet JoinTwins(const Sparse *patches, const EdgeSet inBubbles[], PetscInt row)
{
  EdgeSet set = inBubbles[row];
  Star    patch, twins;

  GetPatch(patches, row, &patch);
  GetTwins(&patch, &twins);
  for (const PetscInt *twin = twins.edge; twin < twins.edge + twins.count; twin++) {
    for (PetscInt k = 0; k < PetscMin(inBubbles[*twin].count, FACE_EDGES); k++) AddEdge(&set, inBubbles[*twin].edge[k]);
  }
  return set;
}

static PetscErrorCode ListEdges(PetscInt slots, const EdgeSet sets[], PetscLayout bubbles, Sparse *edges)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  PetscCall(SparseAllocate(slots, FACE_EDGES * (size_t)slots, edges));
  PetscCall(PetscLayoutReference(bubbles, &edges->columns));
  for (PetscInt i = 0; i < slots; i++) {
    for (PetscInt k = 0; sets[i].count <= FACE_EDGES && k < sets[i].count; k++) {
      edges->slot[count]    = sets[i].edge[k];
      edges->value[count++] = 1;
    }
    edges->start[i + 1] = count;
  }
  PetscCall(SlotsFromIndices(bubbles, count, edges->slot, &edges->ghostCount, &edges->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindEdgesOfFaces(const Bubbles *bubbles, Sparse *edges)
{
  const Sparse  *B     = &bubbles->B;
  const PetscInt slots = bubbles->overlap->entries.rows;
  EdgeSet       *inBubbles, *joined;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(slots + 1, &inBubbles, slots + 1, &joined));
  for (PetscInt i = 0; i < B->rows; i++) {
    for (PetscInt e = B->start[i]; e < B->start[i + 1]; e++) AddEdge(&inBubbles[i], SparseColumnOfSlot(B, B->slot[e]));
  }
  PetscCall(FetchSets(bubbles->overlap, inBubbles));
  for (PetscInt i = 0; i < B->rows; i++) {
    joined[i] = JoinTwins(&bubbles->patches, inBubbles, i);
    if (bubbles->isEdge[i] && joined[i].count > FACE_EDGES) joined[i] = inBubbles[i];
  }
  PetscCall(FetchSets(bubbles->overlap, joined));
  PetscCall(ListEdges(slots, joined, B->columns, edges));
  PetscCall(PetscFree2(inBubbles, joined));
  PetscFunctionReturn(PETSC_SUCCESS);
}
