static const char help[] = "Prints Tables 1 to 4 of D. K. Salkuyeh, \"Two-step scale-splitting method for solving complex symmetric\n\
system of linear equations\": the stationary iterations at the paper's alpha, with Cholesky subsystems.\n\
Exits with 1 if a count is not the expected one, the file's column \"recomputed\".\n\
  -max_m <m>    the largest grid; the default, 1024, takes a while\n\
  -table <file> the parameters and counts, examples/paper-tables.csv by default\n\n";

#include "compat.h"
#include "problems/problems.h"

#define SMALLEST_M 32
#define LARGEST_M  1024

/* One line of the CSV file */
typedef struct {
  int    example, m, published, recomputed;
  char   method[16];
  double alpha;
} Entry;

static PetscErrorCode ReadEntry(FILE *file, Entry *entry, PetscBool *found)
{
  char line[256];

  PetscFunctionBeginUser;
  *found = fgets(line, sizeof(line), file) ? PETSC_TRUE : PETSC_FALSE;
  if (*found) {
    const int fields =
        sscanf(line, "%d,%15[a-z],%d,%lf,%d,%d", &entry->example, entry->method, &entry->m, &entry->alpha, &entry->published, &entry->recomputed);

    PetscCheck(fields == 6, PETSC_COMM_WORLD, PETSC_ERR_FILE_UNEXPECTED, "Expected example,method,m,alpha,published,recomputed but read: %s", line);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations from zero to a true residual of 1e-6, or -1 if it is not reached */
static PetscErrorCode CountIterations(const Entry *entry, PetscInt *count)
{
  const PetscReal tolerance = 1e-6;
  char            name[32];
  PetscReal       residual;
  ModelProblem    problem;
  Mat             A;
  Vec             b, z;
  KSP             ksp;
  PC              pc;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof(name), "example%d", entry->example));
  PetscCall(ModelProblemCreate(PETSC_COMM_WORLD, name, entry->m, 2, &problem));
  PetscCall(ModelAssembleMatrix(problem.W, problem.T, PC_SPLITTING_LAYOUT_AUTO, &A));
  PetscCall(MatCreateVecs(A, &z, &b));
  PetscCall(ModelJoinParts(problem.f, problem.g, PC_SPLITTING_LAYOUT_AUTO, b));
  PetscCall(ModelProblemDestroy(&problem));

  /* Each preconditioner is exactly the M^-1 of its splitting, so Richardson is the published iteration */
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPRICHARDSON));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, 1000));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, entry->method));
  PetscCall(PCSplittingSetAlpha(pc, entry->alpha));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, z));
  PetscCall(KSPGetIterationNumber(ksp, count));
  PetscCall(ModelTrueResidual(A, b, z, &residual));
  if (!(residual <= tolerance)) *count = -1;

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Opens a Markdown table for each example, and a row for each method */
static PetscErrorCode PrintHeadings(const Entry *entry, const Entry *previous, PetscInt max_m)
{
  PetscFunctionBeginUser;
  if (entry->example != previous->example) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n\n| Example %d |", entry->example));
    for (int m = SMALLEST_M; m <= PetscMin(max_m, LARGEST_M); m *= 2) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " m = %-8d |", m));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n|-----------|"));
    for (int m = SMALLEST_M; m <= PetscMin(max_m, LARGEST_M); m *= 2) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "--------------|"));
  }
  if (entry->m == SMALLEST_M) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n| %-9s |", entry->method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintCell(const Entry *entry, PetscInt count)
{
  char cell[64], note[32] = "";

  PetscFunctionBeginUser;
  if (count != entry->published) PetscCall(PetscSNPrintf(note, sizeof(note), " [%d]", entry->published));
  if (count < 0) PetscCall(PetscSNPrintf(cell, sizeof(cell), "failed%s (%g)", note, entry->alpha));
  else PetscCall(PetscSNPrintf(cell, sizeof(cell), "%" PetscInt_FMT "%s (%g)", count, note, entry->alpha));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %-12s |", cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char      path[PETSC_MAX_PATH_LEN] = "examples/paper-tables.csv", header[256];
  PetscInt  max_m                    = LARGEST_M;
  int       runs = 0, as_published = 0, as_recomputed = 0;
  PetscBool found;
  Entry     entry, previous = {0};
  FILE     *file;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSCSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-max_m", &max_m, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-table", path, sizeof(path), NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-splitting_pc_type", &found));
  if (!found) PetscCall(PetscOptionsSetValue(NULL, "-splitting_pc_type", PCCHOLESKY));
  PetscCheck(max_m >= SMALLEST_M, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-max_m must be at least %d, the paper's smallest grid", SMALLEST_M);
  file = fopen(path, "r");
  PetscCheck(file && fgets(header, sizeof(header), file), PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN,
             "Cannot read %s: run from the top of the source tree, or give -table", path);

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Iterations [the paper's count, where it differs] (alpha)"));
  for (;;) {
    PetscInt count;

    PetscCall(ReadEntry(file, &entry, &found));
    if (!found) break;
    if (entry.m > max_m) continue;
    PetscCall(PrintHeadings(&entry, &previous, max_m));
    PetscCall(CountIterations(&entry, &count));
    PetscCall(PrintCell(&entry, count));
    runs++;
    as_published += count == entry.published;
    as_recomputed += count == entry.recomputed;
    previous = entry;
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n\n%d counts: %d as published, %d as recomputed\n", runs, as_published, as_recomputed));

  fclose(file);
  PetscCall(PetscFinalize());
  return as_recomputed != runs;
}
