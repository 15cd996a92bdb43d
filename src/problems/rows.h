/* Assembles an exactly preallocated AIJ matrix from a function that lists the entries of one row. */
#ifndef TSCSP_PROBLEMS_ROWS_H
#define TSCSP_PROBLEMS_ROWS_H

#include <petscmat.h>

/* Sorted, and with each column once */
typedef struct {
  PetscInt     length, capacity, last;
  PetscInt    *columns;
  PetscScalar *values;
} Row;

/* Entries may come in any order, and those of one column are summed. */
PetscErrorCode RowAppend(Row *row, PetscInt column, PetscScalar value);

/* Appends the entries of the locally owned row with this global index. */
typedef PetscErrorCode RowFunction(const void *context, PetscInt index, Row *row);

PetscErrorCode MatCreateFromRows(MPI_Comm comm, PetscInt localSize, PetscInt blockSize, RowFunction *list, const void *context, Mat *A);

#endif
