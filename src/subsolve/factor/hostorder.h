/*
  CHOLMOD's order for a distributed pattern, made on the first rank. MUMPS's analysis gathers the pattern there too,
  but a MUMPS without METIS, as Debian's, dissects edge elements and solids far worse. On a seven-point grid its own order is a little better.
*/
#ifndef TSCSP_HOSTORDER_H
#define TSCSP_HOSTORDER_H

#include "algebra/symmetric.h"

/* Collective. The first rank gets a new array, if there is CHOLMOD and memory for it. Otherwise the order is NULL. */
PetscErrorCode OrderOnHost(PetscObject owner, const Pattern *pattern, PetscInt *order[]);

#endif
