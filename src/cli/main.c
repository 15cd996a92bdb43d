/* The tscsp command: files in, report out. */
#include "compare.h"
#include "errors.h"
#include "found/libarchive.h"
#include "overwrite.h"
#include "progress.h"
#include "report.h"
#include "solution.h"
#include "stationary.h"
#include "sweep.h"
#include "unused.h"
#include <signal.h>

static const char usage[] = "Usage: tscsp -A FILE | -W FILE -T FILE | -problem NAME [-m M] [-dim D]\n"
                            "             [-b FILE] [-o FILE] [-compare] [any PETSc option]\n"
                            "       tscsp -K FILE [-C FILE] [-M FILE] -b FILE -band FROM,TO [-o FILE]\n"
                            "Solves the complex symmetric system (W + iT) z = b, by itself or under mpiexec,\n"
                            "or sweeps (K + i omega C - omega^2 M) z = b over a band of frequencies.\n"
                            "\n"
                            "  -A FILE          the matrix: Matrix Market or PETSc binary, gzipped or not,\n"
                            "                   or a .tar.gz of the SuiteSparse collection, with its _b file\n"
                            "  -W FILE -T FILE  or its real and its imaginary part\n"
                            "  -problem NAME    or a model on M^D points: example1 to example4, eddy, helmholtz\n"
                            "  -b FILE          right-hand sides, one a column (default: A times ones)\n"
                            "  -triangular HOW  for a file of one triangle: mirror it, or keep it as it is\n"
                            "  -o FILE          where z goes, as Matrix Market, if the solve converges\n"
                            "  -compare         time this plugin's methods and PETSc's own, and rank them\n"
                            "  -compare -ksp_type richardson [-compare_history FILE]\n"
                            "                   the paper's comparison: each stationary method with its alpha,\n"
                            "                   its predicted and observed rate, and its residuals as CSV\n"
                            "\n"
                            "  -band FROM,TO    omega for a sweep; with -hertz, omega / 2 pi\n"
                            "  -frequencies N   200 by default, on a logarithmic axis, or with -linear on an even one\n"
                            "  -probe FILE      vectors p; -o gets p^T z as CSV (default: b^T z)\n"
                            "\n"
                            "The default solver is -ksp_type tscsp, and in a sweep also -pc_splitting_reuse.\n"
                            "It goes to 1e-8, and on until the small entries are right, unless you give\n"
                            "-ksp_rtol. If you name a -pc_type, it runs under GMRES.\n"
                            "Exit status: 0 converged, 1 bad input, 2 not converged.\n"
                            "Try: tscsp -problem eddy -m 128 -compare\n";

enum {
  STATUS_CONVERGED,
  STATUS_ERROR,
  STATUS_NOT_CONVERGED
};

static PetscErrorCode ListSolverOptions(MPI_Comm comm)
{
  const LinearSystem none   = {.comm = comm};
  CommandSolver      solver = {0};

  PetscFunctionBeginUser;
  PetscCall(CommandSolverCreate(&none, &solver));
  PetscCall(CommandSolverDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MPI_Comm comm, int *status)
{
  Request      request;
  LinearSystem system;
  Mat          Z = NULL;
  PetscBool    help, swept = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(ErrorsMakeBrief());
  PetscCall(TSCSPInitializePackage());
  PetscCall(RequestFromOptions(comm, &request));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (help) {
    PetscCall(ListSolverOptions(comm));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RequestCheck(comm, &request));
  PetscCall(OutputCheck(comm, &request));

  ProgressStart(request.progress_interval);
  PetscCall(LinearSystemCreate(comm, &request, &system));
  if (request.K[0]) PetscCall(SweepAndReport(&system, &request, &swept));
  else if (request.stationary) PetscCall(CompareStationary(&system, &request, &Z));
  else if (request.compare) PetscCall(CompareSolvers(&system, &request, &Z));
  else PetscCall(SolveAndReport(&system, &Z));
  if (!Z && !swept) *status = STATUS_NOT_CONVERGED;
  if (Z && request.output[0]) PetscCall(SolutionWrite(&system, Z, request.output));
  PetscCall(MatDestroy(&Z));
  PetscCall(LinearSystemDestroy(&system));
  PetscCall(WarnOfUnusedOptions(comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A full disk shows only in the state of the stream */
static int CheckReport(int status)
{
  if (!fflush(stdout) && !ferror(stdout)) return status;
  fprintf(stderr, "tscsp: cannot write the report to standard output. Send it to another place\n");
  return STATUS_ERROR;
}

static int ShowVersion(void)
{
  const char *of_library;

  if (TSCSPGetConfiguration(&of_library)) return STATUS_ERROR;
  printf("%s  %s\n", of_library, TSCSP_STATUS_LIBARCHIVE);
  return CheckReport(EXIT_SUCCESS);
}

int main(int argc, char **argv)
{
  static char help_option[] = "-help";
  int         status        = STATUS_CONVERGED;
  PetscMPIInt rank;

  for (int i = 1; i < argc; i++) {
    if (!strcmp(argv[i], "--help") || !strcmp(argv[i], "-h")) argv[i] = help_option;
    if (!strcmp(argv[i], "--version") || (argc == 2 && !strcmp(argv[i], "-version"))) return ShowVersion();
  }
  /* Each line of the report shows when it is known, and in order with the messages */
  setvbuf(stdout, NULL, _IOLBF, 0);
  if (PetscInitialize(&argc, &argv, NULL, usage)) return STATUS_ERROR;
  signal(SIGPIPE, SIG_DFL);
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  const PetscErrorCode error = Run(PETSC_COMM_WORLD, &status);

  ProgressStop();
  if (error) {
    if (rank == 0 && ErrorsLastMessage()[0]) fprintf(stderr, "tscsp: %s\n%s", ErrorsLastMessage(), argc == 1 ? usage : "");
    status = STATUS_ERROR;
    if (PetscOptionsSetValue(NULL, "-options_left", "0")) return STATUS_ERROR;
  }
  return CheckReport(ErrorsRestore() || PetscFinalize() ? STATUS_ERROR : status);
}
