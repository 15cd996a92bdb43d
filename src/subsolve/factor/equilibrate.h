/* Scales for the rows and the columns of a matrix, so that pivoting does not depend on their units. */
#ifndef TSCSP_EQUILIBRATE_H
#define TSCSP_EQUILIBRATE_H

#include "compat.h"

/* Scales an AIJ matrix in place, to diag(rows) A diag(columns). The caller destroys both vectors. */
PetscErrorCode Equilibrate(Mat A, Vec *rows, Vec *columns);

#endif
