/* What the family of splitting preconditioners shares, and what a method has to give. */
#ifndef TSCSP_SPLITTING_H
#define TSCSP_SPLITTING_H

#include "subsolve/subsolve.h"
#include "system/system.h"

#define MOST_SUBSYSTEMS    2
#define DESCRIPTION_LENGTH 2048
#define ROUNDING_FLOOR     1e-10 /* under PETSc's Krylov methods, a relative residual that stagnates below this is taken for rounding */

typedef struct Splitting Splitting;

/* A subsystem's matrix: w W + t T + identity I + v V + tSquared T^2 */
typedef struct {
  PetscReal w, t, identity, v, tSquared;
} Recipe;

typedef struct {
  PCType name;
  /* Sets alpha and omega where the user has not. Without it they are 1. */
  PetscErrorCode (*choose)(Splitting *s);
  /* Returns the number of subsystems */
  int (*subsystems)(const Splitting *s, Recipe recipes[MOST_SUBSYSTEMS]);
  /* z = M^-1 r, or the same with the transpose of M, not conjugated */
  PetscErrorCode (*apply)(Splitting *s, PetscBool transpose, Block r, Block z);
  PetscBool hasAlpha, hasOmega;
  PetscBool realLinear;      /* M^-1 (i r) is not i M^-1 r */
  PetscBool needsW;          /* it cannot do with a zero W */
  PetscBool squared;         /* a product stands between two solves */
  PetscBool alwaysEstimates; /* not only for a stationary iteration */
} Method;

extern const Method MethodTSCSP, MethodSCSP, MethodMHSS, MethodPMHSS, MethodHSS, MethodGSOR, MethodPGSOR, MethodPRESB;

/* The eigenvalues mu of W^-1 T */
typedef struct {
  PetscReal lowest, highest;
  PetscReal nearestOne; /* or its inverse */
} Spectrum;

/* The quadratic forms of W and T at the lowest and the highest eigenvector of a subsystem */
typedef struct {
  Pair low, high;
} Modes;

typedef enum {
  OUTER_KRYLOV,
  OUTER_NORMAL, /* CG on the normal equation */
  OUTER_STATIONARY,
  OUTER_POLYNOMIAL, /* it relies on bounds for the spectrum */
  OUTER_HALF_STEP   /* a Krylov method on the first subsystem alone */
} OuterKind;

/* The KSP that is solving with us */
typedef struct {
  OuterKind kind;
  PetscErrorCode (*solve)(KSP);
  KSP       watched; /* during a stationary solve */
  PetscReal watchedNorm;
  PetscBool warned;
} Outer;

/* The accounts behind -pc_splitting_reuse, in outer iterations */
typedef struct {
  PetscBool enabled;
  PetscBool stale;                    /* the subsystem solvers stem from an earlier operator */
  PetscReal setUpCost;                /* of new solvers */
  PetscReal freshSolve;               /* one solve on the operator that they were built for */
  PetscReal current, previous, total; /* on this operator, on the one before, and since the set-up, which is included */
  PetscReal excess;                   /* on this operator, over fresh solvers */
  PetscInt  operators, pause, paused; /* since the set-up; how many operators go without reuse after it has lost, and are left */
  Block     smooth[MOST_SUBSYSTEMS];
} Reuse;

struct Splitting {
  PC            pc;
  const Method *method;

  /* From the user. A parameter of zero was not given. */
  PetscReal   givenAlpha, givenOmega;
  SystemInput input;
  Mat         V, standIn, gradient;
  PetscInt    dimension, points, factorLimit;
  PetscReal  *coordinates;
  PetscBool   trueResidual;

  System        system;
  PetscReal     alpha, omega, rate; /* rate is the predicted one, or negative */
  char          estimate[MESSAGE_LENGTH];
  int           subsystemCount;
  Subsolve      sub[MOST_SUBSYSTEMS];
  Recipe        recipes[MOST_SUBSYSTEMS];
  PetscBool     current[MOST_SUBSYSTEMS]; /* the solver is good for its recipe and this operator */
  SubsolveHints hints;
  Pair          shares; /* of W and T in the errors of a cycle; zero if those are not corrected for */
  SymMatrix     realV;
  PetscInt      setUpCount;
  PetscBool     failed; /* the set-up */
  Outer         outer;
  Reuse         reuse;
  Block         work[2], r, z, held;
  char          description[DESCRIPTION_LENGTH];
};

PetscErrorCode PCSplittingRegisterAll(void);
/* NULL if the PC is not of the family */
Splitting *PCGetSplitting(PC pc);

/* For a method's apply */
static inline PetscErrorCode SplittingSolve(Splitting *s, int subsystem, Block r, Block z)
{
  return SubsolveApply(&s->sub[PetscMin(subsystem, s->subsystemCount - 1)], r, z);
}
PetscErrorCode SplittingGetWork(Splitting *s, int index, Block like, Block *work);
/* z = (second solve) (w W + t T + identity I, or v V) (first solve) r, for complex factors; transposed, the solves trade places */
typedef struct {
  Pair w, t, identity, v;
} Middle;
PetscErrorCode SplittingSandwich(Splitting *s, PetscBool transpose, Middle middle, Block r, Block z);
/* z = H^-1 (w W + t T) H^-1 r for the one subsystem H = W + T, in a form that is less sensitive to the error of a multigrid cycle */
PetscErrorCode SplittingCorrectedSandwich(Splitting *s, Pair w, Pair t, Block r, Block z);
/* z = factor (solve) r */
PetscErrorCode SplittingScaledSolve(Splitting *s, Pair factor, Block r, Block z);
/* One block SOR sweep on c (W + iT) z = c r */
PetscErrorCode SplittingBlockSOR(Splitting *s, PetscBool transpose, Pair c, Block r, Block z);

/* For a method's choose. Each sets the first subsystem up with the recipe given. */
PetscErrorCode SplittingEstimateSpectrum(Splitting *s, Recipe pilot, Spectrum *spectrum);
PetscErrorCode SplittingEstimateModes(Splitting *s, Recipe pilot, Modes *modes);
/* The omega for which (omega - i) A is nearest to a real matrix, and the spectral radius of W^-1 T for any such product */
PetscReal SpectrumBestTurn(Spectrum mu);
PetscReal SpectrumTurnedRadius(Spectrum mu, PetscReal omega);
/* For this spectral radius of W^-1 T */
PetscReal BlockSORBestAlpha(PetscReal radius);

/* The subsystems */
PetscErrorCode SplittingGetSubsolve(Splitting *s, int index, Subsolve **sub);
PetscErrorCode SplittingComposeMatrix(Splitting *s, int index, Recipe recipe, SymMatrix *H);
PetscErrorCode SplittingBuildSubsystem(Splitting *s, int index, Recipe recipe);
/* Chooses the parameters, and builds the solvers that are not current */
PetscErrorCode SplittingBuild(Splitting *s);
PetscErrorCode SplittingRebuild(Splitting *s);
/* Suits the strength of the default multigrid to the method and the outer iteration */
PetscErrorCode SplittingSetDemand(Splitting *s);
PetscErrorCode SplittingResetSubsystems(Splitting *s);
PetscErrorCode SplittingDescribe(Splitting *s);

/* The method's M^-1, watched for a stalled iteration and for a failed subsystem */
PetscErrorCode SplittingApply(Splitting *s, PetscBool transpose, Block r, Block z);
/* Fills a dense matrix with Inf, which MatSetInf() cannot */
PetscErrorCode MatMarkFailed(Mat X);
/* Passes a subsystem's failure on to the PC */
PetscErrorCode SplittingCheckSubsystems(Splitting *s);
/* One message on standard error; with fail, the PC is marked as failed too */
PetscErrorCode SplittingReport(Splitting *s, PetscBool fail, const char message[]);

/* The outer KSP */
PetscErrorCode PCPreSolve_Splitting(PC pc, KSP ksp, Vec b, Vec x);
/* Sets the PC up to suit the KSP, and the KSP to suit the PC. A wrong combination is an error. */
PetscErrorCode SplittingMeetOuter(Splitting *s, KSP ksp);
PetscErrorCode SplittingPrepare(Splitting *s, OuterKind kind);
PetscErrorCode SplittingWatch(Splitting *s);
PetscErrorCode SplittingReportStagnation(Splitting *s);

/* Reuse */
PetscErrorCode ReuseDecide(Splitting *s, PetscBool *keep);
PetscErrorCode ReuseStart(Splitting *s);
PetscErrorCode ReuseFree(Reuse *reuse);
/* Builds new solvers in the middle of a solve that has overrun its budget */
PetscErrorCode ReuseGiveUp(Splitting *s);
/* The iterations, up to limit, after which a solve of so many columns should stop and build new solvers */
PetscInt ReuseBudget(const Reuse *reuse, PetscInt columns, PetscInt limit);
void     ReuseRecord(Reuse *reuse, PetscInt columns, PetscInt iterations);

#endif
