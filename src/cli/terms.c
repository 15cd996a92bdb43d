#include "terms.h"
#include "files.h"
#include "triangle.h"
#include <inttypes.h>

/* Gives A and each term the pattern of their sum, so that a frequency takes one pass over the values */
static PetscErrorCode SharePattern(LinearSystem *system)
{
  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(system->terms[0], MAT_COPY_VALUES, &system->A));
  for (int k = 1; k < 3; k++) {
    if (system->terms[k]) PetscCall(MatAXPY(system->A, 1, system->terms[k], DIFFERENT_NONZERO_PATTERN));
  }
  for (int k = 0; k < 3; k++) {
    Mat own = system->terms[k];

    if (!own) continue;
    PetscCall(MatDuplicate(system->A, MAT_DO_NOT_COPY_VALUES, &system->terms[k]));
    PetscCall(MatAXPY(system->terms[k], 1, own, SUBSET_NONZERO_PATTERN));
    PetscCall(MatDestroy(&own));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadTerms(const Request *request, ModelProblem *parts, LinearSystem *system)
{
  const char *const roles[] = {"K", "C", "M"}, *const paths[] = {request->K, request->C, request->M};
  LoadedFile files[3] = {0};
  int64_t    nonzeros = 0;

  PetscFunctionBeginUser;
  for (int k = 0; k < 3; k++) {
    if (!paths[k][0]) continue;
    PetscCall(ReadSquare(system->comm, request, roles[k], paths[k], files[0].block_size, &files[k]));
    LoadedFileCheck(files[k].header.rows == files[0].header.rows, &files[k],
                    "%s has %" PRId64 " rows, but K (%s) has %" PRId64 ". Give the matrices of one model", roles[k], files[k].header.rows, files[0].path,
                    files[0].header.rows);
    nonzeros += files[k].nonzeros;
  }
  PetscCall(CheckRowsAreFilled(&files[0], nonzeros, request));
  for (int k = 2; k >= 0; k--) {
    if (!paths[k][0]) continue;
    PetscCall(ModelProblemDestroy(parts));
    PetscCall(AssembleSquare(&files[k], request->triangular, &parts->W, &parts->T));
    /* Term k is the matrix times i^k */
    for (int turn = 0; turn < k; turn++) {
      *parts = (ModelProblem){.W = parts->T, .T = parts->W};
      PetscCall(MatScale(parts->W, -1));
    }
    PetscCall(ModelAssembleMatrix(parts->W, parts->T, PC_SPLITTING_LAYOUT_INTERLEAVED, &system->terms[k]));
  }
  PetscCall(SharePattern(system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSystemSetFrequency(LinearSystem *system, PetscReal omega)
{
  PetscFunctionBeginUser;
  PetscCall(MatCopy(system->terms[0], system->A, SAME_NONZERO_PATTERN));
  for (int k = 1; k < 3; k++) {
    if (system->terms[k]) PetscCall(MatAXPY(system->A, PetscPowRealInt(omega, k), system->terms[k], SAME_NONZERO_PATTERN));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
