#include "subsolve/pairams/potentials.h"
#include "algebra/accumulator.h"
#include "algebra/galerkin.h"

/* Of the diagonal entries of H around a vertex: what rounding leaves of the curl of a gradient. On a grid that is most of the entries. */
#define ROUNDED_CURL PETSC_MACHINE_EPSILON

PetscErrorCode PotentialsGetScales(SymMatrix H, const Mapping *gradient, Pair *scales[])
{
  const Sparse *G = &gradient->matrix;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(G->columns->n + 1, scales));
  PetscCall(PetscArrayzero(gradient->slots, SparseSlotCount(G)));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) gradient->slots[G->slot[e]][0] += PetscSqr(G->value[e]) * PetscAbsReal(H.diagonal[i]);
  }
  PetscCall(MappingCollect(gradient, 1, *scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of G, and after them as many rows with what the other ranks' edges add to the image. They share their slots. */
static PetscErrorCode ExtendGradient(SymMatrix H, const Sparse *G, Mapping *extended)
{
  const Pattern *p       = H.pattern;
  const PetscInt n       = p->rows->n;
  Triplets       entries = {0};
  PetscLayout    rows;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const PetscInt i = p->remoteRow[e];

    PetscCall(TripletsReserve(&entries, G->start[i + 1] - G->start[i]));
    for (PetscInt k = G->start[i]; k < G->start[i + 1]; k++)
      TripletsPush(&entries, p->ghosts[p->remoteGhost[e]], SparseColumnOfSlot(G, G->slot[k]), H.remote[e] * G->value[k]);
  }
  PetscCall(TripletsDeliver(p->rows, PETSC_FALSE, &entries));
  for (size_t e = 0; e < entries.count; e++) entries.items[e].row += n - p->rows->rstart;
  PetscCall(TripletsReserve(&entries, G->start[n]));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt k = G->start[i]; k < G->start[i + 1]; k++) TripletsPush(&entries, i, SparseColumnOfSlot(G, G->slot[k]), G->value[k]);
  }
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_SELF, 2 * n, 2 * n, 1, &rows));
  PetscCall(MappingCreate(rows, G->columns, &entries, extended));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void AddRow(Accumulator *sum, PetscReal factor, const Sparse *P, PetscInt i)
{
  const PetscInt end = P->start[i + 1];

  for (PetscInt e = P->start[i]; e < end; e++) AccumulatorAdd(sum, P->slot[e], factor * P->value[e]);
}

PetscErrorCode PotentialsCreateImage(SymMatrix H, const Mapping *gradient, const Pair scales[], Mapping *image)
{
  const PetscLayout rows    = H.pattern->rows;
  const Sparse      lower   = {.rows = rows->n, .start = H.pattern->start, .slot = H.pattern->column, .value = H.lower, .columns = rows};
  Triplets          entries = {0};
  Mapping           extended;
  const Sparse     *G = &extended.matrix;
  Sparse            upper;
  Accumulator       row;

  PetscFunctionBegin;
  PetscCall(ExtendGradient(H, &gradient->matrix, &extended));
  PetscCall(MappingFetch(&extended, PetscSqr(ROUNDED_CURL), scales));
  PetscCall(SparseTranspose(&lower, &upper));
  PetscCall(AccumulatorCreate(SparseSlotCount(G), &row));
  PetscCall(TripletsReserve(&entries, PatternLength(H.pattern))); /* about as many as the image has on tetrahedra */
  for (PetscInt i = 0; i < rows->n; i++) {
    const PetscInt own = G->start[i + 1] - G->start[i];

    row.count = 0;
    AddRow(&row, H.diagonal[i], G, i);
    AddRow(&row, 1, G, rows->n + i);
    for (PetscInt e = lower.start[i]; e < lower.start[i + 1]; e++) AddRow(&row, lower.value[e], G, lower.slot[e]);
    for (PetscInt e = upper.start[i]; e < upper.start[i + 1]; e++) AddRow(&row, upper.value[e], G, upper.slot[e]);
    PetscCall(TripletsReserve(&entries, row.count));
    for (PetscInt k = 0; k < row.count; k++) {
      const PetscInt  slot  = row.touched[k];
      const PetscReal value = AccumulatorTake(&row, slot);

      TripletsPushIf(&entries, (PetscBool)(k < own || value / PetscAbsReal(H.diagonal[i]) * value > extended.slots[slot][0]), rows->rstart + i,
                     SparseColumnOfSlot(G, slot), value);
    }
  }
  PetscCall(AccumulatorDestroy(&row));
  PetscCall(SparseDestroy(&upper));
  PetscCall(MappingDestroy(&extended));
  PetscCall(MappingCreate(rows, gradient->matrix.columns, &entries, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DropMarkedColumns(Mapping *mapping)
{
  Sparse  *M    = &mapping->matrix;
  PetscInt kept = 0;

  for (PetscInt i = 0, e = 0; i < M->rows; i++) {
    for (; e < M->start[i + 1]; e++) {
      M->slot[kept]  = M->slot[e];
      M->value[kept] = M->value[e];
      kept += mapping->slots[M->slot[e]][0] == 0;
    }
    M->start[i + 1] = kept;
  }
}

PetscErrorCode PotentialsProject(const Mapping *gradient, const PetscBool isLeftOut[], Mapping *image, SymMatrix *nodal)
{
  const Sparse *G = &gradient->matrix, *M = &image->matrix;
  Triplets      terms = {0};
  Sparse        stars;
  Accumulator   row;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < G->columns->n; v++) gradient->slots[v] = MakePair(isLeftOut[v], 0);
  PetscCall(MappingFetch(image, 1, gradient->slots));
  PetscCall(MappingFetch(gradient, 1, image->slots));
  DropMarkedColumns(image);
  PetscCall(SparseTranspose(G, &stars));
  PetscCall(AccumulatorCreate(SparseSlotCount(M), &row));
  for (PetscInt a = 0; a < stars.rows; a++) {
    const PetscInt vertex = SparseColumnOfSlot(G, a);

    if (gradient->slots[a][0] != 0) continue;
    row.count = 0;
    for (PetscInt e = stars.start[a]; e < stars.start[a + 1]; e++) AddRow(&row, stars.value[e], M, stars.slot[e]);
    PetscCall(TripletsReserve(&terms, row.count));
    for (PetscInt k = 0; k < row.count; k++) {
      const PetscInt  other = SparseColumnOfSlot(M, row.touched[k]);
      const PetscReal value = AccumulatorTake(&row, row.touched[k]);

      TripletsPushIf(&terms, (PetscBool)(other <= vertex), vertex, other, value);
    }
  }
  PetscCall(AccumulatorDestroy(&row));
  PetscCall(SparseDestroy(&stars));
  PetscCall(SymMatrixAssemble(G->columns, &terms, nodal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
