/* The first look at a matrix. It reads some rows, for a fraction of a product, and rules out most that are no curl-curl matrices. */
#ifndef TSCSP_GRADIENT_ROWS_H
#define TSCSP_GRADIENT_ROWS_H

#include "algebra/symmetric.h"

/* Collective. Only long rows can be those of a higher order. */
PetscErrorCode HasRowsOfCurlCurl(SymMatrix K, PetscBool *has, PetscBool *areLong);

#endif
