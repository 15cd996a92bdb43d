/* Numbers that are known by their ratios. Those fix them, but for one factor on each connected part. */
#ifndef TSCSP_RATIOS_H
#define TSCSP_RATIOS_H

#include "algebra/sparse.h"

/*
  Collective. Each link says that factor[row] = value factor[column], and may come from any rank. One that closes a cycle is not checked.
  For each of this rank's indices it gives the factor, and the lowest index of its part, whose factor is 1. It uses the list up.
*/
PetscErrorCode SolveRatios(PetscLayout layout, Triplets *links, PetscReal factor[], PetscInt part[]);
/*
  Collective. Scales the columns of a gradient so that the two entries of an edge cancel, since a constant has no gradient. That undoes any scaling
  of the stars, and keeps that of the edges. It goes by the marked rows, or by all. It gives this rank's factors.
*/
PetscErrorCode BalanceColumns(Sparse *G, const PetscBool marked[], PetscReal factors[]);

#endif
