/* From the entries of a loaded file to distributed AIJ matrices. Link $(READER_OBJECTS) and $(READER_LINK). */
#ifndef TSCSP_ASSEMBLE_H
#define TSCSP_ASSEMBLE_H

#include "load.h"

/* The real and the imaginary part as two matrices with real values, in either scalar type. `imaginary` may be NULL. */
PetscErrorCode LoadedFileAssemble(LoadedFile *file, Mat *real, Mat *imaginary);
/* The same from a file's name, for a caller that has no sizes to check */
PetscErrorCode LoadMatrix(MPI_Comm comm, const char path[], Mat *real, Mat *imaginary);

#endif
