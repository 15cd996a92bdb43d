/* PETSc's binary format, as any build in double precision writes it. MatLoad() reads only its own scalar and index type, and trusts the sizes. */
#ifndef TSCSP_BINARY_H
#define TSCSP_BINARY_H

#include "matrixfile.h"

/* A Mat or a Vec, and where its arrays lie in the file */
typedef struct {
  bool    is_vector, is_sparse, is_complex;
  int64_t rows, columns, entries;
  int64_t lengths_offset, columns_offset, values_offset, end;
} BinaryObject;

typedef struct {
  Input       *values;
  Input        lengths, columns; /* a sparse matrix is three arrays, read side by side */
  int          index_size;
  int64_t      length;
  BinaryObject object;          /* the one that is read */
  int64_t      vectors, vector; /* the Vecs that are read as columns, and the present one from 0 */
  int64_t      read;
  int64_t      rows_started, left_in_row;
} Binary;

bool BinaryRecognize(const Input *input);
/* `number` is that of an object, from 1. If it is empty, the role decides. */
bool BinaryStart(Binary *binary, Input *input, const char number[], MatrixRole role, MatrixHeader *header);
bool BinaryNext(Binary *binary, MatrixEntry *entry);
void BinaryClose(Binary *binary);

#endif
