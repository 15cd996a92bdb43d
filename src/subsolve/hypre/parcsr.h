/* Real matrices and vectors for hypre, which PETSc's own interface cannot give in a complex build. */
#ifndef TSCSP_PARCSR_H
#define TSCSP_PARCSR_H

#include "algebra/symmetric.h"
#include "found/hypre.h"

#if TSCSP_HAVE_HYPRE
  #include <HYPRE.h>
  #include <_hypre_parcsr_ls.h>

typedef struct {
  HYPRE_MemoryLocation  memory;
  HYPRE_ExecutionPolicy execution;
} HypreState;

/* Every call of hypre stands between these two. They keep a hypre that was built for a GPU on the host, where we read its arrays. */
PetscErrorCode HypreEnter(HypreState *saved);
PetscErrorCode HypreLeave(const HypreState *saved);

/*
  hypre's indices may be narrower than PETSc's. This raises an error on every rank unless they hold the matrix, and the largest space that
  the solver builds beside it. The functions below rely on that.
*/
PetscErrorCode HypreCheckSize(const Pattern *pattern, PetscInt64 auxiliaryRows);

/* A matrix with a right-hand side and a solution, on a communicator of hypre's own */
typedef struct {
  MPI_Comm            petscComm, comm;
  hypre_ParCSRMatrix *A;
  hypre_ParVector    *b, *x;
} ParSystem;

PetscErrorCode ParSystemCreate(SymMatrix H, ParSystem *system);
PetscErrorCode ParSystemDestroy(ParSystem *system);
PetscErrorCode ParVectorCreate(MPI_Comm comm, PetscLayout rows, hypre_ParVector **v);

static inline PetscReal *ParVectorValues(hypre_ParVector *v)
{
  return hypre_VectorData(hypre_ParVectorLocalVector(v));
}
#endif

#endif
