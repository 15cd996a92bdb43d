/* How an operator differs, row by row, from the last one for which the solver is known to hide no more than its amplification. */
#ifndef TSCSP_BASELINE_H
#define TSCSP_BASELINE_H

#include "reduced/frame.h"

typedef struct {
  Block product; /* that made its sketch */
  Pair  parts;   /* the sizes of the real and the imaginary part */
} Baseline;

PetscErrorCode BaselineSet(Baseline *baseline, const Sketch *sketch, Block product);
/*
  For each part, the largest change of a row beside its diagonal. A part that has only been multiplied by a positive number has
  not changed: that scales the eigenvalues by at most as much, and the drift sees it.
*/
PetscErrorCode BaselineMeasure(const Baseline *baseline, MPI_Comm comm, const Sketch *sketch, Block product, Pair *change);

#endif
