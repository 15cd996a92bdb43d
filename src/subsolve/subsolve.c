/* The nested KSP's life cycle, and the way from a block of pairs to the vectors that it takes. */
#include <tscsp.h>
#include "subsolve/subsolve.h"
#include "algebra/chebyshev.h"
#include "events.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#define CURL_SHIFT 1e-10

PetscErrorCode SubsolveCreate(PC parent, int index, Subsolve *sub)
{
  PetscFunctionBegin;
  *sub = (Subsolve){.parent = (PetscObject)parent, .index = index};
  PetscCall(KSPCreate(PetscObjectComm(sub->parent), &sub->ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)sub->ksp, sub->parent, 1));
  PetscCall(KSPSetOptionsPrefix(sub->ksp, sub->parent->prefix));
  PetscCall(KSPAppendOptionsPrefix(sub->ksp, "splitting_"));
  PetscCall(KSPSetType(sub->ksp, KSPPREONLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG's reset keeps its levels, with their old sizes. Another number of levels drops them. */
static PetscErrorCode DropLevels(PC pc)
{
  PetscBool gamg;
  PetscInt  levels = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &gamg));
  if (gamg) PetscCall(PCMGGetLevels(pc, &levels));
  if (levels > 0) PetscCall(PCMGSetLevels(pc, levels == 1 ? 2 : 1, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG may crash on a zero diagonal */
static PetscErrorCode IsUnfit(const Subsolve *sub, PC pc, PetscBool *unfit)
{
  PetscBool gamg;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &gamg));
  *unfit = PETSC_FALSE;
  for (PetscInt i = 0; gamg && i < sub->H.pattern->rows->n; i++) *unfit = (PetscBool)(*unfit || sub->H.diagonal[i] == 0);
  if (gamg) PetscCall(ReduceAny(PetscObjectComm(sub->parent), unfit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveResetKSP(Subsolve *sub)
{
  PetscFunctionBegin;
  /* Before the first set-up there is nothing of ours to drop, and a reset would lose what the user has given the PC */
  if (sub->matrix) {
    PetscCall(KSPReset(sub->ksp));
    PetscCall(DropLevels(sub->ksp->pc));
  }
  PetscCall(MatDestroy(&sub->matrix));
  PetscCall(VecDestroy(&sub->in));
  PetscCall(VecDestroy(&sub->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveReset(Subsolve *sub)
{
  PetscFunctionBegin;
  PetscCall(SubsolveResetKSP(sub));
  PetscCall(SymMatrixDestroy(&sub->H));
  for (int k = 0; k < 2; k++) PetscCall(BlockFree(&sub->split[k]));
  for (int k = 0; k < 3; k++) PetscCall(BlockFree(&sub->chebyshev[k]));
  sub->reason[0] = sub->failure[0] = '\0';
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveDestroy(Subsolve *sub)
{
  PetscFunctionBegin;
  PetscCall(SubsolveReset(sub));
  PetscCall(KSPDestroy(&sub->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveTakeUserMatrix(Subsolve *sub, Mat *matrix)
{
  PetscBool set;

  PetscFunctionBegin;
  *matrix = NULL;
  PetscCall(KSPGetOperatorsSet(sub->ksp, NULL, &set));
  if (set) PetscCall(KSPGetOperators(sub->ksp, NULL, matrix));
  if (*matrix == sub->matrix) *matrix = NULL;
  if (!*matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)*matrix));
  PetscCall(SubsolveResetKSP(sub));
  PetscCall(KSPSetOperators(sub->ksp, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors have no array of their own: each solve places the caller's in them. */
static PetscErrorCode CreateVectors(Subsolve *sub)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)sub->ksp);
  PetscInt    n, N, blockSize;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(MatGetLocalSize(sub->matrix, &n, NULL));
  PetscCall(MatGetSize(sub->matrix, &N, NULL));
  PetscCall(MatGetBlockSize(sub->matrix, &blockSize));
  for (int k = 0; k < 2; k++) {
    if (size == 1) PetscCall(VecCreateSeqWithArray(comm, blockSize, n, NULL, k ? &sub->out : &sub->in));
    else PetscCall(VecCreateMPIWithArray(comm, blockSize, n, N, NULL, k ? &sub->out : &sub->in));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveBuild(Subsolve *sub, PetscBool paired)
{
  PetscBool failed;
  Mat       matrix;
  PC        pc;

  PetscFunctionBegin;
  if (paired != sub->paired) PetscCall(SubsolveResetKSP(sub));
  PetscCall(SubsolveRenewAMS(sub));
  sub->paired = paired;
  matrix      = sub->matrix;
  if (!paired) PetscCall(SymMatrixToAIJ(sub->H, sub->hints->blockSize, &matrix));
  else if (!matrix) PetscCall(MatCreatePaired(&sub->H, sub->hints->blockSize, &matrix));
  sub->matrix = matrix;
  PetscCall(PetscObjectSetOptions((PetscObject)sub->matrix, sub->parent->options));
  PetscCall(PetscObjectStateIncrease((PetscObject)sub->matrix));
  if (!sub->in) PetscCall(CreateVectors(sub));
  PetscCall(KSPSetOperators(sub->ksp, sub->matrix, sub->matrix));
  PetscCall(KSPGetPC(sub->ksp, &pc));
  if (!pc->setupcalled) PetscCall(SubsolvePassHints(sub));
  pc->failedreason = PC_NOERROR;
  PetscCall(IsUnfit(sub, pc, &failed));
  if (!failed) {
    PetscCall(KSPSetUp(sub->ksp));
    PetscCall(KSPSetUpOnBlocks(sub->ksp));
    failed = (PetscBool)(pc->failedreason != PC_NOERROR);
  }
  PetscCall(ReduceAny(PetscObjectComm(sub->parent), &failed));
  sub->failure[0] = '\0';
  if (failed)
    PetscCall(TextAppend(
        sub->failure, MESSAGE_LENGTH,
        "the set-up of %s failed on the real subsystem, which may be singular or indefinite. Leave out the -splitting_ options, or use a solver that pivots",
        ((PetscObject)pc)->type_name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseLogged(Subsolve *sub)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, sub->parent, 0, 0, 0));
  if (!sub->hasReadOptions) PetscCall(SubsolveSetFromOptions(sub));
  PetscCall(SubsolveChoose(sub));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, sub->parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveSetUp(Subsolve *sub, SymMatrix H, const SubsolveHints *hints)
{
  PetscBool same = PETSC_FALSE;

  PetscFunctionBegin;
  if (sub->H.pattern) PetscCall(PatternEqual(sub->H.pattern, H.pattern, &same));
  if (!same) {
    PetscCall(SubsolveResetKSP(sub));
    sub->attempt      = 0;
    sub->factorsFirst = sub->indefinite = PETSC_FALSE;
  }
  PetscCall(SymMatrixDestroy(&sub->H));
  sub->H     = H;
  sub->hints = hints;
  /* Without conductivity a curl-curl matrix is singular, and AMS then makes no progress */
  for (PetscInt i = 0; hints->gradient && i < H.pattern->rows->n; i++) H.diagonal[i] *= 1 + CURL_SHIFT;
  PetscCall(ChooseLogged(sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsPreonly(const Subsolve *sub, PetscBool *preonly)
{
  return PetscObjectTypeCompareAny((PetscObject)sub->ksp, preonly, KSPPREONLY, KSPNONE, "");
}

PetscErrorCode SubsolveIsExact(const Subsolve *sub, PetscBool *exact)
{
  PetscFunctionBegin;
  PetscCall(IsPreonly(sub, exact));
  if (*exact)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, exact, PCCHOLESKY, PCLU,
                                        sub->chosenType && sub->request != REQUEST_AS_GIVEN ? PCREDUNDANT : PCLU, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetNonlinearity(KSP ksp, PetscReal *tolerance)
{
  PetscBool once, polynomial, nested;
  KSP       inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &once, KSPPREONLY, KSPNONE, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &polynomial, KSPRICHARDSON, KSPCHEBYSHEV, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCKSP, &nested));
  *tolerance = 0;
  if (!once && !(polynomial && (ksp->normtype == KSP_NORM_NONE || ksp->converged == KSPConvergedSkip || ksp->max_it <= 10))) {
    *tolerance = ksp->max_it < 50 || ksp->normtype == KSP_NORM_NONE ? 1 : PetscMax(ksp->rtol, PETSC_MACHINE_EPSILON);
  } else if (nested) {
    PetscCall(PCKSPGetKSP(ksp->pc, &inner));
    PetscCall(GetNonlinearity(inner, tolerance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveGetNonlinearity(const Subsolve *sub, PetscReal *tolerance)
{
  return GetNonlinearity(sub->ksp, tolerance);
}

PetscErrorCode SubsolveGetSetUpCost(const Subsolve *sub, PetscReal *solves)
{
  PetscBool factored;
  PetscReal entries;
  MatInfo   info;
  Mat       F;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, &factored, PCCHOLESKY, PCLU, ""));
  *solves = 15.0 / PetscMax(sub->degree, 1);
  if (!factored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(sub->ksp->pc, &F));
  PetscCall(MatGetInfo(F, MAT_LOCAL, &info));
  entries = info.nz_used;
  PetscCall(ReduceMax(PetscObjectComm(sub->parent), 1, &entries));
  /* The factorisation outgrows a solve in proportion to the mean length of the factor's columns */
  *solves = 8 + entries / sub->H.pattern->rows->N / 12;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Like KSPCheckSolve(), it lets an iteration end on its limit. A failure within one application is known on that rank alone. */
static PetscErrorCode CheckSolve(Subsolve *sub)
{
  const KSPConvergedReason reason = sub->ksp->reason;

  PetscFunctionBegin;
  if (reason < 0 && reason != KSP_DIVERGED_ITS && !sub->failure[0]) {
    PetscCall(TextAppend(sub->failure, MESSAGE_LENGTH,
                         "the solve of the real subsystem by %s with %s ended in %s. Leave out the -splitting_ options, or use -splitting_pc_type cholesky",
                         ((PetscObject)sub->ksp)->type_name, ((PetscObject)sub->ksp->pc)->type_name, KSPConvergedReasons[reason]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAsBlock(Subsolve *sub, PetscInt n, PetscInt columns, PetscScalar *in, PetscScalar *out)
{
  PetscInt N;
  Mat      B, X;

  PetscFunctionBegin;
  PetscCall(MatGetSize(sub->matrix, &N, NULL));
  PetscCall(MatCreateDense(PetscObjectComm(sub->parent), n, PETSC_DECIDE, N, columns, in, &B));
  PetscCall(MatCreateDense(PetscObjectComm(sub->parent), n, PETSC_DECIDE, N, columns, out, &X));
  PetscCall(KSPMatSolve(sub->ksp, B, X));
  PetscCall(CheckSolve(sub));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumns(Subsolve *sub, PetscInt columns, PetscScalar *in, PetscScalar *out)
{
  PetscBool blocked;
  PetscInt  n;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(sub->matrix, &n, NULL));
  PetscCall(IsPreonly(sub, &blocked));
  if (blocked) PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, &blocked, PCCHOLESKY, PCLU, PCPAIRAMG, ""));
  if (blocked && columns > 1) PetscCall(SolveAsBlock(sub, n, columns, in, out));
  else {
    for (PetscInt c = 0; c < columns; c++) {
      PetscCall(VecPlaceArray(sub->in, n ? in + (size_t)c * n : in));
      PetscCall(VecPlaceArray(sub->out, n ? out + (size_t)c * n : out));
      PetscCall(KSPSolve(sub->ksp, sub->in, sub->out));
      PetscCall(CheckSolve(sub));
      PetscCall(VecResetArray(sub->in));
      PetscCall(VecResetArray(sub->out));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnce(Subsolve *sub, int parts, Block r, Block z)
{
  PetscFunctionBegin;
  if (sub->paired || PetscDefined(USE_COMPLEX)) PetscCall(SolveColumns(sub, r.columns, (PetscScalar *)r.values, (PetscScalar *)z.values));
  else {
    for (int k = 0; k < 2; k++) PetscCall(BlockReserve(&sub->split[k], r.rows, r.columns));
    BlockSplit(r, parts, (PetscReal *)sub->split[0].values);
    PetscCall(SolveColumns(sub, parts * r.columns, (PetscScalar *)sub->split[0].values, (PetscScalar *)sub->split[1].values));
    BlockJoin((PetscReal *)sub->split[1].values, parts, z);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chebyshev's iteration around the solver. KSPCHEBYSHEV would take the columns one by one, and pass over them more often. */
static PetscErrorCode SolveRepeatedly(Subsolve *sub, int parts, Block r, Block z)
{
  Chebyshev chebyshev = ChebyshevStart(sub->range[0], sub->range[1]);
  Block    *work      = sub->chebyshev;

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(BlockReserve(&work[k], r.rows, r.columns));
  PetscCall(SolveOnce(sub, parts, r, work[0]));
  PetscCall(BlockAXPBY(chebyshev.gain, work[0], 0, z));
  for (PetscInt step = 1; step < sub->degree; step++) {
    const Pair *direction = step == 1 ? z.values : work[0].values;

    PetscCall(SymMatrixMult(sub->H, z, work[1]));
    PetscCall(BlockAXPBY(1, r, -1, work[1]));
    PetscCall(SolveOnce(sub, parts, work[1], work[2]));
    ChebyshevAdvance(&chebyshev);
    for (size_t i = 0; i < BlockLength(z); i++) {
      work[0].values[i] = chebyshev.memory * direction[i] + chebyshev.gain * work[2].values[i];
      z.values[i] += work[0].values[i];
    }
  }
  if (sub->damping != 1) PetscCall(BlockAXPBY(sub->damping, z, 0, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Subsolve *sub, int parts, Block r, Block z)
{
  PetscFunctionBegin;
  /* The user may change the solver after the set-up, as is usual with nested KSPs */
  if (!sub->ksp->pc->setupcalled) PetscCall(ChooseLogged(sub));
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, sub->parent, 0, 0, 0));
  PetscCall((sub->degree ? SolveRepeatedly : SolveOnce)(sub, parts, r, z));
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, sub->parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveApply(Subsolve *sub, Block r, Block z)
{
  return Apply(sub, 2, r, z);
}

PetscErrorCode SubsolveApplyReal(Subsolve *sub, Block r, Block z)
{
  return Apply(sub, 1, r, z);
}

/* Conjugate gradients around the solver, in the flexible form that an inner iteration needs */
PetscErrorCode SubsolveApplyAccurately(Subsolve *sub, Block r, Block z)
{
  MPI_Comm  comm    = PetscObjectComm(sub->parent);
  Block     work[4] = {{0}};
  PetscReal first = 0, gain, curvature = 0, overlap;
  PetscBool exact = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SubsolveIsExact(sub, &exact));
  if (exact) {
    PetscCall(SubsolveApply(sub, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int k = 0; k < 4; k++) PetscCall(BlockReserve(&work[k], r.rows, 1));
  PetscCall(BlockCopy(r, work[0]));
  PetscCall(BlockZero(z));
  for (int step = 0; step < 500; step++) {
    const Block residual = work[0], smoothed = work[1], direction = work[2], image = work[3];

    PetscCall(SubsolveApply(sub, residual, smoothed));
    PetscCall(BlockDot(comm, residual, smoothed, &gain));
    if (!step) first = gain;
    if (!(PetscAbsReal(gain) > 1e-12 * PetscAbsReal(first))) break;
    if (step) PetscCall(BlockDot(comm, smoothed, image, &overlap));
    PetscCall(BlockAXPBY(1, smoothed, step ? -overlap / curvature : 0, direction));
    PetscCall(SymMatrixMult(sub->H, direction, image));
    PetscCall(BlockDot(comm, direction, image, &curvature));
    if (curvature == 0) break;
    PetscCall(BlockAXPBY(gain / curvature, direction, 1, z));
    PetscCall(BlockAXPBY(-gain / curvature, image, 1, residual));
  }
  for (int k = 0; k < 4; k++) PetscCall(BlockFree(&work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
