/* The PCs under KSPPREONLY, where a program takes one application for the solution. */
#include "support/identities.h"
#include "support/newton.h"

#define PREONLY      " -ksp_type preonly"
#define AS_BY_LU     1e-8 /* a hundred times the tolerance of such a solve */
#define KNOWS_NESTED PETSC_VERSION_GE(3, 20, 0)

static PetscErrorCode ExpectSilence(void)
{
  const char *printed;

  PetscFunctionBeginUser;
  PetscCall(CaptureEnd(&printed));
  Expect(!printed[0], "standard error has \"%s\"", printed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block comes first, so that no earlier solve has introduced the PC to its KSP */
static PetscErrorCode SolvesAsLUDoes(const char model[], const char options[])
{
  Mat    B, X;
  Vec    solution, column;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel(model, 10, &s));
  PetscCall(RandomColumns(&s, 3, &B, &X));
  PetscCall(NewVector(s.A, &column));
  PetscCall(UseSolver(&s, Format("%s" PREONLY, options)));
  PetscCall(KSPSetMatSolveBatchSize(s.ksp, 2));
  PetscCall(CaptureBegin(stderr));
  PetscCall(KSPMatSolve(s.ksp, B, X));
  PetscCall(ExpectSolves(&s, 1));
  PetscCall(ExpectSolvesTranspose(&s, 1));
  PetscCall(Refill(&s, 1, 3));
  PetscCall(ExpectSolves(&s, 1));
  PetscCall(ExpectSilence());
  PetscCall(ExpectDescription(&s, "whole solver|1e-10"));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(ExpectNear(s.z, solution, AS_BY_LU, "KSPSolve()"));
  PetscCall(Refill(&s, 1, 1));
  for (int c = 0; c < 3; c++) {
    PetscCall(CopyColumn(B, c, column));
    PetscCall(SolveDirectly(&s, column, &solution));
    PetscCall(CopyColumn(X, c, column));
    PetscCall(ExpectNear(column, solution, AS_BY_LU, Format("column %d", c)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if HAVE_PC_MAT_APPLY_TRANSPOSE
static PetscErrorCode SolvesATransposedBlock(void)
{
  Mat    B, X;
  Vec    product;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 10, &s));
  PetscCall(RandomColumns(&s, 2, &B, &X));
  PetscCall(NewVector(s.A, &product));
  PetscCall(UseSolver(&s, TSCSP PREONLY));
  PetscCall(KSPMatSolveTranspose(s.ksp, B, X));
  for (int c = 0; c < 2; c++) {
    PetscCall(CopyColumn(B, c, s.b));
    PetscCall(CopyColumn(X, c, s.z));
    PetscCall(MatMultTranspose(s.A, s.z, product));
    PetscCall(ExpectNear(product, s.b, AS_BY_LU, Format("the product with column %d", c)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode TakesATolerance(PetscBool byOption)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 10, &s));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(UseSolver(&s, byOption ? TSCSP PREONLY " -ksp_rtol 1e-14" : TSCSP PREONLY));
  if (!byOption) PetscCall(KSPSetTolerances(s.ksp, 1e-14, PETSC_CURRENT, PETSC_CURRENT, PETSC_CURRENT));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(ExpectNear(s.z, solution, 1e-12, "the solution"));
  PetscCall(ExpectDescription(&s, "1e-14"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesUnderSNES(void)
{
  SNES   snes;
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(SetOptions(TSCSP PREONLY " -snes_type ksponly"));
  PetscCall(LinearSNES(s.A, &snes));
  PetscCall(SNESSolve(snes, s.b, s.z));
  PetscCall(ExpectNear(s.z, solution, AS_BY_LU, "the solution"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultByInverse(Mat inverse, Vec x, Vec y)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(inverse, &ksp));
  PetscCall(KSPSolve(ksp, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GMRES solves with the inverse of A, which gives A b */
static PetscErrorCode SolvesInsideAShellOperator(void)
{
  PetscInt n;
  Vec      product;
  Stored   s, outer;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 6, &s));
  PetscCall(NewVector(s.A, &product));
  PetscCall(MatMult(s.A, s.b, product));
  outer = s;
  PetscCall(UseSolver(&s, TSCSP PREONLY));
  PetscCall(MatGetLocalSize(s.A, &n, NULL));
  PetscCall(MatCreateShell(WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, s.ksp, &outer.A));
  PetscCall(Keep(outer.A));
  PetscCall(MatShellSetOperation(outer.A, MATOP_MULT, (void (*)(void))MultByInverse));
  PetscCall(UseSolver(&outer, "-pc_type none"));
  PetscCall(ExpectAccurate(&outer, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppliesOnceIfAsked(PetscBool byOption)
{
  Mat    B, X;
  Vec    applied;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 8, &s));
  PetscCall(RandomColumns(&s, 1, &B, &X));
  PetscCall(CopyColumn(B, 0, s.b));
  PetscCall(NewVector(s.A, &applied));
  PetscCall(UseSolver(&s, TSCSP));
  PetscCall(PCApply(s.pc, s.b, applied));
  PetscCall(UseSolver(&s, byOption ? TSCSP PREONLY " -pc_splitting_apply_once" : TSCSP PREONLY));
  if (!byOption) PetscCall(PCSplittingSetApplyOnce(s.pc, PETSC_TRUE));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(ExpectClose(s.z, applied, "KSPSolve()"));
  PetscCall(KSPMatSolve(s.ksp, B, X));
  PetscCall(CopyColumn(X, 0, s.z));
  PetscCall(ExpectClose(s.z, applied, "KSPMatSolve()"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one block, a whole solve in it leaves GMRES one iteration */
static PetscErrorCode IsPartOfBlockJacobi(const char option[], PetscBool appliesOnce)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 8, &s));
  PetscCall(CaptureBegin(stderr));
  PetscCall(
      ExpectSolvesWith(&s, Format("-ksp_pc_side right -pc_type bjacobi -pc_bjacobi_blocks 1 -sub_ksp_type preonly -sub_pc_type tscsp %s", option), PROMISED));
  Expect((Iterations(&s) > 1) == appliesOnce, "%d iterations", Iterations(&s));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscCall(ExpectSilence());
  PetscCall(ExpectOptionsUsed());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsPartOfPCKSP(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(ExpectSolvesWith(&s, "-ksp_pc_side right -pc_type ksp -ksp_ksp_type preonly -ksp_pc_type tscsp", 1));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscCall(ExpectOptionsUsed());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailsAsLUDoes(void)
{
  PetscReal size;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreSingular(8, &s));
  PetscCall(UseSolver(&s, TSCSP PREONLY));
  PetscCall(KSPSetOptionsPrefix(s.ksp, "st_"));
  PetscCall(ExpectRefused(&s, "-st_pc_type tscsp|singular"));
  PetscCall(VecNorm(s.z, NORM_1, &size));
  Expect(!isfinite(size), "the solution is not marked as failed");
  PetscCall(VecCopy(s.b, s.z));
  PetscCall(MatMult(s.A, s.z, s.b));
  PetscCall(ExpectSolves(&s, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(preonly)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < METHOD_COUNT; k++) TEST(SolvesAsLUDoes("example2", Format("-pc_type %s", methods[k].name)), "%s is a whole solve", methods[k].name);
  TEST(SolvesAsLUDoes("eddy", TSCSP " -pc_splitting_factor_limit 0"), "through multigrid");
  TEST(SolvesAsLUDoes("example1", TWO_STEPS), "with two subsystems");
  TEST(SolvesAsLUDoes("example1", TSCSP " -pc_splitting_reuse"), "with reuse");
  TEST(SolvesAsLUDoes("example1", TSCSP " -splitting_ksp_type cg -splitting_ksp_rtol 0.1 -splitting_pc_type jacobi"), "with a loose inner iteration");
  TEST_IF(NEEDS_MUMPS, SolvesAsLUDoes("helmholtz -k2 300", TSCSP), "a wave");
#if HAVE_PC_MAT_APPLY_TRANSPOSE
  TEST(SolvesATransposedBlock(), "KSPMatSolveTranspose()");
#endif
  TEST(TakesATolerance(PETSC_TRUE), "-ksp_rtol applies");
  TEST(TakesATolerance(PETSC_FALSE), "a tighter tolerance of the KSP applies");
  TEST(SolvesUnderSNES(), "a whole solve under SNES");
  TEST(SolvesInsideAShellOperator(), "a whole solve inside a shell operator");
  TEST(AppliesOnceIfAsked(PETSC_TRUE), "-pc_splitting_apply_once gives one application");
  TEST(AppliesOnceIfAsked(PETSC_FALSE), "PCSplittingSetApplyOnce() does the same");
  TEST(IsPartOfBlockJacobi("", (PetscBool)KNOWS_NESTED), "one application in block Jacobi, where PETSc records the nesting");
  TEST(IsPartOfBlockJacobi("-sub_pc_splitting_apply_once", PETSC_TRUE), "one application in block Jacobi, if asked");
  TEST(IsPartOfPCKSP(), "a whole solve in PCKSP");
  TEST(FailsAsLUDoes(), "a failure marks the solution, and leaves a solver that works");
  PetscFunctionReturn(PETSC_SUCCESS);
}
