/*
  With V for the gradients of the vertex functions and B for those of the bubbles, the hat functions have V - B C, where C projects V on
  the bubble of each edge. The nodal basis has V - t B C at the vertices and (t - 1) B diag(C 1) on the edges.
*/
#include "gradient/quadratic/bases.h"
#include "gradient/matrices.h"
#include "gradient/ratios.h"

#define NODAL_SHARE 0.5  /* t. Lagrange's basis has a third. AMS takes the fewest iterations from there to two thirds. */
#define CANCELLED   1e-2 /* of an entry; a mass term leaves less */

/* It keeps the zeros */
static PetscErrorCode SparseFromMat(Mat A, Sparse *S)
{
  Triplets           entries = {0};
  PetscLayout        rows, columns;
  PetscInt           count;
  const PetscInt    *column;
  const PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rows, &columns));
  for (PetscInt i = rows->rstart; i < rows->rend; i++) {
    PetscCall(MatGetRow(A, i, &count, &column, &value));
    PetscCall(TripletsReserve(&entries, count));
    for (PetscInt e = 0; e < count; e++) TripletsPush(&entries, i, column[e], PetscRealPart(value[e]));
    PetscCall(MatRestoreRow(A, i, &count, &column, &value));
  }
  PetscCall(SparseCreate(rows, columns, entries, S));
  PetscCall(TripletsDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of B on the unknowns of the edges, weighted by the diagonal. So the projection does not depend on the scaling of those. */
static PetscErrorCode CreateDualOfBubbles(const Bubbles *bubbles, Mat *dual)
{
  const PetscLayout rows    = bubbles->overlap->entries.columns;
  const Sparse     *B       = &bubbles->B;
  Triplets          entries = {0};
  Sparse            S;

  PetscFunctionBegin;
  PetscCall(TripletsReserve(&entries, B->rows));
  for (PetscInt i = 0; i < B->rows; i++) {
    for (PetscInt e = B->start[i]; bubbles->isEdge[i] && e < B->start[i + 1]; e++)
      TripletsPush(&entries, rows->rstart + i, SparseColumnOfSlot(B, B->slot[e]), B->value[e] / PetscSqr(bubbles->overlap->scale[i]));
  }
  PetscCall(SparseCreate(rows, B->columns, entries, &S));
  PetscCall(SparseToMat(rows, &S, dual));
  PetscCall(SparseDestroy(&S));
  PetscCall(TripletsDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* C, by least squares on each edge */
static PetscErrorCode Project(Mat dual, Mat V, Mat B, Mat *C)
{
  Vec entries, squares;

  PetscFunctionBegin;
  PetscCall(MatTransposeMatMult(dual, V, MAT_INITIAL_MATRIX, PETSC_DEFAULT, C));
  PetscCall(MatCreateVecs(B, &squares, &entries));
  PetscCall(MatGetRowSum(B, entries)); /* the rows that count have only one */
  PetscCall(MatMultTranspose(dual, entries, squares));
  PetscCall(VecReciprocal(squares));
  PetscCall(MatDiagonalScale(*C, squares, NULL));
  PetscCall(VecDestroy(&entries));
  PetscCall(VecDestroy(&squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V - share B C */
static PetscErrorCode SubtractBubbles(Mat V, PetscReal share, Mat B, Mat C, Mat *difference)
{
  PetscFunctionBegin;
  PetscCall(MatMatMult(B, C, MAT_INITIAL_MATRIX, PETSC_DEFAULT, difference));
  PetscCall(MatAYPX(*difference, -share, V, DIFFERENT_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal RowSize(const Sparse *S, PetscInt i)
{
  PetscReal size = 0;

  for (PetscInt e = S->start[i]; e < S->start[i + 1]; e++) size += PetscAbsReal(S->value[e]);
  return size;
}

/* It scales V and C to fit. An unknown that is a higher moment on an edge is zero for all linear functions, and must not keep their rounding. */
static PetscErrorCode CreateHats(const Sparse *vertices, Mat V, Mat B, Mat C, Sparse *hats)
{
  PetscBool   *isEdge;
  PetscReal   *factors;
  PetscScalar *f;
  Vec          scale;
  Mat          H;

  PetscFunctionBegin;
  PetscCall(SubtractBubbles(V, 1, B, C, &H));
  PetscCall(SparseFromMat(H, hats));
  PetscCall(MatDestroy(&H));
  PetscCall(PetscMalloc2(hats->rows, &isEdge, hats->columns->n, &factors));
  for (PetscInt i = 0; i < hats->rows; i++) {
    const PetscBool cancels = (PetscBool)(RowSize(hats, i) < CANCELLED * RowSize(vertices, i));

    for (PetscInt e = hats->start[i]; cancels && e < hats->start[i + 1]; e++) hats->value[e] = 0;
    isEdge[i] = (PetscBool)(SparseRowLength(vertices, i) == 2 && !cancels);
  }
  PetscCall(BalanceColumns(hats, isEdge, factors));
  PetscCall(MatCreateVecs(V, &scale, NULL));
  PetscCall(VecGetArrayWrite(scale, &f));
  for (PetscInt v = 0; v < hats->columns->n; v++) f[v] = factors[v];
  PetscCall(VecRestoreArrayWrite(scale, &f));
  PetscCall(MatDiagonalScale(V, NULL, scale));
  PetscCall(MatDiagonalScale(C, NULL, scale));
  PetscCall(VecDestroy(&scale));
  PetscCall(PetscFree2(isEdge, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the entries of a block, whose columns come on each rank after those of the blocks before it */
static PetscErrorCode AppendBlock(Mat block, PetscLayout rows, const PetscInt starts[], Triplets *entries)
{
  Sparse      S;
  PetscMPIInt owner;

  PetscFunctionBegin;
  PetscCall(SparseFromMat(block, &S));
  PetscCall(TripletsReserve(entries, S.start[S.rows]));
  for (PetscInt i = 0; i < S.rows; i++) {
    for (PetscInt e = S.start[i]; e < S.start[i + 1]; e++) {
      const PetscInt column = SparseColumnOfSlot(&S, S.slot[e]);

      PetscCall(PetscLayoutFindOwner(S.columns, column, &owner));
      TripletsPush(entries, rows->rstart + i, column + starts[owner], S.value[e]);
    }
  }
  PetscCall(SparseDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* [left, right], with a rank's columns of both side by side */
static PetscErrorCode JoinColumns(Mat left, Mat right, Sparse *joined)
{
  Triplets    entries = {0};
  PetscLayout rows, ofLeft, ofRight, columns;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(left, &rows, &ofLeft));
  PetscCall(MatGetLayouts(right, NULL, &ofRight));
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, ofLeft->n + ofRight->n, PETSC_DETERMINE, 1, &columns));
  PetscCall(AppendBlock(left, rows, ofRight->range, &entries));
  PetscCall(AppendBlock(right, rows, ofLeft->range + 1, &entries));
  PetscCall(SparseCreate(rows, columns, entries, joined));
  PetscCall(TripletsDestroy(&entries));
  PetscCall(PetscLayoutDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It scales B. A bubble between two points of a wall has no vertex function to go by, and keeps its size. */
static PetscErrorCode CreateNodal(Mat V, Mat B, Mat C, Sparse *nodal)
{
  Mat          atVertices;
  Vec          factors;
  PetscScalar *f;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(SubtractBubbles(V, NODAL_SHARE, B, C, &atVertices));
  PetscCall(MatCreateVecs(B, &factors, NULL));
  PetscCall(MatGetRowSum(C, factors));
  PetscCall(VecGetLocalSize(factors, &n));
  PetscCall(VecGetArray(factors, &f));
  for (PetscInt k = 0; k < n; k++) f[k] = f[k] != 0 ? (NODAL_SHARE - 1) * f[k] : 1;
  PetscCall(VecRestoreArray(factors, &f));
  PetscCall(MatDiagonalScale(B, NULL, factors));
  PetscCall(JoinColumns(atVertices, B, nodal));
  PetscCall(MatDestroy(&atVertices));
  PetscCall(VecDestroy(&factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On stretched elements AMS takes half the iterations with these nodes that it takes with the vertices */
static PetscErrorCode CreateMidpoints(const Sparse *patches, Mat dual, Sparse *nodes)
{
  Mat P, product;

  PetscFunctionBegin;
  PetscCall(SparseToMat(patches->columns, patches, &P));
  PetscCall(MatTransposeMatMult(P, dual, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  PetscCall(SparseFromMat(product, nodes));
  for (PetscInt e = 0; e < nodes->start[nodes->rows]; e++) nodes->value[e] = 1;
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuadraticBasesCreate(const Bubbles *bubbles, const Sparse *vertices, QuadraticBases *bases)
{
  const PetscLayout rows = bubbles->overlap->entries.columns;
  Mat               V, B, dual, C;

  PetscFunctionBegin;
  PetscCall(SparseToMat(rows, vertices, &V));
  PetscCall(SparseToMat(rows, &bubbles->B, &B));
  PetscCall(CreateDualOfBubbles(bubbles, &dual));
  PetscCall(Project(dual, V, B, &C));
  PetscCall(CreateMidpoints(&bubbles->patches, dual, &bases->midpoints));
  PetscCall(CreateHats(vertices, V, B, C, &bases->hats));
  PetscCall(CreateNodal(V, B, C, &bases->nodal));
  PetscCall(MatDestroy(&V));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&dual));
  PetscCall(MatDestroy(&C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuadraticBasesDestroy(QuadraticBases *bases)
{
  PetscFunctionBegin;
  PetscCall(SparseDestroy(&bases->hats));
  PetscCall(SparseDestroy(&bases->midpoints));
  PetscCall(SparseDestroy(&bases->nodal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
