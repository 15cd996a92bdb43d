/* How an operator differs, row by row, from the last one for which the solver is known to hide no more than its amplification. */
#ifndef TSCSP_BASELINE_H
#define TSCSP_BASELINE_H

#include "reduced/frame.h"

typedef struct {
  Block      product; /* that made its sketch */
  Pair       parts;   /* the sizes of the real and the imaginary part */
  PetscReal *units;   /* for each row, one over the diagonal that the solver was built for */
  Map2       signs;   /* gives both parts the same sign */
} Baseline;

/* For each part, the largest change of a row beside its diagonal */
typedef struct {
  Pair ofAnyRow;
  Pair ofMaterial; /* without the rows in which one part rises while the other falls, as they do with the frequency in K - omega^2 M + i omega C */
} Change;

PetscErrorCode BaselineSetUnits(Baseline *baseline, const Frame *frame, const System *system);
PetscErrorCode BaselineSet(Baseline *baseline, const Sketch *sketch, Block product);
PetscErrorCode BaselineFree(Baseline *baseline);
/* A part that has only been multiplied by a positive number has not changed: that scales the eigenvalues by at most as much, and the drift sees it */
PetscErrorCode BaselineMeasure(const Baseline *baseline, MPI_Comm comm, const Sketch *sketch, Block product, Change *change);

#endif
