#include "subsolve/direct.h"
#include "optional.h"
#include "subsolve/apply.h"
#include "subsolve/build.h"
#include "subsolve/options.h"
#include "subsolve/traits.h"
#include "subsolve/factor/mixed.h"
#include <float.h>

typedef struct {
  PCType        type;
  MatSolverType package;
  PetscBool     paired, pivots, available;
} Attempt;

#define MOST_ATTEMPTS 8
#define INVERSE_STEPS 3 /* they part a null vector from modes of six times the shift */

static void ListAttempts(PetscBool parallel, Attempt attempts[MOST_ATTEMPTS])
{
  const PetscBool serial = (PetscBool)!parallel;

  attempts[0] = (Attempt){PCCHOLESKY, MATSOLVERCHOLMOD, PETSC_TRUE, PETSC_FALSE, (PetscBool)(serial && FactorCholmod.name)};
  attempts[1] = (Attempt){PCCHOLESKY, MATSOLVERMUMPS, PETSC_TRUE, PETSC_TRUE, (PetscBool)(FactorMumps.name != NULL)};
  /* PETSc's own interface, in complex arithmetic, where its MUMPS has no real part */
  attempts[2] = (Attempt){PCCHOLESKY, MATSOLVERMUMPS, PETSC_FALSE, PETSC_TRUE, (PetscBool)(PetscDefined(HAVE_MUMPS) && !FactorMumps.name)};
  attempts[3] = (Attempt){PCLU, MATSOLVERUMFPACK, PETSC_FALSE, PETSC_TRUE, (PetscBool)(serial && PetscDefined(HAVE_SUITESPARSE))};
  attempts[4] = (Attempt){PCLU, MATSOLVERMKL_CPARDISO, PETSC_FALSE, PETSC_TRUE, (PetscBool)(parallel && PetscDefined(HAVE_MKL_CPARDISO))};
  attempts[5] = (Attempt){PCLU, MATSOLVERSUPERLU_DIST, PETSC_FALSE, PETSC_TRUE, (PetscBool)PetscDefined(HAVE_SUPERLU_DIST)};
  attempts[6] = (Attempt){PCCHOLESKY, MATSOLVERPETSC, PETSC_FALSE, PETSC_FALSE, serial};
  attempts[7] = (Attempt){PCREDUNDANT, MATSOLVERPETSC, PETSC_FALSE, PETSC_FALSE, parallel};
}

static PetscErrorCode Select(Subsolve *sub, const Attempt *attempt)
{
  PetscBool same, redundant;
  KSP       inner;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(SubsolveSetType(sub, attempt->type));
  PetscCall(PetscStrcmp(sub->chosenPackage, attempt->package, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubsolveResetKSP(sub));
  sub->chosenPackage = attempt->package;
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (redundant) {
    PetscCall(PCRedundantGetKSP(pc, &inner));
    PetscCall(KSPGetPC(inner, &pc));
    PetscCall(PCSetType(pc, PCCHOLESKY));
  }
  PetscCall(PCFactorSetMatSolverType(pc, attempt->package));
  PetscCall(PetscStrcmp(attempt->package, MATSOLVERPETSC, &same));
  if (same) { /* its defaults are the natural order, and a test of the pivots that ignores the matrix's scale */
    PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
    PetscCall(PCFactorSetZeroPivot(pc, DBL_MIN));
    PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_NONE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Rayleigh quotient |x^T A x| / x^T |D| x, from the image A x, where D is the diagonal of H. Without a denominator it is 1. */
static PetscErrorCode Rayleigh(const Subsolve *sub, Block x, Block image, PetscReal *quotient)
{
  PetscReal sums[2] = {0};

  PetscFunctionBegin;
  PetscCall(BlockLocalDot(x, image, sums));
  for (PetscInt i = 0; i < x.rows; i++) sums[1] += PetscAbsReal(sub->H.diagonal[i]) * PairSquare(x.values[i]);
  PetscCall(ReduceSum(sub->H.pattern->rows->comm, 2, sums));
  *quotient = sums[1] == 0 ? 1 : PetscAbsReal(sums[0]) / sums[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  RANK_FULL,
  RANK_SHARED, /* H has a null space, and so has the system */
  RANK_HIDDEN, /* both have modes below the shift, which may be null vectors or not */
  RANK_LOST    /* the factors are of no use */
} Rank;

/* Shifted factors have made z a mode below the shift. A few more solves take the others out, and then W and T show what it is. */
static PetscErrorCode ExamineMode(Subsolve *sub, Block r, Block z, Rank *rank)
{
  PetscReal worst = 0, quotient;

  PetscFunctionBegin;
  for (int k = 1; k < INVERSE_STEPS; k++) {
    for (PetscInt i = 0; i < z.rows; i++) r.values[i] = sub->shift * sub->H.diagonal[i] * z.values[i];
    PetscCall(SubsolveApply(sub, r, z));
  }
  for (int k = 0; k < 2 && sub->hints->parts[k]->pattern; k++) {
    PetscCall(SymMatrixMult(*sub->hints->parts[k], z, r));
    PetscCall(Rayleigh(sub, z, r, &quotient));
    worst = PetscMax(worst, quotient);
  }
  *rank = worst <= NULL_QUOTIENT ? RANK_SHARED : worst <= 2 * sub->shift ? RANK_HIDDEN : RANK_LOST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Rounding hides a zero pivot, and the factors then amplify the null space by 1e16. One solve shows it: the result is a vector whose
  Rayleigh quotient is no more than the rounding of the diagonal, or than what that was shifted by.
*/
static PetscErrorCode FindRank(Subsolve *sub, Rank *rank)
{
  const PetscLayout rows     = sub->H.pattern->rows;
  PetscReal         quotient = 0;
  Block             r = {0}, z = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&r, rows->n, 1));
  PetscCall(BlockReserve(&z, rows->n, 1));
  for (PetscInt i = 0; i < rows->n; i++) r.values[i] = PetscSqrtReal(PetscAbsReal(sub->H.diagonal[i])) * PairNoise(rows->rstart + i, 0);
  PetscCall(SubsolveApply(sub, r, z));
  PetscCall(Rayleigh(sub, z, r, &quotient));
  *rank = quotient >= NULL_QUOTIENT ? RANK_FULL : RANK_LOST;
  if (*rank == RANK_FULL && quotient < 2 * sub->shift) PetscCall(ExamineMode(sub, r, z, rank));
  PetscCall(BlockFree(&r));
  PetscCall(BlockFree(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsIndefinite(const Subsolve *sub, PetscBool *indefinite)
{
  PetscInt negative;
  PC       pc;
  Mat      F;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatGetInertia(F, &negative, NULL, NULL));
  *indefinite = (PetscBool)(negative > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It leaves no failure behind but a lack of memory, and says in *brokeDown whether the package has reported one */
static PetscErrorCode TryOnce(Subsolve *sub, const Attempt *attempt, PetscBool shifted, PetscBool *brokeDown, Rank *rank)
{
  PetscBool exact;

  PetscFunctionBegin;
  SubsolveSetShifted(sub, shifted);
  PetscCall(SubsolveBuild(sub, attempt->paired));
  *brokeDown = Failed(sub->failure);
  *rank      = *brokeDown ? RANK_LOST : RANK_FULL;
  PetscCall(SubsolveIsExact(sub, &exact));
  if (!*brokeDown && exact) PetscCall(FindRank(sub, rank));
  if (!sub->outOfMemory) FailureClear(sub->failure);
  if (*rank == RANK_LOST || !exact || !attempt->paired) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsIndefinite(sub, &sub->lessons.indefinite));
  sub->provenIndefinite = sub->lessons.indefinite;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As H is, and if that fails with its diagonal shifted. After singular values the shift comes first, and stays if it finds a null vector again. */
static PetscErrorCode Try(Subsolve *sub, const Attempt *attempt, PetscBool *brokeDown, Rank *rank)
{
  PetscFunctionBegin;
  PetscCall(Select(sub, attempt));
  PetscCall(TryOnce(sub, attempt, sub->lessons.singular, brokeDown, rank));
  if (SubsolveIsShifted(sub) && *rank != RANK_SHARED && !sub->outOfMemory) PetscCall(TryOnce(sub, attempt, PETSC_FALSE, brokeDown, rank));
  const PetscBool shiftIsInVain = (PetscBool)(*brokeDown && !attempt->pivots && sub->provenIndefinite);

  if (*rank == RANK_LOST && !sub->outOfMemory && !shiftIsInVain) {
    const PetscBool mayBeIndefinite = (PetscBool)(*brokeDown && !attempt->pivots);

    PetscCall(TryOnce(sub, attempt, PETSC_TRUE, brokeDown, rank));
    /* The shift may only have covered a small negative eigenvalue. Else H itself has shown that it is singular. */
    if (*rank == RANK_HIDDEN && mayBeIndefinite) *brokeDown = PETSC_TRUE;
    if (*rank == RANK_HIDDEN) *rank = mayBeIndefinite ? RANK_LOST : RANK_SHARED;
  }
  if (*rank == RANK_LOST) SubsolveSetShifted(sub, PETSC_FALSE);
  if (!sub->outOfMemory) sub->lessons.singular = (PetscBool)(*rank == RANK_SHARED);
  sub->singular = (PetscBool)(*rank == RANK_SHARED && !sub->hints->constrained);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its own test has shown that H is not singular */
PetscErrorCode SubsolveFactorInSingle(Subsolve *sub)
{
  PetscFunctionBegin;
  PetscCall(Select(sub, &(Attempt){.type = PCCHOLESKY, .package = FactorMixedMumps.name}));
  SubsolveSetShifted(sub, PETSC_FALSE);
  PetscCall(SubsolveBuild(sub, PETSC_TRUE));
  if (!Failed(sub->failure)) PetscCall(IsIndefinite(sub, &sub->provenIndefinite));
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "; cholesky by %s in single precision%s, with refinement", FactorSingleMumps.name,
                       SubsystemIsLowRank(&sub->H.pattern->forecast) ? ", block low-rank" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveFactor(Subsolve *sub, PetscBool mayPivot)
{
  Attempt   attempts[MOST_ATTEMPTS];
  PetscBool brokeDown;
  Rank      rank = RANK_LOST;

  PetscFunctionBegin;
  ListAttempts((PetscBool)(sub->H.pattern->halo != NULL), attempts);
  for (PetscInt k = sub->lessons.attempt; k < MOST_ATTEMPTS; k++) {
    if (attempts[k].paired && !strcmp(attempts[k].package, MATSOLVERMUMPS)) PetscCall(TellIfMissing(sub->failure->pc, OPTIONAL_REAL_MUMPS));
    if (!attempts[k].available) continue;
    PetscCall(Try(sub, &attempts[k], &brokeDown, &rank));
    if (sub->outOfMemory) PetscFunctionReturn(PETSC_SUCCESS); /* the later packages need more */
    if (brokeDown && !attempts[k].pivots) {
      sub->lessons.indefinite = sub->provenIndefinite = PETSC_TRUE;
      if (mayPivot) continue;
      break;
    }
    if (rank != RANK_LOST) sub->lessons.attempt = k;
    PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "; %s by %s%s", attempts[k].type, attempts[k].package,
                         sub->lessons.indefinite && attempts[k].pivots ? ", which pivots, since the matrix is not positive definite" : ""));
    if (k == MOST_ATTEMPTS - 1) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, ", a copy on every rank, since PETSc has no parallel direct solver"));
    if (rank == RANK_SHARED) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "; it is singular, and its diagonal is shifted by %g", (double)sub->shift));
    break;
  }
  if (rank == RANK_LOST)
    PetscCall(FailureRecord(
        sub->failure,
        "the real subsystem is singular, and the system is not, as when an indefinite W cancels T. Give another alpha, or use -pc_type tscsp with no other option"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
