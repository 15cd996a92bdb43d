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

static PetscErrorCode Read(MPI_Comm comm, const char role[], const char path[], PetscBool prefer_vector, LoadedFile *file)
{
  PetscFunctionBeginUser;
  Progress("reading %s", path);
  PetscCall(LoadedFileRead(comm, path, prefer_vector, ReportReading, file));
  const char *member = strchr(path, ':') ? "" : file->header.member;

  PetscCall(PetscPrintf(comm, "%-15s%s%s%s: %" PetscInt64_FMT " x %" PetscInt64_FMT ", %" PetscInt64_FMT " nonzeros (%s)\n", role, path, member[0] ? ":" : "",
                        member, (PetscInt64)file->header.rows, (PetscInt64)file->header.columns, (PetscInt64)file->nonzeros, file->header.format));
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
  PetscCall(Read(comm, role, path, PETSC_FALSE, file));
  LoadedFileCheck(file->header.rows == file->header.columns, file, "%s must be square, but is %" PRId64 " x %" PRId64 ". Is this the right file?", role,
                  file->header.rows, file->header.columns);
  LoadedFileCheck(!file->has_imaginary_part || !strpbrk(role, "WT"), file, "%s must be real, but has imaginary parts. Give a complex matrix with -A", role);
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

/* Unless b has a path already, it gets that of the right-hand side in the matrix's archive */
static PetscErrorCode TakeSourceBeside(const LoadedFile *A, Path b)
{
  char archive[PATH_SIZE];

  PetscFunctionBeginUser;
  if (b[0] || !A->header.source[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PathSplit(A->path, archive);
  if (A->header.is_pipe)
    PetscCall(PetscFPrintf(A->comm, PETSC_STDERR, "tscsp: warning: %s cannot be read from a pipe as well. Save the archive to use it\n", A->header.source));
  else PetscCall(PetscSNPrintf(b, sizeof(Path), "%s:%s", archive, A->header.source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWhole(MPI_Comm comm, const char path[], Path b, Problem *parts, PetscBool *is_block_form)
{
  LoadedFile A;

  PetscFunctionBeginUser;
  PetscCall(ReadSquare(comm, "A", path, &A));
  PetscCall(CheckRowsAreFilled(&A, A.nonzeros));
  PetscCall(TakeSourceBeside(&A, b));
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

static PetscErrorCode ReadColumns(const char role[], const char path[], const LinearSystem *system, PetscInt *columns, Mat parts[2])
{
  LoadedFile b;

  PetscFunctionBeginUser;
  PetscCall(Read(system->comm, role, path, PETSC_TRUE, &b));
  LoadedFileCheck(b.header.rows == system->rows, &b, "%s has %" PRId64 " row%s, but the matrix has %" PetscInt_FMT ". %s", role, b.header.rows,
                  b.header.rows == 1 ? "" : "s", system->rows,
                  b.header.columns != system->rows ? "Is this the right file?"
                  : strcmp(role, "b")              ? "Transpose it: each probe is a column"
                                                   : "Transpose it: each right-hand side is a column");
  LoadedFileCheck(!system->is_block_form || !b.has_imaginary_part, &b, "b is complex, but the matrix is a real block form. Store b in that form too");
  PetscCall(CheckColumns(&b));
  *columns = (PetscInt)b.header.columns;
  PetscCall(LoadedFileAssemble(&b, &parts[0], &parts[1]));
  PetscCall(LoadedFileDestroy(&b));
  for (int i = 0; i < 2; i++) PetscCall(MatConvert(parts[i], MATDENSE, MAT_INPLACE_MATRIX, &parts[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetColumn(const LinearSystem *system, Mat B, PetscInt column, Vec f, Vec g)
{
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecWrite(B, column, &b));
  if (system->is_block_form) PetscCall(VecCopy(f, b));
  else PetscCall(ProblemJoinParts(f, g, PC_SPLITTING_LAYOUT_INTERLEAVED, b));
  PetscCall(MatDenseRestoreColumnVecWrite(B, column, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a file, or with no path the one column of the parts. It overwrites their vectors. */
static PetscErrorCode CreateColumns(const char role[], const char path[], Problem *parts, const LinearSystem *system, Mat *B)
{
  Mat      from_file[2] = {NULL, NULL};
  PetscInt local_rows, columns = 1;

  PetscFunctionBeginUser;
  if (path[0]) PetscCall(ReadColumns(role, path, system, &columns, from_file));
  else PetscCall(PetscPrintf(system->comm, "%-15s%s\n", role, parts->f ? "the model's own" : "A times ones"));
  if (!parts->f) {
    PetscCall(MatCreateVecs(parts->W, &parts->f, &parts->g));
    PetscCall(MatGetRowSum(parts->W, parts->f));
    PetscCall(MatGetRowSum(parts->T, parts->g));
  }
  PetscCall(MatGetLocalSize(system->A, &local_rows, NULL));
  PetscCall(MatCreateDense(system->comm, local_rows, PETSC_DECIDE, PETSC_DETERMINE, columns, NULL, B));
  for (PetscInt column = 0; column < columns; column++) {
    if (from_file[0]) PetscCall(MatGetColumnVector(from_file[0], parts->f, column));
    if (from_file[1]) PetscCall(MatGetColumnVector(from_file[1], parts->g, column));
    PetscCall(SetColumn(system, *B, column, parts->f, parts->g));
  }
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&from_file[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads K, C and M. The parts are those of K. */
static PetscErrorCode ReadTerms(const Request *request, Problem *parts, LinearSystem *system)
{
  const char *const roles[] = {"K", "C", "M"}, *const paths[] = {request->K, request->C, request->M};
  LoadedFile files[3];
  int64_t    nonzeros = 0;

  PetscFunctionBeginUser;
  for (int k = 0; k < 3; k++) {
    if (!paths[k][0]) continue;
    PetscCall(ReadSquare(system->comm, roles[k], paths[k], &files[k]));
    LoadedFileCheck(files[k].header.rows == files[0].header.rows, &files[k],
                    "%s has %" PRId64 " rows, but K (%s) has %" PRId64 ". Give the matrices of one model", roles[k], files[k].header.rows, files[0].path,
                    files[0].header.rows);
    nonzeros += files[k].nonzeros;
  }
  PetscCall(CheckRowsAreFilled(&files[0], nonzeros));
  for (int k = 2; k >= 0; k--) {
    if (!paths[k][0]) continue;
    PetscCall(ProblemDestroy(parts));
    PetscCall(LoadedFileAssemble(&files[k], &parts->W, &parts->T));
    PetscCall(LoadedFileDestroy(&files[k]));
    /* Term k is the matrix times i^k */
    for (int turn = 0; turn < k; turn++) {
      *parts = (Problem){.W = parts->T, .T = parts->W};
      PetscCall(MatScale(parts->W, -1));
    }
    PetscCall(ProblemAssembleMatrix(parts->W, parts->T, PC_SPLITTING_LAYOUT_INTERLEAVED, &system->terms[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

PetscErrorCode LinearSystemSetFrequency(LinearSystem *system, PetscReal omega)
{
  PetscFunctionBeginUser;
  PetscCall(MatCopy(system->terms[0], system->A, SAME_NONZERO_PATTERN));
  for (int k = 1; k < 3; k++) {
    if (system->terms[k]) PetscCall(MatAXPY(system->A, PetscPowRealInt(omega, k), system->terms[k], SAME_NONZERO_PATTERN));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSystemCreate(MPI_Comm comm, const Request *request, LinearSystem *system)
{
  Problem parts = {0};
  Path    b;

  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(b, request->b, sizeof(b)));
  *system = (LinearSystem){.comm = comm};
  if (request->problem[0]) Progress("assembling %s", request->problem);
  if (request->A[0]) PetscCall(ReadWhole(comm, request->A, b, &parts, &system->is_block_form));
  else if (request->W[0]) PetscCall(ReadParts(comm, request, &parts));
  else if (request->K[0]) PetscCall(ReadTerms(request, &parts, system));
  else PetscCall(ProblemCreate(comm, request->problem, request->m, request->dim, &parts));
  PetscCall(MatGetSize(parts.W, &system->rows, NULL));
  if (request->problem[0]) PetscCall(PetscPrintf(comm, "%-15s%s: %" PetscInt_FMT " x %" PetscInt_FMT "\n", "A", request->problem, system->rows, system->rows));
  if (request->K[0]) PetscCall(SharePattern(system));
  else if (system->is_block_form) {
    PetscCall(PetscObjectReference((PetscObject)parts.W));
    system->A = parts.W;
  } else PetscCall(ProblemAssembleMatrix(parts.W, parts.T, PC_SPLITTING_LAYOUT_INTERLEAVED, &system->A));
  PetscCall(CreateColumns("b", b, &parts, system, &system->B));
  PetscCall(MatGetSize(system->B, NULL, &system->columns));
  if (request->probe[0]) PetscCall(CreateColumns("probe", request->probe, &parts, system, &system->probes));
  PetscCall(ProblemDestroy(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSystemDestroy(LinearSystem *system)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&system->A));
  PetscCall(MatDestroy(&system->B));
  PetscCall(MatDestroy(&system->probes));
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&system->terms[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
