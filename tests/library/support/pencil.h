/* The W and T of the tests: model problems, public matrices, and changes to them. All objects last to the end of the test. */
#ifndef TSCSP_TESTS_PENCIL_H
#define TSCSP_TESTS_PENCIL_H

#include "harness.h"
#include "problems/problems.h"

typedef enum {
  PARTITION_EVEN,
  PARTITION_FIRST_EMPTY,
  PARTITION_LAST_EMPTY,
  PARTITION_ONE_OWNER /* the middle rank */
} Partition;
extern const char *const partitionNames[4];

/* The name may be followed by its options, as in "eddy -omega 10" */
PetscErrorCode Model(const char name[], PetscInt m, PetscInt dim, ModelProblem *problem);
PetscErrorCode ModelOn(MPI_Comm comm, const char name[], PetscInt m, PetscInt dim, ModelProblem *problem);
/* Takes W and T as they are, with a random right-hand side */
PetscErrorCode FromParts(Mat W, Mat T, ModelProblem *problem);
PetscErrorCode Repartition(Partition partition, ModelProblem *problem);
PetscErrorCode RandomRightHandSide(unsigned seed, ModelProblem *problem);
/* b = A x for a random x */
PetscErrorCode ReachableRightHandSide(ModelProblem *problem);

/* A matrix of the public data, by its name. `imaginary` may be NULL. */
PetscErrorCode PublicMatrix(const char name[], Mat *real, Mat *imaginary);
/* W = K - square M and T = 0.02 K + 0.05 square M */
PetscErrorCode Structure(Mat K, Mat M, PetscReal square, ModelProblem *problem);

/* An AIJ matrix that takes any entry, and its assembly */
PetscErrorCode EmptyMatrix(MPI_Comm comm, PetscInt localRows, PetscInt rows, PetscInt rowLength, Mat *A);
PetscErrorCode Assemble(Mat A);
/* a A + b B, where a NULL B is the identity */
PetscErrorCode Combine(PetscReal a, Mat A, PetscReal b, Mat B, Mat *sum);
/* Both add to one entry, on the rank that owns it. The second also assembles the matrix. */
PetscErrorCode AddPendingEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value);
PetscErrorCode AddEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value);
/* The five-point Laplacian of an m x m grid with free edges, which is singular, with random weights */
PetscErrorCode GraphLaplacian(PetscInt m, unsigned seed, Mat *L);

PetscErrorCode FillWithNoise(unsigned seed, Vec x);
/* ||x - y|| / ||y|| */
PetscErrorCode Distance(Vec x, Vec y, PetscReal *distance);
PetscErrorCode NewVector(Mat A, Vec *x);

#endif
