/* One Matrix Market file of a tar archive, as the SuiteSparse Matrix Collection packs them: NAME/NAME.mtx, and perhaps NAME/NAME_b.mtx. */
#ifndef TSCSP_TARBALL_H
#define TSCSP_TARBALL_H

#include "matrixfile.h"

typedef struct Tarball Tarball;

bool TarballRecognize(const Input *input);

/*
  Makes `member` the input of the file with that name, or with none of the matrix, or with `wants_source` of its right-hand side.
  When that input ends, the rest of the archive has been checked, and the header names the right-hand side. NULL on a fault.
*/
Tarball *TarballOpen(Input *archive, const char name[], bool wants_source, Input *member, MatrixHeader *header);
void     TarballClose(Tarball *tarball);

#endif
