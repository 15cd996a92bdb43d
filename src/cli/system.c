/* Builds the system from the files or the model problem. Every size is checked against what the files hold before anything of that size is made. */
#include "command.h"
#include "problems/problems.h"
#include "reader/load.h"
#include <inttypes.h>
#include <unistd.h>

static void ReportReading(const char path[], int64_t entries)
{
  Progress("reading %s: %" PRId64 " entries", path, entries);
}

static PetscErrorCode Read(MPI_Comm comm, const char role[], const char path[], LoadedFile *file)
{
  PetscFunctionBeginUser;
  Progress("reading %s", path);
  PetscCall(LoadedFileRead(comm, path, (PetscBool)!strcmp(role, "b"), ReportReading, file));
  PetscCall(PetscPrintf(comm, "%-15s%s: %" PetscInt64_FMT " x %" PetscInt64_FMT ", %" PetscInt64_FMT " nonzeros (%s)\n", role, path,
                        (PetscInt64)file->header.rows, (PetscInt64)file->header.columns, (PetscInt64)file->nonzeros, file->header.format));
  Progress("assembling %s", role);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsTriangular(const LoadedFile *file)
{
  return (PetscBool)(file->has_triangle[0] != file->has_triangle[1]);
}

static PetscErrorCode ReadSquare(MPI_Comm comm, const char role[], const char path[], LoadedFile *file)
{
  PetscFunctionBeginUser;
  PetscCall(Read(comm, role, path, file));
  LoadedFileCheck(file->header.rows == file->header.columns, file, "%s must be square, but is %" PRId64 " x %" PRId64 ". Is this the right file?", role,
                  file->header.rows, file->header.columns);
  LoadedFileCheck(!file->has_imaginary_part || !strcmp(role, "A"), file, "%s must be real, but has imaginary parts. Give a complex matrix with -A", role);
  if (IsTriangular(file))
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "tscsp: warning: %s holds one triangle only. If it stands for both, say \"symmetric\" in the banner\n", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRowsAreFilled(const LoadedFile *file, int64_t nonzeros)
{
  PetscFunctionBeginUser;
  LoadedFileCheck(nonzeros >= file->header.rows, file, "%" PRId64 " nonzeros cannot fill %" PRId64 " rows, so the matrix is singular. Are the sizes right?",
                  nonzeros, file->header.rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of A - A^T over that of A, with the norms of the parts added up */
static PetscErrorCode MeasureAsymmetry(const Problem *parts, PetscReal *asymmetry)
{
  PetscReal whole = 0, skew = 0, norm;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    Mat part = i ? parts->T : parts->W, difference;

    PetscCall(MatNorm(part, NORM_INFINITY, &norm));
    whole += norm;
    PetscCall(MatTranspose(part, MAT_INITIAL_MATRIX, &difference));
    PetscCall(MatAXPY(difference, -1, part, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatNorm(difference, NORM_INFINITY, &norm));
    PetscCall(MatDestroy(&difference));
    skew += norm;
  }
  *asymmetry = whole > 0 ? skew / whole : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A real matrix that is not symmetric may be the block form that a program in real arithmetic has saved */
static PetscErrorCode Classify(MPI_Comm comm, const Problem *parts, PetscBool may_be_block_form, PetscBool *is_block_form)
{
  const PetscReal rounding = 1e-12;
  PetscBool       has_layout, has_form;
  PetscReal       asymmetry = 0;

  PetscFunctionBeginUser;
  PetscCall(MeasureAsymmetry(parts, &asymmetry));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_layout", &has_layout));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_form", &has_form));
  *is_block_form = (PetscBool)(may_be_block_form && (has_layout || has_form || asymmetry > PETSC_SQRT_MACHINE_EPSILON));
  if (*is_block_form)
    PetscCall(PetscPrintf(comm, "%-15sreal, taken for the 2 x 2 block form of a complex matrix%s\n", "",
                          PetscDefined(USE_COMPLEX) ? "; the splittings need the tscsp of a real PETSc for that" : ""));
  else if (asymmetry > rounding)
    PetscCall(
        PetscPrintf(comm, "%-15snot symmetric, by %.1e of its norm. Unless a scaling or a border mends that, the default is LU\n", "", (double)asymmetry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWhole(MPI_Comm comm, const char path[], Problem *parts, PetscBool *is_block_form)
{
  LoadedFile A;

  PetscFunctionBeginUser;
  PetscCall(ReadSquare(comm, "A", path, &A));
  PetscCall(CheckRowsAreFilled(&A, A.nonzeros));
  PetscCall(LoadedFileAssemble(&A, &parts->W, &parts->T));
  PetscCall(LoadedFileDestroy(&A));
  PetscCall(Classify(comm, parts, (PetscBool)(!A.has_imaginary_part && A.header.rows % 2 == 0 && !IsTriangular(&A)), is_block_form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadParts(MPI_Comm comm, const Request *request, Problem *parts)
{
  LoadedFile W, T;
  PetscBool  is_block_form;

  PetscFunctionBeginUser;
  PetscCall(ReadSquare(comm, "W", request->W, &W));
  PetscCall(ReadSquare(comm, "T", request->T, &T));
  LoadedFileCheck(T.header.rows == W.header.rows, &T, "T has %" PRId64 " rows, but W (%s) has %" PRId64 ". Give the parts of one matrix", T.header.rows, W.path,
                  W.header.rows);
  PetscCall(CheckRowsAreFilled(&W, W.nonzeros + T.nonzeros));
  PetscCall(LoadedFileAssemble(&W, &parts->W, NULL));
  PetscCall(LoadedFileDestroy(&W));
  PetscCall(LoadedFileAssemble(&T, &parts->T, NULL));
  PetscCall(LoadedFileDestroy(&T));
  PetscCall(Classify(comm, parts, PETSC_FALSE, &is_block_form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sparse file may stand for a dense block of any size */
static PetscErrorCode CheckColumns(const LoadedFile *b)
{
  const double copies = 5, bytes = copies * 2 * sizeof(PetscReal) * (double)b->header.rows * (double)b->header.columns;
  const int    zero_columns_allowed = 100;
  double       memory               = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);

  PetscFunctionBeginUser;
  LoadedFileCheck(b->header.columns <= b->nonzeros + zero_columns_allowed, b,
                  "%" PRId64 " nonzeros cannot fill %" PRId64 " right-hand sides. Are the sizes right?", b->nonzeros, b->header.columns);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_SUM, b->comm));
  LoadedFileCheck(bytes <= memory, b, "%" PRId64 " right-hand sides need %.0f GB, which is more than there is. Give fewer at a time", b->header.columns,
                  bytes / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRightHandSides(const char path[], LinearSystem *system, Mat parts[2])
{
  LoadedFile b;

  PetscFunctionBeginUser;
  PetscCall(Read(system->comm, "b", path, &b));
  LoadedFileCheck(b.header.rows == system->rows, &b, "b has %" PRId64 " row%s, but the matrix has %" PetscInt_FMT ". %s", b.header.rows,
                  b.header.rows == 1 ? "" : "s", system->rows,
                  b.header.columns == system->rows ? "Transpose it: each right-hand side is a column" : "Is this the right file?");
  LoadedFileCheck(!system->is_block_form || !b.has_imaginary_part, &b, "b is complex, but the matrix is a real block form. Store b in that form too");
  PetscCall(CheckColumns(&b));
  system->columns = (PetscInt)b.header.columns;
  PetscCall(LoadedFileAssemble(&b, &parts[0], &parts[1]));
  PetscCall(LoadedFileDestroy(&b));
  for (int i = 0; i < 2; i++) PetscCall(MatConvert(parts[i], MATDENSE, MAT_INPLACE_MATRIX, &parts[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetColumn(LinearSystem *system, PetscInt column, Vec f, Vec g)
{
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecWrite(system->B, column, &b));
  if (system->is_block_form) PetscCall(VecCopy(f, b));
  else PetscCall(ProblemJoinParts(f, g, PC_SPLITTING_LAYOUT_INTERLEAVED, b));
  PetscCall(MatDenseRestoreColumnVecWrite(system->B, column, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRightHandSides(const Request *request, Problem *parts, LinearSystem *system)
{
  Mat      from_file[2] = {NULL, NULL};
  PetscInt local_rows;

  PetscFunctionBeginUser;
  system->columns = 1;
  if (request->b[0]) PetscCall(ReadRightHandSides(request->b, system, from_file));
  else PetscCall(PetscPrintf(system->comm, "%-15s%s\n", "b", parts->f ? "the model's own" : "A times ones"));
  if (!parts->f) {
    PetscCall(MatCreateVecs(parts->W, &parts->f, &parts->g));
    PetscCall(MatGetRowSum(parts->W, parts->f));
    PetscCall(MatGetRowSum(parts->T, parts->g));
  }
  PetscCall(MatGetLocalSize(system->A, &local_rows, NULL));
  PetscCall(MatCreateDense(system->comm, local_rows, PETSC_DECIDE, PETSC_DETERMINE, system->columns, NULL, &system->B));
  for (PetscInt column = 0; column < system->columns; column++) {
    if (from_file[0]) PetscCall(MatGetColumnVector(from_file[0], parts->f, column));
    if (from_file[1]) PetscCall(MatGetColumnVector(from_file[1], parts->g, column));
    PetscCall(SetColumn(system, column, parts->f, parts->g));
  }
  PetscCall(MatAssemblyBegin(system->B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(system->B, MAT_FINAL_ASSEMBLY));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&from_file[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSystemCreate(MPI_Comm comm, const Request *request, LinearSystem *system)
{
  Problem parts = {0};

  PetscFunctionBeginUser;
  *system = (LinearSystem){.comm = comm};
  if (request->problem[0]) Progress("assembling %s", request->problem);
  if (request->A[0]) PetscCall(ReadWhole(comm, request->A, &parts, &system->is_block_form));
  else if (request->W[0]) PetscCall(ReadParts(comm, request, &parts));
  else PetscCall(ProblemCreate(comm, request->problem, request->m, request->dim, &parts));
  PetscCall(MatGetSize(parts.W, &system->rows, NULL));
  if (request->problem[0]) PetscCall(PetscPrintf(comm, "%-15s%s: %" PetscInt_FMT " x %" PetscInt_FMT "\n", "A", request->problem, system->rows, system->rows));
  if (system->is_block_form) {
    PetscCall(PetscObjectReference((PetscObject)parts.W));
    system->A = parts.W;
  } else PetscCall(ProblemAssembleMatrix(parts.W, parts.T, PC_SPLITTING_LAYOUT_INTERLEAVED, &system->A));
  PetscCall(CreateRightHandSides(request, &parts, system));
  PetscCall(ProblemDestroy(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSystemDestroy(LinearSystem *system)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&system->A));
  PetscCall(MatDestroy(&system->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
