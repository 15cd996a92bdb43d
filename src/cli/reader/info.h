/* The file FILE.info, in which PETSc notes the block size of each Mat that it saves in FILE. */
#ifndef TSCSP_INFO_H
#define TSCSP_INFO_H

#include "input.h"

/* For the Mat with this many before it. The block size is 1 if there is no such file. False on a fault. */
bool InfoReadBlockSize(const char binary_path[], int64_t earlier_matrices, int64_t rows, int64_t *block_size, Fault *fault);
/* As in PETSc, the name leaves out an ending .gz */
void InfoGetPath(const char binary_path[], char path[PATH_SIZE]);

#endif
