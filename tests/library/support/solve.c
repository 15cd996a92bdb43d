#include "solve.h"

#if defined(PETSC_USE_COMPLEX)
  #define FLEXIBLE " -ksp_type fgmres"
#else
  #define FLEXIBLE ""
#endif

const Method methods[METHOD_COUNT] = {
    {"tscsp", "-pc_type tscsp", PETSC_FALSE},
    {"scsp", "-pc_type scsp", PETSC_FALSE},
    {"mhss", "-pc_type mhss", PETSC_FALSE},
    {"pmhss", "-pc_type pmhss", PETSC_FALSE},
    {"hss", "-pc_type hss", PETSC_FALSE},
    {"gsor", "-pc_type gsor" FLEXIBLE, PETSC_TRUE},
    {"pgsor", "-pc_type pgsor" FLEXIBLE, PETSC_TRUE},
    {"presb", "-pc_type presb" FLEXIBLE, PETSC_TRUE},
};

const char *const accelerations[5] = {"-ksp_type tscsp -ksp_tscsp_acceleration cg", "-ksp_type tscsp -ksp_tscsp_acceleration chebyshev",
                                      "-ksp_type tscsp -ksp_tscsp_acceleration cocg", "-ksp_type tscsp -ksp_tscsp_acceleration none", AUTOMATIC};

const char *WayOfSolving(int index)
{
  if (index < METHOD_COUNT) return methods[index].options;
  return index < WAY_COUNT - 1 ? accelerations[index - METHOD_COUNT] : "-ksp_type richardson -pc_type pmhss";
}

const char *Exact(const char options[])
{
  return Format("%s" CHOLESKY, options);
}

PetscErrorCode UseSolver(Stored *s, const char options[])
{
  PetscFunctionBeginUser;
  PetscCall(Release(s->ksp));
  PetscCall(SetOptions(options));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)s->A), &s->ksp));
  PetscCall(Keep(s->ksp));
  PetscCall(KSPGetPC(s->ksp, &s->pc));
  PetscCall(KSPSetOperators(s->ksp, s->A, s->A));
  PetscCall(KSPSetTolerances(s->ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, ANY_COUNT));
  PetscCall(KSPSetFromOptions(s->ksp));
  if (s->storage >= STORAGE_SHUFFLED) PetscCall(PCSplittingSetIS(s->pc, s->parts[0], s->parts[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoveSolver(Stored *s, const Stored *next)
{
  Stored moved = *next;

  PetscFunctionBeginUser;
  moved.ksp = s->ksp;
  moved.pc  = s->pc;
  *s        = moved;
  PetscCall(KSPSetOperators(s->ksp, s->A, s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int Iterations(const Stored *s)
{
  PetscInt count;

  PetscCallAbort(WORLD, KSPGetIterationNumber(s->ksp, &count));
  return (int)count;
}

KSPConvergedReason Reason(const Stored *s)
{
  KSPConvergedReason reason;

  PetscCallAbort(WORLD, KSPGetConvergedReason(s->ksp, &reason));
  return reason;
}

PetscErrorCode SolveDirectly(const Stored *s, Vec b, Vec *z)
{
  Stored direct = *s;

  PetscFunctionBeginUser;
  direct.ksp = NULL;
  PetscCall(NewVector(s->A, z));
  PetscCall(UseSolver(&direct, "-ksp_type preonly -pc_type redundant -redundant_pc_factor_zeropivot 0 -ksp_error_if_not_converged"));
  PetscCall(KSPSolve(direct.ksp, b, *z));
  PetscCall(Release(direct.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectAccurate(Stored *s, Vec solution)
{
  PetscReal tolerance, error;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(s->ksp, s->b, s->z));
  PetscCall(KSPGetTolerances(s->ksp, &tolerance, NULL, NULL, NULL));
  PetscCall(Distance(s->z, solution, &error));
  Note("%s after %d iterations, error %.2e", KSPConvergedReasons[Reason(s)], Iterations(s), (double)error);
  Expect(Reason(s) > 0 && error <= 100 * tolerance, "%s after %d iterations, error %.2e", KSPConvergedReasons[Reason(s)], Iterations(s), (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSolution(const Stored *s, PetscBool transpose, Vec b, Vec z, int limit)
{
  KSPConvergedReason reason;
  PetscReal          tolerance, residual;
  Vec                product;

  PetscFunctionBeginUser;
  PetscCall(KSPGetConvergedReason(s->ksp, &reason));
  PetscCall(KSPGetTolerances(s->ksp, &tolerance, NULL, NULL, NULL));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(transpose ? MatMultTranspose(s->A, z, product) : MatMult(s->A, z, product));
  PetscCall(Distance(product, b, &residual));
  PetscCall(VecDestroy(&product));
  Note("%s after %d iterations, true residual %.2e", KSPConvergedReasons[reason], Iterations(s), (double)residual);
  /* A recurrence knows the residual only to rounding */
  Expect(reason > 0 && residual <= 1.01 * tolerance && Iterations(s) <= limit, "%s after %d iterations (limit %d), true residual %.2e",
         KSPConvergedReasons[reason], Iterations(s), limit, (double)residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolves(Stored *s, int limit)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSolve(s->ksp, s->b, s->z));
  PetscCall(ExpectSolution(s, PETSC_FALSE, s->b, s->z, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolvesTranspose(Stored *s, int limit)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSolveTranspose(s->ksp, s->b, s->z));
  PetscCall(ExpectSolution(s, PETSC_TRUE, s->b, s->z, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolvesWith(Stored *s, const char options[], int limit)
{
  PetscFunctionBeginUser;
  PetscCall(UseSolver(s, options));
  PetscCall(ExpectSolves(s, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectMatchesLU(const Stored *s)
{
  PetscReal tolerance, error;
  Vec       solution;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(s->ksp, &tolerance, NULL, NULL, NULL));
  PetscCall(SolveDirectly(s, s->b, &solution));
  PetscCall(Distance(s->z, solution, &error));
  Expect(error <= 100 * tolerance, "the error is %.2e", (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RandomColumns(const Stored *s, int columns, Mat *B, Mat *X)
{
  PetscInt n;
  Vec      column, random;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(s->b, &n));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)s->A), n, PETSC_DECIDE, PETSC_DETERMINE, columns, NULL, B));
  PetscCall(Keep(*B));
  for (int c = 0; c < columns; c++) {
    PetscCall(RandomVector(s, 100 + c, &random));
    PetscCall(MatDenseGetColumnVecWrite(*B, c, &column));
    PetscCall(VecCopy(random, column));
    PetscCall(MatDenseRestoreColumnVecWrite(*B, c, &column));
    PetscCall(Release(random));
  }
  PetscCall(Assemble(*B));
  PetscCall(MatDuplicate(*B, MAT_DO_NOT_COPY_VALUES, X));
  PetscCall(Keep(*X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopyColumn(Mat B, int column, Vec b)
{
  Vec values;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(B, column, &values));
  PetscCall(VecCopy(values, b));
  PetscCall(MatDenseRestoreColumnVecRead(B, column, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolvesColumns(Stored *s, int columns)
{
  Mat B, X;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(RandomColumns(s, columns, &B, &X));
  PetscCall(NewVector(s->A, &b));
  PetscCall(KSPMatSolve(s->ksp, B, X));
  for (int c = 0; c < columns; c++) {
    PetscCall(CopyColumn(B, c, b));
    PetscCall(CopyColumn(X, c, s->z));
    PetscCall(ExpectSolution(s, PETSC_FALSE, b, s->z, ANY_COUNT));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that must leave the matrix alone, and say one thing: in its error, which is "" if there is none, or else on standard error */
static PetscErrorCode SolveWithOneMessage(Stored *s, const char words[], const char *error[])
{
  const PetscObjectState before = MatrixState(s->A);
  const char            *printed;

  PetscFunctionBeginUser;
  PetscCall(CaptureBegin(stderr));
  *error = MESSAGE_OF(KSPSolve(s->ksp, s->b, s->z));
  PetscCall(CaptureEnd(&printed));
  Expect(MatrixState(s->A) == before, "the matrix was changed");
  ExpectSameOnAllRanks(WORLD, Reason(s), "the converged reason");
  Note("%s after %d iterations: %s%s", KSPConvergedReasons[Reason(s)], Iterations(s), *error, printed);
  Expect(Occurrences(printed, "\n") == (**error ? 0 : 1), "there must be one message, but the error is \"%s\" and standard error has \"%s\"", *error, printed);
  ExpectWords(**error ? *error : printed, words);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectRefused(Stored *s, const char words[])
{
  const char *error;

  PetscFunctionBeginUser;
  PetscCall(SolveWithOneMessage(s, words, &error));
  Expect(error[0] || Reason(s) == KSP_DIVERGED_PC_FAILED, "no error, and %s after %d iterations", KSPConvergedReasons[Reason(s)], Iterations(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectDiverges(Stored *s, KSPConvergedReason reason, const char words[])
{
  const char *error;

  PetscFunctionBeginUser;
  PetscCall(SolveWithOneMessage(s, words, &error));
  Expect(!error[0] && Reason(s) == reason, "%s instead of %s, and the error \"%s\"", KSPConvergedReasons[Reason(s)], KSPConvergedReasons[reason], error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectDescription(const Stored *s, const char words[])
{
  const char *description;

  PetscFunctionBeginUser;
  PetscCall(PCSplittingGetDescription(s->pc, &description));
  Note("%s", description);
  ExpectWords(description, words);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSetUps(const Stored *s, int count)
{
  PetscInt made;

  PetscFunctionBeginUser;
  PetscCall(PCSplittingGetSetUpCount(s->pc, &made));
  Expect(made == count, "%d subsystem set-ups instead of %d", (int)made, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetSubPC(const Stored *s, int index, PC *pc)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(PCSplittingGetSubKSP(s->pc, index, &ksp));
  PetscCall(KSPGetPC(ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSubPCType(const Stored *s, int index, const char type[])
{
  PCType found;
  PC     pc;

  PetscFunctionBeginUser;
  PetscCall(GetSubPC(s, index, &pc));
  PetscCall(PCGetType(pc, &found));
  Expect(found && strstr(found, type), "subsystem %d has the PC %s instead of %s", index, found ? found : "of no type", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}
