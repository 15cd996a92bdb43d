/* PETSc's binary format, as any build in double precision writes it. MatLoad() reads only its own scalar and index type, and trusts the sizes. */
#ifndef TSCSP_BINARY_H
#define TSCSP_BINARY_H

#include "matrixfile.h"

typedef struct {
  Input       *values;
  Input        lengths, columns; /* a sparse matrix is three arrays, read side by side */
  MatrixHeader header;
  int          index_size;
  bool         is_vector, is_sparse, is_complex;
  int64_t      lengths_offset, columns_offset, values_offset;
  int64_t      announced, read;
  int64_t      rows_started, left_in_row;
} Binary;

bool BinaryRecognize(const Input *input);
bool BinaryStart(Binary *binary, Input *input, bool prefer_vector, MatrixHeader *header);
bool BinaryNext(Binary *binary, MatrixEntry *entry);
void BinaryClose(Binary *binary);

#endif
