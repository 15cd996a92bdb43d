/* What becomes of a file that holds one triangle only. */
#ifndef TSCSP_CLI_TRIANGLE_H
#define TSCSP_CLI_TRIANGLE_H

#include "reader/load.h"
#include "request.h"

/* LoadedFileAssemble() and LoadedFileDestroy(), with such a file refused, mirrored or kept */
PetscErrorCode AssembleSquare(LoadedFile *file, Triangular triangular, Mat *real, Mat *imaginary);

#endif
