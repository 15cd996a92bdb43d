#include "matrix.h"
#include "files.h"
#include "triangle.h"
#include <inttypes.h>

static PetscErrorCode TakeSourceBeside(const LoadedFile *A, Path b)
{
  char archive[PATH_SIZE];

  PetscFunctionBeginUser;
  if (b[0] || !A->header.source[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!A->header.is_pipe, A->comm, PETSC_ERR_USER_INPUT,
             "%s: the archive holds the right-hand side %s, and a pipe cannot be read twice. Save the archive to a file, or give -b", A->path,
             A->header.source);
  PathSplit(A->path, archive);
  PetscCall(PetscSNPrintf(b, sizeof(Path), "%s:%s", archive, A->header.source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatrix(MPI_Comm comm, const Request *request, Path b, ModelProblem *parts, PetscBool *is_real)
{
  LoadedFile A;

  PetscFunctionBeginUser;
  PetscCall(ReadSquare(comm, request, "A", request->A, 0, &A));
  PetscCall(CheckRowsAreFilled(&A, A.nonzeros, request));
  PetscCall(TakeSourceBeside(&A, b));
  PetscCall(AssembleSquare(&A, request->triangular, &parts->W, &parts->T));
  *is_real = (PetscBool)!A.has_imaginary_part;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadParts(MPI_Comm comm, const Request *request, ModelProblem *parts)
{
  LoadedFile W, T;

  PetscFunctionBeginUser;
  PetscCall(ReadSquare(comm, request, "W", request->W, 0, &W));
  PetscCall(ReadSquare(comm, request, "T", request->T, W.block_size, &T));
  LoadedFileCheck(T.header.rows == W.header.rows, &T, "T has %" PRId64 " rows, but W (%s) has %" PRId64 ". Give the parts of one matrix", T.header.rows, W.path,
                  W.header.rows);
  PetscCall(CheckRowsAreFilled(&W, W.nonzeros + T.nonzeros, request));
  PetscCall(AssembleSquare(&W, request->triangular, &parts->W, NULL));
  PetscCall(AssembleSquare(&T, request->triangular, &parts->T, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
