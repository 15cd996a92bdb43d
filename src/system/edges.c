#include "system/edges.h"
#include "system/reader.h"

/* The matrix that takes the edges to their places among the unknowns */
static PetscErrorCode CreatePlacement(PetscLayout unknowns, IS edges, Mat A, const char name[], Mat *placement)
{
  const PetscInt *places;
  PetscInt        count, first, end;
  PetscReal       most;
  PetscBool       fits;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(ISGetLocalSize(edges, &count));
  PetscCall(ISGetIndices(edges, &places));
  fits = (PetscBool)(count == end - first);
  for (PetscInt k = 0; k < count; k++) fits = (PetscBool)(fits && places[k] >= 0 && places[k] < unknowns->N);
  PetscCall(ReduceAll(unknowns->comm, &fits));
  if (fits) {
    PetscCall(MatCreateAIJ(unknowns->comm, unknowns->n, count, unknowns->N, PETSC_DETERMINE, 1, NULL, 1, NULL, placement));
    PetscCall(MatSetOption(*placement, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    for (PetscInt k = 0; k < count; k++) PetscCall(MatSetValue(*placement, places[k], first + k, 1, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(*placement, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*placement, MAT_FINAL_ASSEMBLY));
    PetscCall(MatNorm(*placement, NORM_INFINITY, &most));
    fits = (PetscBool)(most <= 1);
    if (!fits) PetscCall(MatDestroy(placement));
  }
  PetscCall(ISRestoreIndices(edges, &places));
  PetscCheck(fits, unknowns->comm, PETSC_ERR_ARG_SIZ,
             "The edges do not fit %s. Give PCSplittingSetEdges() a different one of the %" PetscInt_FMT
             " complex unknowns for each of its rows, on the rank of that row",
             name, unknowns->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EdgesPadRows(PetscLayout unknowns, IS edges, Mat A, const char name[], Mat *padded)
{
  Mat placement, aij;

  PetscFunctionBegin;
  if (!edges) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *padded = A;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreatePlacement(unknowns, edges, A, name, &placement));
  PetscCall(MatGetAsAIJ(A, &aij));
  PetscCall(MatMatMult(placement, aij, MAT_INITIAL_MATRIX, 1, padded));
  PetscCall(MatProductClear(*padded));
  PetscCall(MatDestroy(&aij));
  PetscCall(MatDestroy(&placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}
