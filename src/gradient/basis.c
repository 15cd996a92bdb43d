#include "gradient/basis.h"

#define MEMBERS_PER_EDGE 4  /* an edge has two ends, and only those at a hanging node lie in more stars */
#define SIGNATURE_BITS   40 /* a real number holds those exactly, beside a fraction */

PetscErrorCode StarBasisCreate(PetscInt edges, StarBasis *basis)
{
  PetscFunctionBegin;
  *basis = (StarBasis){.room = MEMBERS_PER_EDGE * edges};
  /* Most of the room is never touched */
  PetscCall(PetscMalloc4(basis->room, &basis->members, basis->room + 1, &basis->start, basis->room, &basis->isDropped, basis->room, &basis->shared));
  PetscCall(PetscCalloc2(edges, &basis->first, edges, &basis->degree));
  for (PetscInt i = 0; i < edges; i++) basis->first[i] = -1;
  basis->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StarBasisDestroy(StarBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(basis->members, basis->start, basis->isDropped, basis->shared));
  PetscCall(PetscFree2(basis->first, basis->degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void StarBasisGet(const StarBasis *basis, PetscInt index, Star *star)
{
  const Member *members = basis->members + basis->start[index];

  star->count = basis->start[index + 1] - basis->start[index];
  for (PetscInt k = 0; k < star->count; k++) {
    star->edge[k]  = members[k].edge;
    star->value[k] = members[k].value;
  }
}

static void Append(StarBasis *basis, const Star *star)
{
  const PetscInt index = basis->count++, start = basis->start[index];

  for (PetscInt k = 0; k < star->count; k++) {
    const PetscInt edge = star->edge[k];

    basis->members[start + k] = (Member){edge, index, basis->first[edge], star->value[k]};
    basis->first[edge]        = start + k;
    basis->degree[edge]++;
  }
  basis->start[index + 1] = start + star->count;
  basis->isDropped[index] = PETSC_FALSE;
  basis->shared[index]    = 0;
}

static void Drop(StarBasis *basis, PetscInt index)
{
  basis->isDropped[index] = PETSC_TRUE;
  for (PetscInt m = basis->start[index]; m < basis->start[index + 1]; m++) basis->degree[basis->members[m].edge]--;
}

/* Lists the known stars that share several edges with this one. The stars of two vertices share one at most, unless a node hangs between them. */
static PetscInt FindOverlapping(StarBasis *basis, const Star *star, PetscInt found[LARGEST_STAR])
{
  PetscInt count = 0;

  for (int clears = 0; clears < 2; clears++) {
    for (PetscInt k = 0; k < star->count; k++) {
      for (PetscInt m = basis->first[star->edge[k]]; m >= 0; m = basis->members[m].next) {
        const PetscInt other = basis->members[m].star;

        basis->shared[other] = clears ? 0 : basis->shared[other] + 1;
        if (basis->shared[other] == 2 && !basis->isDropped[other] && count < LARGEST_STAR) found[count++] = other;
      }
    }
  }
  return count;
}

void StarBasisInsert(StarBasis *basis, Star *star)
{
  PetscInt overlapping[LARGEST_STAR];
  Star     known;

  if (!star->count || basis->start[basis->count] + star->count > basis->room) return;
  const PetscInt count = FindOverlapping(basis, star, overlapping);

  for (PetscInt k = 0; k < count; k++) {
    StarBasisGet(basis, overlapping[k], &known);
    if (!StarShorten(star, &known)) continue;
    StarBasisInsert(basis, star);
    return;
  }
  Append(basis, star);
  for (PetscInt k = 0; k < count; k++) {
    StarBasisGet(basis, overlapping[k], &known);
    if (basis->isDropped[overlapping[k]] || !StarShorten(&known, star)) continue;
    Drop(basis, overlapping[k]);
    StarBasisInsert(basis, &known);
  }
}

static PetscInt CountOwnEdges(const StarBasis *basis, const Sparse *rows, PetscInt index)
{
  PetscInt count = 0;

  for (PetscInt m = basis->start[index]; m < basis->start[index + 1]; m++) count += basis->members[m].edge < rows->columns->n;
  return count;
}

/* It goes to the owner of the star's lowest edge. The whole part of its value tells the star's edges, and the rest how many of them this rank owns. */
static Triplet MakeClaim(const StarBasis *basis, const Sparse *rows, PetscInt index, PetscInt globalIndex)
{
  PetscInt lowest    = rows->columns->N;
  uint64_t signature = 0;

  for (PetscInt m = basis->start[index]; m < basis->start[index + 1]; m++) {
    const PetscInt edge = SparseColumnOfSlot(rows, basis->members[m].edge);

    lowest = PetscMin(lowest, edge);
    signature ^= Hash((uint64_t)edge, 0) >> (64 - SIGNATURE_BITS);
  }
  return (Triplet){lowest, globalIndex, (PetscReal)signature + (PetscReal)CountOwnEdges(basis, rows, index) / (LARGEST_STAR + 1)};
}

/* Of the claims to one star, the best comes last */
static int CompareClaims(const void *first, const void *second)
{
  const Triplet *a = (const Triplet *)first, *b = (const Triplet *)second;

  if (a->value != b->value) return a->value < b->value ? -1 : 1;
  return Hash((uint64_t)a->column, 0) < Hash((uint64_t)b->column, 0) ? -1 : 1;
}

/* The rank with most of a star's edges keeps it */
static PetscErrorCode DropCopies(StarBasis *basis, const Sparse *rows)
{
  Triplets    claims = {0};
  size_t      losers = 0;
  PetscLayout found;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(rows->columns->comm, basis->count, PETSC_DETERMINE, 1, &found));
  PetscCall(TripletsReserve(&claims, basis->count));
  for (PetscInt s = 0; s < basis->count; s++) {
    if (!basis->isDropped[s] && !CountOwnEdges(basis, rows, s)) Drop(basis, s);
    if (!basis->isDropped[s]) claims.items[claims.count++] = MakeClaim(basis, rows, s, found->rstart + s);
  }
  PetscCall(TripletsDeliver(rows->columns, PETSC_FALSE, &claims));
  qsort(claims.items, claims.count, sizeof(Triplet), CompareClaims);
  for (size_t k = 0; k + 1 < claims.count; k++) {
    const Triplet claim = claims.items[k], next = claims.items[k + 1];

    if (claim.row == next.row && PetscFloorReal(claim.value) == PetscFloorReal(next.value)) claims.items[losers++].row = claim.column;
  }
  claims.count = losers;
  PetscCall(TripletsDeliver(found, PETSC_FALSE, &claims));
  for (size_t k = 0; k < claims.count; k++) Drop(basis, claims.items[k].row - found->rstart);
  PetscCall(TripletsDestroy(&claims));
  PetscCall(PetscLayoutDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StarBasisToSparse(StarBasis *basis, const Overlap *overlap, Sparse *G)
{
  const PetscLayout rows    = overlap->entries.columns;
  PetscInt          kept    = 0;
  Triplets          entries = {0};
  PetscLayout       columns;

  PetscFunctionBegin;
  if (rows->size > 1) PetscCall(DropCopies(basis, &overlap->entries));
  for (PetscInt s = 0; s < basis->count; s++) kept += !basis->isDropped[s];
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, kept, PETSC_DETERMINE, 1, &columns));
  PetscCall(TripletsReserve(&entries, basis->start[basis->count]));
  for (PetscInt s = 0, column = columns->rstart; s < basis->count; s++) {
    if (basis->isDropped[s]) continue;
    for (const Member *m = basis->members + basis->start[s]; m < basis->members + basis->start[s + 1]; m++)
      TripletsPush(&entries, SparseColumnOfSlot(&overlap->entries, m->edge), column, m->value);
    column++;
  }
  PetscCall(TripletsDeliver(rows, PETSC_FALSE, &entries));
  for (Triplet *entry = entries.items; entry < entries.items + entries.count; entry++) entry->value *= overlap->scale[entry->row - rows->rstart];
  PetscCall(SparseCreate(rows, columns, entries, G));
  PetscCall(TripletsDestroy(&entries));
  PetscCall(PetscLayoutDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
