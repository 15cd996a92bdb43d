static const char help[] = "Sweeps (K + i omega M) z = f over a band of frequencies, and writes the response f^T z to a CSV file.\n\
The model is a conductor in the middle of a box of air, with a uniform source current around it.\n\
  -m <m> -dim <2|3>             the grid\n\
  -from <w> -to <w> -count <n>  the frequencies, evenly spaced on a logarithmic axis\n\
  -o <file>                     the CSV file, response.csv by default\n\
Try it with and without -pc_splitting_reuse.\n\n";

#include "compat.h"
#include "problems/problems.h"

#define LAYOUT PC_SPLITTING_LAYOUT_INTERLEAVED

typedef struct {
  Mat K, iM; /* stored as the operator is: complex, or as real 2x2 blocks */
  Vec f;     /* the source, which is real */
} Model;

static PetscErrorCode ModelCreate(PetscInt m, PetscInt dim, Model *model)
{
  ModelProblem eddy;
  Mat          zero;
  PetscScalar *f;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-omega", "1"));
  PetscCall(ModelProblemCreate(PETSC_COMM_WORLD, "eddy", m, dim, &eddy));
  PetscCall(MatDuplicate(eddy.T, MAT_DO_NOT_COPY_VALUES, &zero));
  PetscCall(ModelAssembleMatrix(eddy.W, zero, LAYOUT, &model->K));
  PetscCall(ModelAssembleMatrix(zero, eddy.T, LAYOUT, &model->iM));
  PetscCall(MatDestroy(&zero));

  /* The source is where the conductivity is not, scaled so that f^T z has a limit under refinement */
  PetscCall(VecDuplicate(eddy.f, &model->f));
  PetscCall(MatGetDiagonal(eddy.T, model->f));
  PetscCall(VecGetLocalSize(model->f, &n));
  PetscCall(VecGetArray(model->f, &f));
  for (PetscInt i = 0; i < n; i++) f[i] = PetscRealPart(f[i]) > 0 ? 0 : PetscPowReal(m + 1.0, -1 - dim / 2.0);
  PetscCall(VecRestoreArray(model->f, &f));
  PetscCall(ModelProblemDestroy(&eddy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ModelDestroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&model->K));
  PetscCall(MatDestroy(&model->iM));
  PetscCall(VecDestroy(&model->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One line of progress on the screen, and one row of the CSV file */
static PetscErrorCode Report(const Model *model, PetscReal omega, KSP ksp, Vec b, Vec z, PetscViewer csv)
{
  PetscReal real, imaginary, residual;
  PetscInt  iterations, setups;
  PetscBool splitting;
  Mat       A;
  Vec       x, y;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(model->f, &x));
  PetscCall(VecDuplicate(model->f, &y));
  PetscCall(ModelSplitParts(z, LAYOUT, x, y));
  PetscCall(VecDotRealPart(model->f, x, &real));
  PetscCall(VecDotRealPart(model->f, y, &imaginary));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));

  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(ModelTrueResidual(A, b, z, &residual));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "omega %9.3e: %3" PetscInt_FMT " iterations, true residual %.2e", (double)omega, iterations, (double)residual));
  PetscCall(
      PetscViewerASCIIPrintf(csv, "%.6e,%.9e,%.9e,%" PetscInt_FMT ",%.2e,", (double)omega, (double)real, (double)imaginary, iterations, (double)residual));

  /* A stock preconditioner, run for comparison, does not count its set-ups */
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &splitting, PCTSCSP, PCSCSP, PCMHSS, PCPMHSS, PCHSS, PCGSOR, PCPGSOR, PCPRESB, ""));
  if (splitting) {
    PetscCall(PCSplittingGetSetUpCount(pc, &setups));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, ", set-ups so far %" PetscInt_FMT, setups));
    PetscCall(PetscViewerASCIIPrintf(csv, "%" PetscInt_FMT, setups));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscCall(PetscViewerASCIIPrintf(csv, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char        path[PETSC_MAX_PATH_LEN] = "response.csv";
  PetscInt    m = 24, dim = 3, count = 200;
  PetscReal   from = 10, to = 1e5;
  PetscViewer csv;
  Model       model;
  Mat         A;
  Vec         b, z;
  KSP         ksp;
  PC          pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSCSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &dim, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-from", &from, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-to", &to, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-o", path, sizeof(path), NULL));
  PetscCheck(from > 0 && to > 0 && count > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-from, -to and -count must be positive");

  /* A has the pattern of both terms, and keeps it through the sweep */
  PetscCall(ModelCreate(m, dim, &model));
  PetscCall(MatDuplicate(model.K, MAT_COPY_VALUES, &A));
  PetscCall(MatAXPY(A, 1, model.iM, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatCreateVecs(A, &z, &b));
  PetscCall(ModelJoinParts(model.f, NULL, LAYOUT, b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCTSCSP));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));

  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, path, &csv));
  PetscCall(PetscViewerASCIIPrintf(csv, "omega,real,imaginary,iterations,residual,setups\n"));
  for (PetscInt k = 0; k < count; k++) {
    const PetscReal omega = from * PetscPowReal(to / from, (PetscReal)k / PetscMax(count - 1, 1));

    PetscCall(MatZeroEntries(A));
    PetscCall(MatAXPY(A, 1, model.K, SUBSET_NONZERO_PATTERN));
    PetscCall(MatAXPY(A, omega, model.iM, SUBSET_NONZERO_PATTERN));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(KSPSolve(ksp, b, z));
    PetscCall(Report(&model, omega, ksp, b, z, csv));
  }

  PetscCall(PetscViewerDestroy(&csv));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&z));
  PetscCall(MatDestroy(&A));
  PetscCall(ModelDestroy(&model));
  PetscCall(PetscFinalize());
  return 0;
}
