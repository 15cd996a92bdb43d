#include "gradient/overlap.h"

/* Two edges of a vertex are neighbours if they share an element. So many steps lead from the middle of a star to all its edges. */
#define LAYERS        3
#define ROUNDED_ENTRY 1e-14 /* beside a unit diagonal */

PetscErrorCode SymMatrixGetUnitScale(SymMatrix A, PetscReal *scale[])
{
  const Pattern *p = A.pattern;
  const PetscInt n = p->rows->n;

  PetscFunctionBegin;
  PetscCall(MallocLarge(n + p->ghostCount, scale));
  for (PetscInt i = 0; i < n; i++) (*scale)[i] = A.diagonal[i] > 0 ? 1 / PetscSqrtReal(A.diagonal[i]) : 0;
  PetscCall(HaloFetchItems(p->halo, MPIU_REAL, *scale, *scale + n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A counting sort, as in sparse.c: the first pass counts, and the second places */
static inline void Put(Sparse *S, PetscBool places, PetscInt row, PetscInt slot, PetscReal value)
{
  if (!places) S->start[row + 2]++;
  else {
    S->slot[S->start[row + 1]]    = slot;
    S->value[S->start[row + 1]++] = value;
  }
}

static inline PetscBool IsKept(PetscReal entry, PetscReal scale, PetscBool keepsZeros)
{
  return (PetscBool)(keepsZeros ? scale > 0 : PetscAbsReal(entry * scale) > ROUNDED_ENTRY);
}

static inline void PutOwnRows(SymMatrix A, const PetscReal scale[], PetscBool keepsZeros, PetscBool places, Sparse *S)
{
  const Pattern *p = A.pattern;
  const PetscInt n = p->rows->n;

  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscReal both = scale[i] * scale[p->column[e]];

      if (!IsKept(A.lower[e], both, keepsZeros)) continue;
      Put(S, places, i, p->column[e], A.lower[e] * both);
      Put(S, places, p->column[e], i, A.lower[e] * both);
    }
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const PetscReal both = scale[p->remoteRow[e]] * scale[n + p->remoteGhost[e]];

    if (IsKept(A.remote[e], both, keepsZeros)) Put(S, places, p->remoteRow[e], n + p->remoteGhost[e], A.remote[e] * both);
  }
}

/* Its ghosts are those of the pattern, and are not set */
static PetscErrorCode CreateOwnRows(SymMatrix A, const PetscReal scale[], PetscBool keepsZeros, Sparse *S)
{
  const Pattern *p = A.pattern;

  PetscFunctionBegin;
  PetscCall(SparseAllocate(p->rows->n, 2 * (size_t)p->start[p->rows->n] + p->remoteCount, S));
  PetscCall(PetscLayoutReference(p->rows, &S->columns));
  PutOwnRows(A, scale, keepsZeros, PETSC_FALSE, S);
  SparseStartRows(S);
  PutOwnRows(A, scale, keepsZeros, PETSC_TRUE, S);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends these rows of other ranks. The slots of `own` are global columns. */
static PetscErrorCode FetchRows(const Sparse *own, PetscInt count, const PetscInt rows[], Triplets *list)
{
  PetscInt    *first, *end, *columns, total = 0;
  PetscReal   *values;
  PetscSFNode *sources;
  PetscMPIInt  owner;
  PetscSF      sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &first, count, &end));
  PetscCall(HaloCreate(own->columns, count, rows, &sf));
  PetscCall(HaloFetchItems(sf, MPIU_INT, own->start, first));
  PetscCall(HaloFetchItems(sf, MPIU_INT, own->start + 1, end));
  for (PetscInt k = 0; k < count; k++) total += end[k] - first[k];
  PetscCall(PetscMalloc1(total, &sources));
  for (PetscInt k = 0, next = 0; k < count; k++) {
    PetscCall(PetscLayoutFindOwner(own->columns, rows[k], &owner));
    for (PetscInt e = first[k]; e < end[k]; e++) sources[next++] = (PetscSFNode){.rank = owner, .index = e};
  }
  PetscCall(PetscSFSetGraph(sf, own->start[own->rows], total, NULL, PETSC_OWN_POINTER, sources, PETSC_OWN_POINTER));
  PetscCall(PetscMalloc2(total, &columns, total, &values));
  PetscCall(HaloFetchItems(sf, MPIU_INT, own->slot, columns));
  PetscCall(HaloFetchItems(sf, MPIU_REAL, own->value, values));
  PetscCall(TripletsReserve(list, total));
  for (PetscInt k = 0, next = 0; k < count; k++) {
    for (PetscInt e = first[k]; e < end[k]; e++, next++) TripletsPush(list, rows[k], columns[next], values[next]);
  }
  PetscCall(PetscFree2(columns, values));
  PetscCall(PetscFree2(first, end));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Negative for a row that is neither this rank's nor a ghost */
static inline PetscErrorCode FindSlot(const Sparse *S, PetscInt index, PetscInt *slot)
{
  PetscFunctionBegin;
  *slot = index - S->columns->rstart;
  if (LayoutOwns(S->columns, index)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFindInt(index, S->ghostCount, S->ghosts, slot));
  if (*slot >= 0) *slot += S->columns->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fetches the rows of these columns, but for those that S has. They become its ghosts. It overwrites the columns. */
static PetscErrorCode AddLayer(Sparse *S, PetscInt count, PetscInt columns[], Triplets *fetched)
{
  PetscInt missing = 0, slot, *ghosts = NULL;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(FindSlot(S, columns[k], &slot));
    if (slot < 0) columns[missing++] = columns[k];
  }
  PetscCall(PetscSortRemoveDupsInt(&missing, columns));
  PetscCall(FetchRows(S, missing, columns, fetched));
  PetscCall(PetscMergeIntArray(S->ghostCount, S->ghosts, missing, columns, &S->ghostCount, &ghosts));
  PetscCall(PetscFree(S->ghosts));
  S->ghosts = ghosts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From its own rows and the fetched ones, both with global columns. The last layer loses its entries in the next. */
static PetscErrorCode JoinRows(Sparse *own, Triplets fetched, Sparse *S)
{
  PetscInt slot;

  PetscFunctionBegin;
  PetscCall(SparseAllocate(SparseSlotCount(own), own->start[own->rows] + fetched.count, S));
  for (PetscInt i = 0; i < own->rows; i++) S->start[i + 2] = own->start[i + 1] - own->start[i];
  for (Triplet *entry = fetched.items; entry < fetched.items + fetched.count; entry++) {
    PetscCall(FindSlot(own, entry->row, &entry->row));
    PetscCall(FindSlot(own, entry->column, &entry->column));
    if (entry->column >= 0) Put(S, PETSC_FALSE, entry->row, entry->column, entry->value);
  }
  SparseStartRows(S);
  for (PetscInt i = 0; i < own->rows; i++) {
    for (PetscInt e = own->start[i]; e < own->start[i + 1]; e++) {
      PetscCall(FindSlot(own, own->slot[e], &slot));
      Put(S, PETSC_TRUE, i, slot, own->value[e]);
    }
  }
  for (const Triplet *entry = fetched.items; entry < fetched.items + fetched.count; entry++) {
    if (entry->column >= 0) Put(S, PETSC_TRUE, entry->row, entry->column, entry->value);
  }
  PetscCall(PetscLayoutReference(own->columns, &S->columns));
  S->ghostCount = own->ghostCount;
  S->ghosts     = own->ghosts;
  own->ghosts   = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddGhostRows(const Pattern *p, Sparse *S)
{
  const PetscInt n       = p->rows->n;
  Sparse         own     = *S;
  Triplets       fetched = {0};
  size_t         before  = 0;
  PetscInt      *columns;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < own.start[n]; e++) own.slot[e] = own.slot[e] < n ? p->rows->rstart + own.slot[e] : p->ghosts[own.slot[e] - n];
  for (int layer = 0; layer < LAYERS; layer++) {
    const PetscInt count = layer ? (PetscInt)(fetched.count - before) : p->ghostCount;

    PetscCall(PetscMalloc1(count + 1, &columns));
    for (PetscInt k = 0; k < count; k++) columns[k] = layer ? fetched.items[before + k].column : p->ghosts[k];
    before = fetched.count;
    PetscCall(AddLayer(&own, count, columns, &fetched));
    PetscCall(PetscFree(columns));
  }
  PetscCall(JoinRows(&own, fetched, S));
  PetscCall(TripletsDestroy(&fetched));
  PetscCall(SparseDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapCreate(SymMatrix A, PetscBool keepsZeros, Overlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(SymMatrixGetUnitScale(A, &overlap->scale));
  PetscCall(CreateOwnRows(A, overlap->scale, keepsZeros, &overlap->entries));
  if (A.pattern->rows->size > 1) PetscCall(AddGhostRows(A.pattern, &overlap->entries));
  PetscCall(HaloCreate(overlap->entries.columns, overlap->entries.ghostCount, overlap->entries.ghosts, &overlap->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapRestrict(const Overlap *overlap, const PetscBool marked[], Overlap *part)
{
  const Sparse  *rows = &overlap->entries;
  const PetscInt n    = rows->columns->n;
  Sparse        *S    = &part->entries;
  PetscInt       kept = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)overlap->halo));
  part->halo = overlap->halo;
  PetscCall(MallocLarge(n, &part->scale));
  PetscCall(PetscArraycpy(part->scale, overlap->scale, n));
  PetscCall(SparseAllocate(rows->rows, rows->start[rows->rows], S));
  PetscCall(SparseCopyColumns(rows, S));
  for (PetscInt i = 0; i < rows->rows; i++) {
    for (PetscInt e = rows->start[i]; marked[i] && e < rows->start[i + 1]; e++) {
      S->slot[kept]  = rows->slot[e];
      S->value[kept] = rows->value[e];
      kept += marked[rows->slot[e]] && IsKept(rows->value[e], 1, PETSC_FALSE);
    }
    S->start[i + 1] = kept;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapDestroy(Overlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(SparseDestroy(&overlap->entries));
  PetscCall(PetscFree(overlap->scale));
  PetscCall(PetscSFDestroy(&overlap->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
