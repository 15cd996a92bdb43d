/* Real matrices and vectors for hypre, which PETSc's own interface cannot give in a complex build. */
#ifndef TSCSP_PARCSR_H
#define TSCSP_PARCSR_H

#include "algebra/symmetric.h"

#if defined(TSCSP_HAVE_HYPRE)
  #include <HYPRE.h>
  #include <_hypre_parcsr_ls.h>

/* A matrix with a right-hand side and a solution, on a communicator of hypre's own */
typedef struct {
  MPI_Comm            petscComm, comm;
  hypre_ParCSRMatrix *A;
  hypre_ParVector    *b, *x;
} ParSystem;

PetscErrorCode ParSystemCreate(SymMatrix H, ParSystem *system);
PetscErrorCode ParSystemDestroy(ParSystem *system);
PetscErrorCode ParVectorCreate(MPI_Comm comm, PetscLayout rows, hypre_ParVector **v);
/* Raises what hypre has flagged since the last call, apart from a solver that was not asked to converge */
PetscErrorCode HypreCheck(const char what[]);

static inline PetscReal *ParVectorValues(hypre_ParVector *v)
{
  return hypre_VectorData(hypre_ParVectorLocalVector(v));
}
#endif

/* Registers a PCHYPRE for MATPAIRED if PETSc has none of its own and a real hypre was linked */
PetscErrorCode PairedHypreRegister(void);

#endif
