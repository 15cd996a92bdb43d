/* The right-hand sides and the probes, as dense matrices in the layout of the system. */
#ifndef TSCSP_CLI_COLUMNS_H
#define TSCSP_CLI_COLUMNS_H

#include "problems/problems.h"
#include "system.h"

/* The right-hand sides or the probes of a file */
typedef struct {
  Mat       parts[2]; /* dense */
  PetscBool is_complex;
} FileColumns;

/* Their rows are distributed as those of W */
PetscErrorCode ReadColumns(const Request *request, const char role[], const char path[], Mat W, const LinearSystem *system, FileColumns *columns);
/* From the two parts of a file, which it destroys, or with none the one column of the problem. It overwrites the problem's vectors. */
PetscErrorCode CreateColumns(Mat from_file[2], ModelProblem *parts, const LinearSystem *system, Mat *B);

#endif
