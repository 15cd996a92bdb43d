/* A failure ends the solve on all ranks with one message, even that of a nested solver on one rank only. */
#include "support/solve.h"

typedef struct {
  PetscBool atSetUp;
  int       goodCalls; /* that remain; it never fails if this is negative */
} Fault;

static PetscErrorCode SetUpFaultily(PC pc)
{
  Fault *fault;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &fault));
  if (fault->atSetUp && Rank() == Ranks() - 1) PetscCall(PCSetFailedReason(pc, PC_FACTOR_NUMERIC_ZEROPIVOT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi's preconditioner. It fails as PETSc's own do, by a mark on the PC and a result that is not finite. */
static PetscErrorCode ApplyFaultily(PC pc, Vec r, Vec z)
{
  PetscScalar *values;
  Fault       *fault;
  Mat          H;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &fault));
  PetscCall(PCGetOperators(pc, NULL, &H));
  PetscCall(MatGetDiagonal(H, z));
  PetscCall(VecPointwiseDivide(z, r, z));
  PetscCall(VecGetArray(z, &values));
  if (fault->goodCalls > 0) fault->goodCalls--;
  else if (fault->goodCalls == 0 && Rank() == Ranks() - 1) {
    PetscCall(PCSetFailedReason(pc, PC_SUBPC_ERROR));
    values[0] = INFINITY;
  }
  PetscCall(VecRestoreArray(z, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseFaulty(Stored *s, const char options[], Fault *fault)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(UseSolver(s, options));
  PetscCall(GetSubPC(s, 0, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, fault));
  PetscCall(PCShellSetSetUp(pc, SetUpFaultily));
  PetscCall(PCShellSetApply(pc, ApplyFaultily));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailsEverywhere(const char options[])
{
  Fault  fault = {.atSetUp = PETSC_TRUE, .goodCalls = -1};
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(UseFaulty(&s, options, &fault));
  PetscCall(ExpectRefused(&s, "set-up|shell|-splitting_"));
  for (int goodCalls = 0; goodCalls < 8; goodCalls += 5) {
    fault = (Fault){.goodCalls = -1};
    PetscCall(UseFaulty(&s, Format("%s -ksp_max_it 1", options), &fault));
    PetscCall(KSPSolve(s.ksp, s.b, s.z));
    PetscCall(KSPSetTolerances(s.ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, ANY_COUNT));
    fault.goodCalls = goodCalls;
    PetscCall(ExpectRefused(&s, "solve of the real subsystem|shell|-splitting_"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailsForABlock(const char options[])
{
  Fault       fault = {.goodCalls = 5};
  const char *printed;
  Mat         B, X;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(RandomColumns(&s, 2, &B, &X));
  PetscCall(UseFaulty(&s, options, &fault));
  PetscCall(CaptureBegin(stderr));
  PetscCall(KSPMatSolve(s.ksp, B, X));
  PetscCall(CaptureEnd(&printed));
  Expect(Reason(&s) == KSP_DIVERGED_PC_FAILED && Occurrences(printed, "\n") == 1, "%s, and the message \"%s\"", KSPConvergedReasons[Reason(&s)], printed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG fails on the last rank's block, and the other ranks see nothing of it */
static PetscErrorCode FailsInOneBlock(const char options[])
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", 8, 2, &problem));
  PetscCall(AddEntry(problem.W, 62, 63, 30));
  PetscCall(AddEntry(problem.W, 63, 62, 30));
  PetscCall(RandomRightHandSide(0, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, Format("%s -splitting_pc_type bjacobi -splitting_sub_ksp_type cg -splitting_sub_pc_type none", options)));
  PetscCall(ExpectRefused(&s, "-splitting_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NamesOptionsWithThePrefix(void)
{
  Fault  fault = {.atSetUp = PETSC_TRUE, .goodCalls = -1};
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(UseFaulty(&s, TSCSP, &fault));
  PetscCall(KSPSetOptionsPrefix(s.ksp, "field_"));
  PetscCall(ExpectRefused(&s, "-field_splitting_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The limit is PETSc's default unless the options name one */
static PetscErrorCode EndsAtTheLimit(const char options[], PetscBool usersOwn)
{
  const char *printed;
  PetscReal   size;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("helmholtz -k2 300 -delta 0.001", 8, &s));
  PetscCall(UseSolver(&s, Format("%s -pc_type scsp -pc_scsp_alpha 1 -splitting_pc_type jacobi", options)));
  if (!usersOwn) PetscCall(KSPSetTolerances(s.ksp, PETSC_CURRENT, PETSC_CURRENT, PETSC_CURRENT, 10000));
  PetscCall(CaptureBegin(stderr));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(CaptureEnd(&printed));
  PetscCall(VecNorm(s.z, NORM_1, &size));
  Expect(Reason(&s) == KSP_DIVERGED_ITS, "%s after %d iterations", KSPConvergedReasons[Reason(&s)], Iterations(&s));
  Expect((isfinite(size) != 0) == usersOwn, "the solution has the norm %g", (double)size);
  Expect(Occurrences(printed, "\n") == !usersOwn && Occurrences(printed, "-ksp_max_it") == !usersOwn, "standard error has \"%s\"", printed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(failure)
{
  static const char *const slow[] = {"-ksp_gmres_restart 1", "-ksp_type richardson -ksp_richardson_scale 1e-6"};

  PetscFunctionBeginUser;
  for (int k = 0; k < WAY_COUNT; k++) TEST(FailsEverywhere(WayOfSolving(k)), "at set-up and in a solve: %s", WayOfSolving(k));
  TEST(FailsEverywhere("-ksp_type fgmres -pc_type tscsp -splitting_ksp_type cg -splitting_ksp_max_it 2"), "under an inner CG");
  for (int k = 0; k < COUNT(accelerations); k++) TEST(FailsForABlock(accelerations[k]), "in KSPMatSolve(): %s", accelerations[k]);
  for (int k = METHOD_COUNT - 1; k < WAY_COUNT; k++) TEST(FailsInOneBlock(WayOfSolving(k)), "an indefinite block of bjacobi: %s", WayOfSolving(k));
  for (int k = 0; k < COUNT(slow); k++) {
    TEST(EndsAtTheLimit(slow[k], PETSC_FALSE), "the default limit marks the solution, with one message: %s", slow[k]);
    TEST(EndsAtTheLimit(Format("%s -ksp_max_it 100", slow[k]), PETSC_TRUE), "the user's limit leaves the iterate, in silence: %s", slow[k]);
  }
  TEST(EndsAtTheLimit(Format("%s -ksp_max_it 10000", slow[0]), PETSC_TRUE), "so does an option with the default's value");
  TEST(NamesOptionsWithThePrefix(), "a message names options with the solver's prefix");
  PetscFunctionReturn(PETSC_SUCCESS);
}
