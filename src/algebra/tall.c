/*
  These loops run at the speed of memory. To the BLAS a column of pairs is a matrix of two rows, for which dgemm() first copies V and
  dgemv() reads it twice. With OpenBLAS either takes about twice as long.
*/
#include "algebra/tall.h"

#define LANES (2 * PANEL_PAIRS) /* reals in a Panel. Each vector ends in zeros up to a multiple of it. */
#define GROUP 4                 /* vectors that are read side by side */
#define CHUNK 1024              /* rows; both parts of them stay in the first cache */

/* Some rows of one column, with the parts apart */
typedef struct {
  PetscInt  first, rows;
  PetscReal parts[2][CHUNK] __attribute__((aligned(sizeof(Panel))));
} Chunk;

static PetscInt Padded(PetscInt rows)
{
  return (rows + LANES - 1) / LANES * LANES;
}

static void ChunkLoad(Chunk *chunk, const Pair column[])
{
  for (PetscInt i = 0; i < Padded(chunk->rows); i++) {
    const Pair value = column && i < chunk->rows ? column[chunk->first + i] : MakePair(0, 0);

    chunk->parts[0][i] = value[0];
    chunk->parts[1][i] = value[1];
  }
}

/* Beyond the last vector it gives that again */
static const Panel *RowsOf(Tall V, PetscInt vector, const Chunk *chunk)
{
  return (const Panel *)(V.vectors[PetscMin(vector, V.count - 1)] + chunk->first);
}

WIDE_KERNEL static void AddDots(Tall V, const Chunk *chunk, Pair dots[])
{
  const Panel *re = (const Panel *)chunk->parts[0], *im = (const Panel *)chunk->parts[1];

  for (PetscInt j = 0; j < V.count; j += GROUP) {
    const Panel *v[GROUP]       = {RowsOf(V, j, chunk), RowsOf(V, j + 1, chunk), RowsOf(V, j + 2, chunk), RowsOf(V, j + 3, chunk)};
    Panel        sums[GROUP][2] = {{{0}}};

    for (PetscInt i = 0; i < Padded(chunk->rows) / LANES; i++) {
#pragma GCC unroll 4
      for (int g = 0; g < GROUP; g++) {
        sums[g][0] += v[g][i] * re[i];
        sums[g][1] += v[g][i] * im[i];
      }
    }
    for (int g = 0; g < GROUP && j + g < V.count; g++) {
      Pair dot = MakePair(0, 0);

      for (int lane = 0; lane < LANES; lane++) dot += MakePair(sums[g][0][lane], sums[g][1][lane]);
      dots[j + g] += dot;
    }
  }
}

WIDE_KERNEL static void AddCombination(Tall V, const Pair factors[], Chunk *chunk)
{
  Panel *re = (Panel *)chunk->parts[0], *im = (Panel *)chunk->parts[1];

  for (PetscInt j = 0; j < V.count; j += GROUP) {
    const Panel *v[GROUP] = {RowsOf(V, j, chunk), RowsOf(V, j + 1, chunk), RowsOf(V, j + 2, chunk), RowsOf(V, j + 3, chunk)};
    PetscReal    a[GROUP] = {0}, b[GROUP] = {0};

    for (int g = 0; g < GROUP && j + g < V.count; g++) {
      a[g] = factors[j + g][0];
      b[g] = factors[j + g][1];
    }
    for (PetscInt i = 0, panels = Padded(chunk->rows) / LANES; i < panels; i++) {
      const Panel v0 = v[0][i], v1 = v[1][i], v2 = v[2][i], v3 = v[3][i];

      re[i] += a[0] * v0 + a[1] * v1 + a[2] * v2 + a[3] * v3;
      im[i] += b[0] * v0 + b[1] * v1 + b[2] * v2 + b[3] * v3;
    }
  }
}

PetscErrorCode TallAppend(Tall *V, PetscReal factor, Block x, int part)
{
  PetscReal **vectors, *vector;

  PetscFunctionBegin;
  PetscCall(MallocLarge(Padded(x.rows), &vector));
  for (PetscInt i = 0; i < Padded(x.rows); i++) vector[i] = i < x.rows ? factor * x.values[i][part] : 0;
  PetscCall(PetscMalloc1(V->count + 1, &vectors));
  PetscCall(PetscArraycpy(vectors, V->vectors, V->count));
  PetscCall(PetscFree(V->vectors));
  vectors[V->count] = vector;
  *V                = (Tall){x.rows, V->count + 1, vectors};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Truncate(Tall *V, PetscInt count)
{
  PetscFunctionBegin;
  for (; V->count > count; V->count--) PetscCall(PetscFree(V->vectors[V->count - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallFree(Tall *V)
{
  PetscFunctionBegin;
  PetscCall(Truncate(V, 0));
  PetscCall(PetscFree(V->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallMultTranspose(MPI_Comm comm, Tall V, Block x, Block y)
{
  Chunk chunk;

  PetscFunctionBegin;
  if (!V.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockZero(y));
  for (chunk.first = 0; chunk.first < V.rows; chunk.first += CHUNK) {
    chunk.rows = PetscMin(CHUNK, V.rows - chunk.first);
    for (PetscInt c = 0; c < x.columns; c++) {
      ChunkLoad(&chunk, BlockColumn(x, c));
      AddDots(V, &chunk, BlockColumn(y, c));
    }
  }
  PetscCall(ReduceSum(comm, 2 * y.rows * y.columns, (PetscReal *)y.values));
  PetscCall(PetscLogFlops(4.0 * V.count * (double)BlockLength(x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TallMultAdd(Tall V, Block y, Block x)
{
  Chunk chunk;

  PetscFunctionBegin;
  for (chunk.first = 0; chunk.first < V.rows && V.count; chunk.first += CHUNK) {
    chunk.rows = PetscMin(CHUNK, V.rows - chunk.first);
    for (PetscInt c = 0; c < x.columns; c++) {
      Pair *column = BlockColumn(x, c);

      ChunkLoad(&chunk, column);
      AddCombination(V, BlockColumn(y, c), &chunk);
      for (PetscInt i = 0; i < chunk.rows; i++) column[chunk.first + i] = MakePair(chunk.parts[0][i], chunk.parts[1][i]);
    }
  }
  PetscCall(PetscLogFlops(4.0 * V.count * (double)BlockLength(x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two new vectors at a time, as the parts of one column. Short chunks keep the rows of all vectors in the second cache. */
PetscErrorCode TallRotate(Tall *V, Block U)
{
  const PetscInt length = CHUNK / 4, columns = U.columns;
  Block          factors = {0};
  PetscReal     *rotated;
  Chunk          chunk;

  PetscFunctionBegin;
  PetscCall(BlockReserve(&factors, V->count, (columns + 1) / 2));
  PetscCall(BlockZero(factors));
  for (PetscInt j = 0; j < columns; j++) {
    for (PetscInt i = 0; i < V->count; i++) BlockColumn(factors, j / 2)[i][j % 2] = BlockColumn(U, j)[i][0];
  }
  PetscCall(PetscMalloc1(length * columns, &rotated));
  for (chunk.first = 0; chunk.first < V->rows; chunk.first += length) {
    chunk.rows = PetscMin(length, V->rows - chunk.first);
    for (PetscInt j = 0; j < columns; j++) {
      if (j % 2 == 0) {
        ChunkLoad(&chunk, NULL);
        AddCombination(*V, BlockColumn(factors, j / 2), &chunk);
      }
      PetscCall(PetscArraycpy(rotated + j * length, chunk.parts[j % 2], chunk.rows));
    }
    for (PetscInt j = 0; j < columns; j++) PetscCall(PetscArraycpy(V->vectors[j] + chunk.first, rotated + j * length, chunk.rows));
  }
  PetscCall(PetscLogFlops(2.0 * V->count * columns * V->rows));
  PetscCall(PetscFree(rotated));
  PetscCall(BlockFree(&factors));
  PetscCall(Truncate(V, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
