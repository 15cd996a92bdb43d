/* The PCs inside PETSc's other solvers, on sub-communicators, and side by side. */
#include "support/identities.h"
#include <petscts.h>

static PetscErrorCode ExpectOurPCRan(KSP ksp, int limit)
{
  PetscInt setUps = 0, iterations;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSplittingGetSetUpCount(pc, &setUps));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  Expect(setUps > 0 && iterations > 0 && iterations <= limit, "%d set-ups, and %d iterations in the last solve", (int)setUps, (int)iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesTheAdjoint(const char options[])
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", 10, 2, &problem));
  for (int f = 0; f < FORM_COUNT; f++) {
    PetscCall(Store(&problem, f ? STORAGE_NEST : STORAGE_AIJ, forms[f], &s));
    PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
    PetscCall(ExpectSolvesTranspose(&s, Iterations(&s) + 2 + Iterations(&s) / 5));
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two complex systems, weakly coupled */
static PetscErrorCode WorksInsideFieldsplit(PetscBool nested)
{
  Mat      blocks[4];
  IS       fields[2];
  KSP     *inner;
  PetscInt count;
  Stored   s, second;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(StoreModel("example2", 8, &second));
  PetscCall(Combine(0, s.A, 0.02, NULL, &blocks[1]));
  blocks[0] = s.A;
  blocks[2] = blocks[1];
  blocks[3] = second.A;
  PetscCall(MatCreateNest(WORLD, 2, NULL, 2, NULL, blocks, &s.A));
  PetscCall(Keep(s.A));
  PetscCall(MatNestGetISs(s.A, fields, NULL));
  if (!nested) {
    PetscCall(MatConvert(s.A, MATAIJ, MAT_INITIAL_MATRIX, &s.A));
    PetscCall(Keep(s.A));
  }
  PetscCall(NewVector(s.A, &s.b));
  PetscCall(NewVector(s.A, &s.z));
  PetscCall(FillWithNoise(1, s.b));
  PetscCall(UseSolver(
      &s,
      "-ksp_type fgmres -pc_type fieldsplit -fieldsplit_0_ksp_type preonly -fieldsplit_0_pc_type tscsp -fieldsplit_1_ksp_type tscsp -fieldsplit_1_splitting_pc_type cholesky"));
  for (int k = 0; k < 2; k++) PetscCall(PCFieldSplitSetIS(s.pc, NULL, fields[k]));
  PetscCall(ExpectSolves(&s, 2 * PROMISED));
  PetscCall(ExpectOptionsUsed());
  PetscCall(PCFieldSplitGetSubKSP(s.pc, &count, &inner));
  for (int k = 0; k < count; k++) PetscCall(ExpectOurPCRan(inner[k], PROMISED));
  PetscCall(PetscFree(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A + shift I, which is again a complex symmetric system */
static PetscErrorCode ShiftedCopy(Mat A, PetscReal shift, Mat J)
{
  PetscFunctionBeginUser;
  PetscCall(MatCopy(A, J, SAME_NONZERO_PATTERN));
  PetscCall(MatShift(J, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stiffening(Vec z, PetscReal *shift)
{
  PetscFunctionBeginUser;
  PetscCall(VecNorm(z, NORM_2, shift));
  *shift = 0.01 * *shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StiffenedProduct(PETSC_UNUSED SNES snes, Vec z, Vec product, void *A)
{
  PetscReal shift;

  PetscFunctionBeginUser;
  PetscCall(Stiffening(z, &shift));
  PetscCall(MatMult(A, z, product));
  PetscCall(VecAXPY(product, shift, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StiffenedMatrix(PETSC_UNUSED SNES snes, Vec z, PETSC_UNUSED Mat Amat, Mat J, void *A)
{
  PetscReal shift;

  PetscFunctionBeginUser;
  PetscCall(Stiffening(z, &shift));
  PetscCall(ShiftedCopy(A, shift, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WorksUnderSNES(const char options[])
{
  SNES      snes;
  Mat       J;
  Vec       product;
  PetscReal residual;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(Combine(1, s.A, 0, NULL, &J));
  PetscCall(NewVector(s.A, &product));
  PetscCall(SetOptions(Format("%s -snes_rtol 1e-9 -snes_stol 0", options)));
  PetscCall(SNESCreate(WORLD, &snes));
  PetscCall(Keep(snes));
  PetscCall(SNESSetFunction(snes, NULL, StiffenedProduct, s.A));
  PetscCall(SNESSetJacobian(snes, J, J, StiffenedMatrix, s.A));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, s.b, s.z));
  PetscCall(StiffenedProduct(snes, s.z, product, s.A));
  PetscCall(Distance(product, s.b, &residual));
  Expect(residual <= 1e-8, "the nonlinear residual is %.1e", (double)residual);
  PetscCall(SNESGetKSP(snes, &s.ksp));
  PetscCall(ExpectOurPCRan(s.ksp, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decay(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal time, Vec z, Vec rate, Vec residual, void *A)
{
  return MatMultAdd(A, z, rate, residual);
}

static PetscErrorCode DecayMatrix(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal time, PETSC_UNUSED Vec z, PETSC_UNUSED Vec rate, PetscReal shift,
                                  PETSC_UNUSED Mat Amat, Mat J, void *A)
{
  return ShiftedCopy(A, shift, J);
}

/* z' = -A z by backward Euler. Multiplying by I + dt A undoes each step. */
static PetscErrorCode WorksUnderTS(const char options[])
{
  SNES   snes;
  TS     ts;
  Mat    J;
  Vec    product;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(Combine(1, s.A, 0, NULL, &J));
  PetscCall(NewVector(s.A, &product));
  PetscCall(VecCopy(s.b, s.z));
  PetscCall(SetOptions(Format("%s -ksp_rtol 1e-12 -snes_type ksponly -ts_type beuler -ts_max_steps 4 -ts_exact_final_time stepover", options)));
  PetscCall(TSCreate(WORLD, &ts));
  PetscCall(Keep(ts));
  PetscCall(TSSetIFunction(ts, NULL, Decay, s.A));
  PetscCall(TSSetIJacobian(ts, J, J, DecayMatrix, s.A));
  PetscCall(TSSetTimeStep(ts, 0.25));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, s.z));
  for (int step = 0; step < 4; step++) {
    PetscCall(MatMult(s.A, s.z, product));
    PetscCall(VecAXPY(s.z, 0.25, product));
  }
  PetscCall(ExpectClose(s.z, s.b, "the start, recovered from the end,"));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetKSP(snes, &s.ksp));
  PetscCall(ExpectOurPCRan(s.ksp, 2 * PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The groups do different amounts of work, so that any call on the whole world would hang */
static PetscErrorCode WorksOnASubcommunicator(MPI_Comm group, const char options[])
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  for (int k = 0; k <= (Rank() > 0); k++) {
    PetscCall(ModelOn(group, "example2", Rank() ? 20 : 14, 2, &problem));
    PetscCall(StorePlainly(&problem, &s));
    PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsTwoSolversApart(void)
{
  static const char *const prefixes[2] = {"a_", "b_"};
  PetscReal                alpha;
  Stored                   s[2];

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(StoreModel(k ? "example2" : "example1", 8 + k, &s[k]));
  PetscCall(SetOptions("-a_pc_type tscsp -a_pc_tscsp_alpha 0.5 -a_splitting_pc_type sor -a_splitting_1_pc_type jacobi -a_pc_splitting_reuse -a_ksp_rtol 1e-8 "
                       "-b_ksp_type tscsp -b_ksp_tscsp_acceleration chebyshev -b_pc_tscsp_alpha 0.75 -b_splitting_pc_type gamg -b_ksp_rtol 1e-8"));
  for (int k = 0; k < 2; k++) {
    PetscCall(KSPCreate(WORLD, &s[k].ksp));
    PetscCall(Keep(s[k].ksp));
    PetscCall(KSPSetOptionsPrefix(s[k].ksp, prefixes[k]));
    PetscCall(KSPSetOperators(s[k].ksp, s[k].A, s[k].A));
    PetscCall(KSPSetFromOptions(s[k].ksp));
    PetscCall(KSPGetPC(s[k].ksp, &s[k].pc));
  }
  for (int turn = 0; turn < 4; turn++) {
    PetscCall(ExpectSolves(&s[turn % 2], ANY_COUNT));
    PetscCall(PCSplittingGetAlpha(s[turn % 2].pc, &alpha));
    Expect(alpha == (turn % 2 ? 0.75 : 0.5), "solver %s has alpha = %g", prefixes[turn % 2], (double)alpha);
  }
  PetscCall(ExpectOptionsUsed());
  PetscCall(ExpectSubPCType(&s[0], 0, PCSOR));
  PetscCall(ExpectSubPCType(&s[0], 1, PCJACOBI));
  PetscCall(ExpectSubPCType(&s[1], 0, PCGAMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* hypre has global state, which the first solver's end must not take from the second */
static PetscErrorCode OutlivesAnotherSolver(const char options[])
{
  Stored s[2];

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(StoreModel("example2", 16 + k, &s[k]));
    PetscCall(ExpectSolvesWith(&s[k], options, ANY_COUNT));
  }
  PetscCall(Release(s[0].ksp));
  PetscCall(Refill(&s[1], 1, 2));
  PetscCall(ExpectSolves(&s[1], ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WorksUnder(const char outer[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 10, &s));
  PetscCall(ExpectSolvesWith(&s, Format(TSCSP " %s", outer), ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(compose)
{
  static const char *const outers[] = {"-ksp_type fgmres", "-ksp_type bcgs", "-ksp_type gcr", "-ksp_type lgmres -ksp_pc_side right", "-ksp_gmres_restart 3"};
  MPI_Comm                 group;

  PetscFunctionBeginUser;
  for (int k = 0; k < METHOD_COUNT; k++) TEST(SolvesTheAdjoint(methods[k].options), "%s solves the transposed system", methods[k].name);
  TEST_IF(NEEDS_HYPRE, SolvesTheAdjoint(TSCSP PAIRAMG), "paired multigrid solves the transposed system");
  for (int k = 0; k < COUNT(outers); k++) TEST(WorksUnder(outers[k]), "under %s", outers[k]);
  TEST(WorksInsideFieldsplit(PETSC_TRUE), "inside fieldsplit, on a nest");
  TEST(WorksInsideFieldsplit(PETSC_FALSE), "inside fieldsplit, on one matrix");
  TEST(WorksUnderSNES(TSCSP), "the PC under SNES");
  TEST(WorksUnderSNES("-ksp_type tscsp"), "the KSP under SNES");
  TEST(WorksUnderSNES(TSCSP " -snes_lag_preconditioner 3"), "the PC under SNES, lagged");
  TEST(WorksUnderTS(TSCSP), "the PC under TS");
  TEST(WorksUnderTS("-ksp_type tscsp -pc_splitting_reuse"), "the KSP under TS, with reuse");
  TEST(KeepsTwoSolversApart(), "two solvers at once, with different prefixes");
  TEST_IF(NEEDS_HYPRE, OutlivesAnotherSolver(TSCSP PAIRAMG), "one paired multigrid outlives another");
  TEST_IF(NEEDS_HYPRE, OutlivesAnotherSolver(TSCSP " -splitting_pc_type hypre"), "one BoomerAMG outlives another");

  PetscCallMPI(MPI_Comm_split(WORLD, Rank() > 0, 0, &group));
  TEST(WorksOnASubcommunicator(group, TSCSP CHOLESKY), "on a sub-communicator: Cholesky");
  TEST(WorksOnASubcommunicator(group, "-ksp_type tscsp -pc_splitting_factor_limit 0"), "on a sub-communicator: the KSP and multigrid");
  TEST_IF(NEEDS_HYPRE, WorksOnASubcommunicator(group, TSCSP " -splitting_pc_type hypre"), "on a sub-communicator: BoomerAMG");
  PetscCallMPI(MPI_Comm_free(&group));
  PetscFunctionReturn(PETSC_SUCCESS);
}
