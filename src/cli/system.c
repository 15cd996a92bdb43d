#include "system.h"
#include "blockform.h"
#include "columns.h"
#include "matrix.h"
#include "progress.h"
#include "terms.h"

PetscErrorCode LinearSystemCreate(MPI_Comm comm, const Request *request, LinearSystem *system)
{
  ModelProblem parts   = {0};
  FileColumns  sources = {0}, probes = {0};
  PetscBool    is_real = PETSC_FALSE;
  Path         b;

  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(b, request->b, sizeof(b)));
  *system = (LinearSystem){.comm = comm};
  if (request->problem[0]) Progress("assembling %s", request->problem);
  if (request->A[0]) PetscCall(ReadMatrix(comm, request, b, &parts, &is_real));
  else if (request->W[0]) PetscCall(ReadParts(comm, request, &parts));
  else if (request->K[0]) PetscCall(ReadTerms(request, &parts, system));
  else PetscCall(ModelProblemCreate(comm, request->problem, request->m, request->dim, &parts));
  PetscCall(MatGetSize(parts.W, &system->rows, NULL));
  if (request->problem[0]) PetscCall(PetscPrintf(comm, "%-15s%s: %" PetscInt_FMT " x %" PetscInt_FMT "\n", "A", request->problem, system->rows, system->rows));
  if (b[0]) PetscCall(ReadColumns(request, "b", b, parts.W, system, &sources));
  else PetscCall(PetscPrintf(comm, "%-15s%s\n", "b", parts.f ? "the model's own" : "A times ones"));
  if (request->A[0] || request->W[0]) PetscCall(ClassifyMatrix(&parts, is_real, sources.is_complex, system));
  if (system->is_as_stored) {
    PetscCall(PetscObjectReference((PetscObject)parts.W));
    system->A = parts.W;
  } else if (!request->K[0]) PetscCall(ModelAssembleMatrix(parts.W, parts.T, PC_SPLITTING_LAYOUT_INTERLEAVED, &system->A));
  PetscCall(CreateColumns(sources.parts, &parts, system, &system->B));
  PetscCall(MatGetSize(system->B, NULL, &system->columns));
  PetscCall(PetscMalloc1(system->columns, &system->largest));
  PetscCall(MatGetColumnNorms(system->B, NORM_INFINITY, system->largest));
  if (request->probe[0]) {
    PetscCall(ReadColumns(request, "probe", request->probe, parts.W, system, &probes));
    PetscCall(CreateColumns(probes.parts, &parts, system, &system->probes));
  }
  PetscCall(ModelProblemDestroy(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSystemDestroy(LinearSystem *system)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&system->A));
  PetscCall(MatDestroy(&system->B));
  PetscCall(PetscFree(system->largest));
  PetscCall(MatDestroy(&system->probes));
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&system->terms[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
