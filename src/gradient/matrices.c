#include "gradient/matrices.h"

/* In a new array: the number of each slot of S in a wider layout */
static PetscErrorCode Renumber(const Sparse *S, PetscLayout wider, PetscInt *numbers[])
{
  PetscFunctionBegin;
  PetscCall(MallocLarge(SparseSlotCount(S), numbers));
  for (PetscInt slot = 0; slot < SparseSlotCount(S); slot++) PetscCall(LayoutWidenIndex(S->columns, wider, SparseColumnOfSlot(S, slot), *numbers + slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix by rows, as PETSc takes it */
typedef struct {
  PetscInt    *start, *column, count;
  PetscScalar *value;
} Rows;

static PetscErrorCode RowsCreate(PetscInt rows, size_t entries, Rows *A)
{
  PetscFunctionBegin;
  PetscCall(MallocLarge(rows, &A->start));
  PetscCall(MallocLarge(entries, &A->column));
  PetscCall(MallocLarge(entries, &A->value));
  A->start[0] = A->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the row that starts at `first` sorted */
static inline void RowsInsert(Rows *A, PetscInt first, PetscInt column, PetscScalar value)
{
  PetscInt place = A->count++;

  for (; place > first && A->column[place - 1] > column; place--) {
    A->column[place] = A->column[place - 1];
    A->value[place]  = A->value[place - 1];
  }
  A->column[place] = column;
  A->value[place]  = value;
}

static PetscErrorCode RowsToMat(PetscLayout rows, PetscInt vertices, PetscInt components, const Rows *A, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(rows->comm, matrix));
  PetscCall(MatSetSizes(*matrix, rows->n, components * vertices, rows->N, PETSC_DETERMINE));
  PetscCall(MatSetBlockSizes(*matrix, 1, components));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*matrix, A->start, A->column, A->value));
  PetscCall(MatMPIAIJSetPreallocationCSR(*matrix, A->start, A->column, A->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowsDestroy(Rows *A)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(A->start));
  PetscCall(PetscFree(A->column));
  PetscCall(PetscFree(A->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ListGradient(const Incidence *mesh, const PetscInt numbers[], PetscInt nextOnWall, Rows *gradient)
{
  const Sparse *G = &mesh->G;

  for (PetscInt i = 0; i < G->rows; i++) {
    const PetscReal onWall = IncidenceGetWallEntry(mesh, i);

    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) RowsInsert(gradient, gradient->start[i], numbers[G->slot[e]], G->value[e]);
    if (onWall != 0) RowsInsert(gradient, gradient->start[i], nextOnWall++, onWall);
    gradient->start[i + 1] = gradient->count;
  }
}

PetscErrorCode SparseToMat(PetscLayout rows, const Sparse *S, Mat *A)
{
  Rows list;

  PetscFunctionBegin;
  PetscCall(RowsCreate(S->rows, S->start[S->rows], &list));
  for (PetscInt i = 0; i < S->rows; i++) {
    for (PetscInt e = S->start[i]; e < S->start[i + 1]; e++) RowsInsert(&list, list.start[i], SparseColumnOfSlot(S, S->slot[e]), S->value[e]);
    list.start[i + 1] = list.count;
  }
  PetscCall(RowsToMat(rows, S->columns->n, 1, &list, A));
  PetscCall(RowsDestroy(&list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateInterpolation(Mat gradient, const Sparse *nodes, const Tangent tangents[], Mat *interpolation)
{
  PetscLayout rows, vertices;
  PetscInt   *numbers;
  Rows        Pi;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(gradient, &rows, &vertices));
  PetscCall(Renumber(nodes, vertices, &numbers));
  PetscCall(RowsCreate(rows->n, (size_t)DIMENSION * nodes->start[rows->n], &Pi));
  for (PetscInt i = 0; i < rows->n; i++) {
    PetscReal total = 0;

    for (PetscInt e = nodes->start[i]; e < nodes->start[i + 1]; e++) total += PetscAbsReal(nodes->value[e]);
    for (PetscInt e = nodes->start[i]; e < nodes->start[i + 1]; e++) {
      const PetscInt  node   = numbers[nodes->slot[e]];
      const PetscReal weight = PetscAbsReal(nodes->value[e]) / total;

      for (int k = 0; k < DIMENSION; k++) {
        if (nodes->value[e] != 0 && tangents[i].along[k] != 0) RowsInsert(&Pi, Pi.start[i], DIMENSION * node + k, weight * tangents[i].along[k]);
      }
    }
    Pi.start[i + 1] = Pi.count;
  }
  PetscCall(PetscFree(numbers));
  PetscCall(RowsToMat(rows, vertices->n, DIMENSION, &Pi, interpolation));
  PetscCall(RowsDestroy(&Pi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateGradient(const Incidence *mesh, Mat *gradient)
{
  const PetscLayout edges  = mesh->overlap->entries.columns;
  PetscInt          onWall = 0, *numbers;
  PetscLayout       vertices;
  Rows              G;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < edges->n; i++) onWall += IncidenceGetWallEntry(mesh, i) != 0;
  PetscCall(PetscLayoutCreateFromSizes(edges->comm, mesh->G.columns->n + onWall, PETSC_DETERMINE, 1, &vertices));
  PetscCall(Renumber(&mesh->G, vertices, &numbers));
  PetscCall(RowsCreate(edges->n, (size_t)mesh->G.start[edges->n] + edges->n, &G));
  ListGradient(mesh, numbers, vertices->rstart + mesh->G.columns->n, &G);
  PetscCall(PetscFree(numbers));
  PetscCall(RowsToMat(edges, vertices->n, 1, &G, gradient));
  PetscCall(RowsDestroy(&G));
  PetscCall(PetscLayoutDestroy(&vertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}
