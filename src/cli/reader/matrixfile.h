/* The entries of a Matrix Market or PETSc binary file, one by one, in constant memory. Needs zlib and perhaps libarchive, but neither PETSc nor MPI. */
#ifndef TSCSP_MATRIXFILE_H
#define TSCSP_MATRIXFILE_H

#include "input.h"

typedef struct {
  int64_t rows, columns;
  int64_t size_line;  /* where the file gives them; 0 in a binary file */
  int64_t block_size; /* 1 unless the file has another */
  char    format[160];
  /* In an archive: the file that is read, and once that has ended the right-hand side beside it, if any */
  char  member[MEMBER_SIZE], source[MEMBER_SIZE];
  bool  is_pipe;
  uLong checksum; /* of a pipe that has ended, as in Input */
} MatrixHeader;

/* What is wanted of a file, which may hold several things. All zero asks for its one matrix. */
typedef struct {
  bool    is_columns;       /* right-hand sides or probes */
  int64_t rows;             /* that those must have, which a plain list of numbers does not say */
  int     matrices_in_file; /* how many of the system's matrices are taken from this file */
  int     place;            /* of this matrix among them, from 0 */
} MatrixRole;

typedef struct {
  int64_t row, column; /* from 0 */
  int64_t line;        /* negative for the mirror image that a symmetry implies */
  double  real, imaginary;
} MatrixEntry;

typedef struct MatrixFile MatrixFile;

/* NULL on a fault. The header must last as long as the file is open. */
MatrixFile *MatrixFileOpen(const char path[], MatrixRole role, MatrixHeader *header, Fault *fault);

/* False at the end, or on a fault. An entry is finite and lies inside the matrix. Duplicates come as they are stored. */
bool MatrixFileNext(MatrixFile *file, MatrixEntry *entry);
void MatrixFileClose(MatrixFile *file);

#endif
