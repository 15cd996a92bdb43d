/* Builds the system from the files or the model problem. Every size is checked against what the files hold before anything of that size is made. */
#include "output.h"
#include "problems/problems.h"
#include "triangle.h"
#include <inttypes.h>
#include <unistd.h>

static void ReportReading(const char path[], int64_t entries)
{
  Progress("reading %s: %" PRId64 " entries", path, entries);
}

/* The matrices that name one file take its Mats in this order. One that is named as FILE:NUMBER takes no turn. */
static MatrixRole FindRole(const Request *request, const char path[], int64_t rows_of_columns)
{
  const char *const matrices[] = {request->A, request->W, request->T, request->K, request->C, request->M};
  MatrixRole        role       = {.is_columns = rows_of_columns > 0, .rows = rows_of_columns};
  char              file[PATH_SIZE];

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) {
    const bool is_numbered = PathSplit(matrices[i], file)[0];

    if (matrices[i] == path) role.place = role.matrices_in_file;
    if (PathsAreSameFile(file, path) && (role.is_columns || !is_numbered)) role.matrices_in_file++;
  }
  return role;
}

/* The rows are those of the columns to read, and 0 for a matrix. The block size is that of the first matrix, and 0 for that itself. */
static PetscErrorCode Read(MPI_Comm comm, const Request *request, const char role[], const char path[], int64_t rows, int64_t block_size, LoadedFile *file)
{
  PetscFunctionBeginUser;
  Progress("reading %s", path);
  PetscCall(LoadedFileRead(comm, path, FindRole(request, path, rows), block_size, ReportReading, file));
  PetscCall(OutputCheckPipe(request, file));
  const char *member = strchr(path, ':') ? "" : file->header.member;

  PetscCall(PetscPrintf(comm, "%-15s%s%s%s: %" PetscInt64_FMT " x %" PetscInt64_FMT ", %" PetscInt64_FMT " nonzeros (%s)\n", role, path, member[0] ? ":" : "",
                        member, (PetscInt64)file->header.rows, (PetscInt64)file->header.columns, (PetscInt64)file->nonzeros, file->header.format));
  Progress("assembling %s", role);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSquare(MPI_Comm comm, const Request *request, const char role[], const char path[], int64_t block_size, LoadedFile *file)
{
  PetscFunctionBeginUser;
  PetscCall(Read(comm, request, role, path, 0, block_size, file));
  LoadedFileCheck(file->header.rows == file->header.columns, file, "%s must be square, but is %" PRId64 " x %" PRId64 ". Is this the right file?", role,
                  file->header.rows, file->header.columns);
  LoadedFileCheck(!file->has_imaginary_part || !strpbrk(role, "WT"), file, "%s must be real, but has imaginary parts. Give a complex matrix with -A", role);
  if (!block_size && file->block_size > 1) PetscCall(PetscPrintf(comm, "%-15sblock size %d, from its .info file\n", "", (int)file->block_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRowsAreFilled(const LoadedFile *file, int64_t nonzeros, const Request *request)
{
  const int rows_per_nonzero = request->triangular == TRIANGULAR_MIRROR ? 2 : 1;

  PetscFunctionBeginUser;
  LoadedFileCheck(rows_per_nonzero * nonzeros >= file->header.rows, file,
                  "%" PRId64 " nonzeros cannot fill %" PRId64 " rows, so the matrix is singular. Are the sizes right?", nonzeros, file->header.rows);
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

/* A real matrix that is not symmetric may be the block form that a program in real arithmetic has saved. Its b is real too. */
static PetscErrorCode Classify(const Problem *parts, PetscBool is_real, PetscBool has_complex_b, LinearSystem *system)
{
  const PetscReal rounding = 1e-12;
  PetscBool       has_layout, has_form;
  PetscReal       asymmetry = 0;

  PetscFunctionBeginUser;
  PetscCall(MeasureAsymmetry(parts, &asymmetry));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_layout", &has_layout));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_form", &has_form));
  system->is_block_form = (PetscBool)(is_real && system->rows % 2 == 0 && (has_layout || has_form));
  PetscCheck(
      !system->is_block_form || !has_complex_b, system->comm, PETSC_ERR_USER_INPUT,
      "b is complex, but -pc_splitting_layout or -pc_splitting_form makes the matrix a real block form. Store b in that form too, or leave those options out");
  if (!system->is_block_form && is_real && !has_complex_b && asymmetry > PETSC_SQRT_MACHINE_EPSILON)
    PetscCall(MatIsBlockForm(parts->W, &system->is_block_form));
  if (system->is_block_form)
    PetscCall(PetscPrintf(system->comm, "%-15sreal, taken for the 2 x 2 block form of a complex matrix%s\n", "the matrix is",
                          PetscDefined(USE_COMPLEX) ? "; the splittings need the tscsp of a real PETSc for that" : ""));
  else if (asymmetry > rounding)
    PetscCall(PetscPrintf(system->comm, "%-15snot symmetric, by %.1e of its norm. Unless a scaling or a border mends that, the default is LU\n",
                          "the matrix is", (double)asymmetry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless b has a path already, it gets that of the right-hand side in the matrix's archive */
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

static PetscErrorCode ReadWhole(MPI_Comm comm, const Request *request, Path b, Problem *parts, PetscBool *is_real)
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

static PetscErrorCode ReadParts(MPI_Comm comm, const Request *request, Problem *parts)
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

/* The right-hand sides or the probes of a file */
typedef struct {
  Mat       parts[2]; /* dense */
  PetscBool is_complex;
} FileColumns;

/* Their rows are distributed as those of W */
static PetscErrorCode ReadColumns(const Request *request, const char role[], const char path[], Mat W, const LinearSystem *system, FileColumns *columns)
{
  LoadedFile b;
  PetscInt   block_size;

  PetscFunctionBeginUser;
  PetscCall(MatGetBlockSize(W, &block_size));
  PetscCall(Read(system->comm, request, role, path, system->rows, block_size, &b));
  LoadedFileCheck(b.header.rows == system->rows, &b, "%s has %" PRId64 " row%s, but the matrix has %" PetscInt_FMT ". %s", role, b.header.rows,
                  b.header.rows == 1 ? "" : "s", system->rows,
                  b.header.columns != system->rows ? "Is this the right file?"
                  : strcmp(role, "b")              ? "Transpose it: each probe is a column"
                                                   : "Transpose it: each right-hand side is a column");
  PetscCall(CheckColumns(&b));
  columns->is_complex = b.has_imaginary_part;
  PetscCall(LoadedFileAssemble(&b, &columns->parts[0], &columns->parts[1]));
  PetscCall(LoadedFileDestroy(&b));
  for (int i = 0; i < 2; i++) PetscCall(MatConvert(columns->parts[i], MATDENSE, MAT_INPLACE_MATRIX, &columns->parts[i]));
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

/* From the two parts of a file, which it destroys, or with none the one column of the problem. It overwrites the problem's vectors. */
static PetscErrorCode CreateColumns(Mat from_file[2], Problem *parts, const LinearSystem *system, Mat *B)
{
  PetscInt local_rows, columns = 1;

  PetscFunctionBeginUser;
  if (from_file[0]) PetscCall(MatGetSize(from_file[0], NULL, &columns));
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
    PetscCall(ReadSquare(system->comm, request, roles[k], paths[k], k ? files[0].block_size : 0, &files[k]));
    LoadedFileCheck(files[k].header.rows == files[0].header.rows, &files[k],
                    "%s has %" PRId64 " rows, but K (%s) has %" PRId64 ". Give the matrices of one model", roles[k], files[k].header.rows, files[0].path,
                    files[0].header.rows);
    nonzeros += files[k].nonzeros;
  }
  PetscCall(CheckRowsAreFilled(&files[0], nonzeros, request));
  for (int k = 2; k >= 0; k--) {
    if (!paths[k][0]) continue;
    PetscCall(ProblemDestroy(parts));
    PetscCall(AssembleSquare(&files[k], request->triangular, &parts->W, &parts->T));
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
  Problem     parts   = {0};
  FileColumns sources = {0}, probes = {0};
  PetscBool   is_real = PETSC_FALSE;
  Path        b;

  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(b, request->b, sizeof(b)));
  *system = (LinearSystem){.comm = comm};
  if (request->problem[0]) Progress("assembling %s", request->problem);
  if (request->A[0]) PetscCall(ReadWhole(comm, request, b, &parts, &is_real));
  else if (request->W[0]) PetscCall(ReadParts(comm, request, &parts));
  else if (request->K[0]) PetscCall(ReadTerms(request, &parts, system));
  else PetscCall(ProblemCreate(comm, request->problem, request->m, request->dim, &parts));
  PetscCall(MatGetSize(parts.W, &system->rows, NULL));
  if (request->problem[0]) PetscCall(PetscPrintf(comm, "%-15s%s: %" PetscInt_FMT " x %" PetscInt_FMT "\n", "A", request->problem, system->rows, system->rows));
  if (b[0]) PetscCall(ReadColumns(request, "b", b, parts.W, system, &sources));
  else PetscCall(PetscPrintf(comm, "%-15s%s\n", "b", parts.f ? "the model's own" : "A times ones"));
  if (request->A[0] || request->W[0]) PetscCall(Classify(&parts, is_real, sources.is_complex, system));
  if (request->K[0]) PetscCall(SharePattern(system));
  else if (system->is_block_form) {
    PetscCall(PetscObjectReference((PetscObject)parts.W));
    system->A = parts.W;
  } else PetscCall(ProblemAssembleMatrix(parts.W, parts.T, PC_SPLITTING_LAYOUT_INTERLEAVED, &system->A));
  PetscCall(CreateColumns(sources.parts, &parts, system, &system->B));
  PetscCall(MatGetSize(system->B, NULL, &system->columns));
  PetscCall(PetscMalloc1(system->columns, &system->largest));
  PetscCall(MatGetColumnNorms(system->B, NORM_INFINITY, system->largest));
  if (request->probe[0]) {
    PetscCall(ReadColumns(request, "probe", request->probe, parts.W, system, &probes));
    PetscCall(CreateColumns(probes.parts, &parts, system, &system->probes));
  }
  PetscCall(ProblemDestroy(&parts));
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
