#include "gradient/matrices.h"

/* On each rank those on a wall come after the others. It gives the new number of each slot. */
static PetscErrorCode NumberVertices(const Incidence *mesh, PetscInt numbers[], PetscLayout *vertices)
{
  const Sparse  *G      = &mesh->G;
  const PetscInt n      = G->columns->n;
  PetscInt       onWall = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < G->rows; i++) onWall += IncidenceGetWallEntry(mesh, i) != 0;
  PetscCall(PetscLayoutCreateFromSizes(G->columns->comm, n + onWall, PETSC_DETERMINE, 1, vertices));
  for (PetscInt v = 0; v < n; v++) numbers[v] = (*vertices)->rstart + v;
  PetscCall(HaloFetchItems(mesh->halo, MPIU_INT, numbers, numbers + n));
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

static PetscErrorCode RowsFromSparse(const Sparse *S, Rows *A)
{
  PetscFunctionBegin;
  PetscCall(RowsCreate(S->rows, S->start[S->rows], A));
  for (PetscInt i = 0; i < S->rows; i++) {
    for (PetscInt e = S->start[i]; e < S->start[i + 1]; e++) RowsInsert(A, A->start[i], SparseColumnOfSlot(S, S->slot[e]), S->value[e]);
    A->start[i + 1] = A->count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseToMat(PetscLayout rows, const Sparse *S, Mat *A)
{
  Rows list;

  PetscFunctionBegin;
  PetscCall(RowsFromSparse(S, &list));
  PetscCall(RowsToMat(rows, S->columns->n, 1, &list, A));
  PetscCall(RowsDestroy(&list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sizes of the entries are the weights of the nodes, of which this rank has so many */
static PetscErrorCode Interpolate(PetscLayout rows, PetscInt count, const Rows *nodes, const Tangent tangents[], Mat *interpolation)
{
  Rows Pi;

  PetscFunctionBegin;
  PetscCall(RowsCreate(rows->n, (size_t)DIMENSION * nodes->count, &Pi));
  for (PetscInt i = 0; i < rows->n; i++) {
    PetscReal total = 0;

    for (PetscInt e = nodes->start[i]; e < nodes->start[i + 1]; e++) total += PetscAbsReal(PetscRealPart(nodes->value[e]));
    for (PetscInt e = nodes->start[i]; e < nodes->start[i + 1]; e++) {
      const PetscReal weight = PetscAbsReal(PetscRealPart(nodes->value[e])) / total;

      for (int k = 0; k < DIMENSION; k++) {
        if (tangents[i].along[k] != 0) RowsInsert(&Pi, Pi.start[i], DIMENSION * nodes->column[e] + k, weight * tangents[i].along[k]);
      }
    }
    Pi.start[i + 1] = Pi.count;
  }
  PetscCall(RowsToMat(rows, count, DIMENSION, &Pi, interpolation));
  PetscCall(RowsDestroy(&Pi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateEdgeMatrices(const Incidence *mesh, const Sparse *nodes, const Tangent tangents[], Mat *gradient, Mat *interpolation)
{
  const PetscLayout edges = mesh->overlap->entries.columns;
  PetscInt         *numbers;
  PetscLayout       vertices;
  Rows              weights;

  PetscFunctionBegin;
  PetscCall(MallocLarge(SparseSlotCount(&mesh->G), &numbers));
  PetscCall(NumberVertices(mesh, numbers, &vertices));
  PetscCall(RowsCreate(edges->n, (size_t)mesh->G.start[edges->n] + edges->n, &weights));
  ListGradient(mesh, numbers, vertices->rstart + mesh->G.columns->n, &weights);
  PetscCall(PetscFree(numbers));
  PetscCall(RowsToMat(edges, vertices->n, 1, &weights, gradient));
  if (nodes) {
    PetscCall(RowsDestroy(&weights));
    PetscCall(RowsFromSparse(nodes, &weights));
  }
  PetscCall(Interpolate(edges, nodes ? nodes->columns->n : vertices->n, &weights, tangents, interpolation));
  PetscCall(RowsDestroy(&weights));
  PetscCall(PetscLayoutDestroy(&vertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}
