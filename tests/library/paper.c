/* The iteration counts of the paper up to m = 64, with its parameters and with none. Run from the top of the repository. */
#include "support/solve.h"

#define PAPER_TOLERANCE " -ksp_rtol 1e-6"

typedef struct {
  int    example, m, published, recomputed;
  char   method[8];
  double alpha;
} Row;

enum {
  MAX_ROWS  = 128,
  LARGEST_M = 64
};

static PetscErrorCode ReadTable(Row rows[], int *count)
{
  FILE *file = fopen("examples/paper-tables.csv", "r");
  char  line[128];

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot read examples/paper-tables.csv. Run this from the top of the repository");
  for (*count = 0; *count < MAX_ROWS && fgets(line, sizeof(line), file);) {
    Row *row = &rows[*count];

    if (sscanf(line, "%d,%7[a-z],%d,%lf,%d,%d", &row->example, row->method, &row->m, &row->alpha, &row->published, &row->recomputed) == 6 &&
        row->m <= LARGEST_M)
      ++*count;
  }
  fclose(file);
  PetscCheck(*count == 40, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "Read %d rows, not those of four examples, five methods and two sizes", *count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreExample(int example, int m, Stored *s)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(Model(Format("example%d", example), m, 2, &problem));
  PetscCall(StorePlainly(&problem, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectCount(Stored *s, const char options[], int count)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectSolvesWith(s, options, count));
  Expect(Iterations(s) == count, "%d iterations instead of %d", Iterations(s), count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RepeatsTheRow(const Row *row)
{
  /* Across ranks a solve by MUMPS takes many times as long as one with a copy of the factor, and the rivals of TSCSP make thousands */
  const int   copied     = Ranks() > 1 && row->m == LARGEST_M && strcmp(row->method, "tscsp") != 0;
  const char *stationary = Format("-ksp_type richardson -pc_type %s" PAPER_TOLERANCE "%s", row->method, copied ? " -splitting_pc_type redundant" : CHOLESKY);
  const char *alpha      = Format(" -pc_%s_alpha %g", row->method, row->alpha);
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreExample(row->example, row->m, &s));
  PetscCall(ExpectCount(&s, Format("%s%s", stationary, alpha), row->recomputed));
  PetscCall(ExpectSolvesWith(&s, stationary, (int)((strcmp(row->method, "mhss") == 0 ? 2.5 : 1.5) * row->published)));
  if (strcmp(row->method, "tscsp") != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExpectCount(&s, Format("-ksp_type tscsp -ksp_tscsp_acceleration none" PAPER_TOLERANCE CHOLESKY "%s", alpha), row->recomputed));
  PetscCall(ExpectSolvesWith(&s, "-ksp_type tscsp -ksp_tscsp_acceleration none" PAPER_TOLERANCE CHOLESKY, (int)(1.5 * row->published)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AcceleratesTheExample(int example)
{
  Stored s;

  PetscFunctionBeginUser;
  for (int m = 32; m <= LARGEST_M; m *= 2) {
    PetscCall(StoreExample(example, m, &s));
    PetscCall(ExpectSolvesWith(&s, "-ksp_type tscsp" PAPER_TOLERANCE CHOLESKY, 10));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper has no counts for these */
static PetscErrorCode ConvergesUntuned(const char method[])
{
  Stored s;

  PetscFunctionBeginUser;
  for (int example = 1; example <= 4; example++) {
    PetscCall(StoreExample(example, 12, &s));
    PetscCall(ExpectSolvesWith(&s, Exact(Format("-ksp_type richardson -pc_type %s" PAPER_TOLERANCE, method)), ANY_COUNT));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(paper)
{
  static const char *const others[] = {"hss", "pgsor", "presb"};
  Row                      rows[MAX_ROWS];
  int                      count;

  PetscFunctionBeginUser;
  PetscCall(ReadTable(rows, &count));
  for (const Row *row = rows; row < rows + count; row++)
    TEST(RepeatsTheRow(row), "example %d, %s, m = %d: %d iterations at the paper's alpha, and not many more without", row->example, row->method, row->m,
         row->recomputed);
  for (int example = 1; example <= 4; example++) TEST(AcceleratesTheExample(example), "example %d: -ksp_type tscsp takes at most 10 iterations", example);
  for (int k = 0; k < COUNT(others); k++)
    TEST(ConvergesUntuned(others[k]), "the stationary %s converges on all four examples with no parameter given", others[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
