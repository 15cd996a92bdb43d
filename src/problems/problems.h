/* Model problems, shared by the command, the examples, the tests and the benchmark. Not part of libtscsp. */
#ifndef TSCSP_PROBLEMS_H
#define TSCSP_PROBLEMS_H

#include <tscsp.h>

/* (W + iT) z = f + ig. The four objects hold real values in either scalar type, and share one row layout. */
typedef struct {
  Mat W, T;
  Vec f, g;
} ModelProblem;

/* example1 to example4, eddy or helmholtz, on m^dim points. Reads -omega (eddy), -k2 and -delta (helmholtz). */
PetscErrorCode ModelProblemCreate(MPI_Comm comm, const char name[], PetscInt m, PetscInt dim, ModelProblem *problem);
PetscErrorCode ModelProblemDestroy(ModelProblem *problem);

/*
  W + iT as a user would store it: one complex AIJ matrix in complex PETSc, whatever the layout, and [W -T; T W] in
  real PETSc, as INTERLEAVED (also for AUTO), HALVES or NEST.
*/
PetscErrorCode ModelAssembleMatrix(Mat W, Mat T, PCSplittingLayout layout, Mat *A);

/* Between two real parts and a vector of such a matrix. A NULL g is zero. */
PetscErrorCode ModelJoinParts(Vec f, Vec g, PCSplittingLayout layout, Vec b);
PetscErrorCode ModelSplitParts(Vec z, PCSplittingLayout layout, Vec x, Vec y);

/* ||b - A z|| / ||b|| */
PetscErrorCode ModelTrueResidual(Mat A, Vec b, Vec z, PetscReal *residual);

#endif
