/*
  Splitting preconditioners and the TSCSP solver for complex symmetric systems (W + iT) z = b.
  Each function has its manual page beside its definition; docs/reference.md lists them all.
*/
#ifndef TSCSP_H
#define TSCSP_H

#include <petscksp.h>

#define TSCSP_VERSION_MAJOR    0
#define TSCSP_VERSION_MINOR    1
#define TSCSP_VERSION_SUBMINOR 0

#if defined(__cplusplus)
  #define TSCSP_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define TSCSP_EXTERN extern __attribute__((visibility("default")))
#endif

#define PCTSCSP   "tscsp"
#define PCSCSP    "scsp"
#define PCMHSS    "mhss"
#define PCPMHSS   "pmhss"
#define PCHSS     "hss"
#define PCGSOR    "gsor"
#define PCPGSOR   "pgsor"
#define PCPRESB   "presb"
#define PCPAIRAMG "pairamg"
#define PCPAIRAMS "pairams"
#define KSPTSCSP  "tscsp"

/*E
  PCSplittingLayout - Where the real and the imaginary parts sit in a real matrix

  Values:
+ `PC_SPLITTING_LAYOUT_AUTO`          - find out from the matrix
. `PC_SPLITTING_LAYOUT_INTERLEAVED`   - x0, y0, x1, y1, ...
. `PC_SPLITTING_LAYOUT_HALVES`        - each rank holds its real parts, then its imaginary parts
. `PC_SPLITTING_LAYOUT_GLOBAL_HALVES` - all real parts, then all imaginary parts
. `PC_SPLITTING_LAYOUT_NEST`          - the two blocks of a `MATNEST`
. `PC_SPLITTING_LAYOUT_FIELDS`        - the fields of the `DM`
. `PC_SPLITTING_LAYOUT_IS`            - the index sets given to `PCSplittingSetIS()`
. `PC_SPLITTING_LAYOUT_COMPLEX`       - complex scalars, the only layout in a complex PETSc
. `PC_SPLITTING_LAYOUT_REAL`          - no imaginary parts: the matrix is W itself, and T is zero
- `PC_SPLITTING_LAYOUT_NODE_HALVES`   - each node holds its real parts, then its imaginary parts

  Level: intermediate

.seealso: `PCSplittingSetLayout()`, `PCSplittingForm`
E*/
typedef enum {
  PC_SPLITTING_LAYOUT_AUTO,
  PC_SPLITTING_LAYOUT_INTERLEAVED,
  PC_SPLITTING_LAYOUT_HALVES,
  PC_SPLITTING_LAYOUT_GLOBAL_HALVES,
  PC_SPLITTING_LAYOUT_NEST,
  PC_SPLITTING_LAYOUT_FIELDS,
  PC_SPLITTING_LAYOUT_IS,
  PC_SPLITTING_LAYOUT_COMPLEX,
  PC_SPLITTING_LAYOUT_REAL,
  PC_SPLITTING_LAYOUT_NODE_HALVES
} PCSplittingLayout;
TSCSP_EXTERN const char *const PCSplittingLayouts[];

/*E
  PCSplittingForm - The real 2x2 block matrix that stands for W + iT

  Values:
+ `PC_SPLITTING_FORM_AUTO`           - find out from the matrix
. `PC_SPLITTING_FORM_ROTATION`       - [W -T; T W]
. `PC_SPLITTING_FORM_NEGATED_ROW`    - [W -T; -T -W]
- `PC_SPLITTING_FORM_NEGATED_COLUMN` - [W T; T -W]

  Level: intermediate

.seealso: `PCSplittingSetForm()`, `PCSplittingLayout`
E*/
typedef enum {
  PC_SPLITTING_FORM_AUTO,
  PC_SPLITTING_FORM_ROTATION,
  PC_SPLITTING_FORM_NEGATED_ROW,
  PC_SPLITTING_FORM_NEGATED_COLUMN
} PCSplittingForm;
TSCSP_EXTERN const char *const PCSplittingForms[];

/*E
  PCSplittingStage - A solver of the default route that can be named

  Values:
+ `PC_SPLITTING_STAGE_AUTO`             - leave it to the route
. `PC_SPLITTING_STAGE_DIAGONAL`         - the diagonal alone, for a well-damped matrix
. `PC_SPLITTING_STAGE_PHASE`            - multigrid on the most definite combination of W and T
. `PC_SPLITTING_STAGE_STAND_IN`         - multigrid on a definite stand-in, for waves
. `PC_SPLITTING_STAGE_SINGLE_SUBSYSTEM` - the real factor of W + T in single precision
. `PC_SPLITTING_STAGE_LOW_RANK`         - block low-rank factors of W + iT in single precision
. `PC_SPLITTING_STAGE_SINGLE`           - full factors of W + iT in single precision
- `PC_SPLITTING_STAGE_LDLT`             - the same in double precision

  Level: intermediate

.seealso: `PCSplittingSetStage()`
E*/
typedef enum {
  PC_SPLITTING_STAGE_AUTO,
  PC_SPLITTING_STAGE_DIAGONAL,
  PC_SPLITTING_STAGE_PHASE,
  PC_SPLITTING_STAGE_STAND_IN,
  PC_SPLITTING_STAGE_SINGLE_SUBSYSTEM,
  PC_SPLITTING_STAGE_LOW_RANK,
  PC_SPLITTING_STAGE_SINGLE,
  PC_SPLITTING_STAGE_LDLT
} PCSplittingStage;
TSCSP_EXTERN const char *const PCSplittingStages[];

/*E
  KSPTSCSPAcceleration - The iteration that `KSPTSCSP` runs

  Values:
+ `KSP_TSCSP_ACCELERATION_CG`        - conjugate gradients, two paired subsystem solves a step
. `KSP_TSCSP_ACCELERATION_CHEBYSHEV` - Chebyshev, with no inner products beside the convergence test
. `KSP_TSCSP_ACCELERATION_NONE`      - the stationary iteration
. `KSP_TSCSP_ACCELERATION_COCG`      - conjugate orthogonal CG on the first half step, one paired solve a step
- `KSP_TSCSP_ACCELERATION_AUTO`      - COCG where that works, and else an iteration that minimises the residual

  Level: intermediate

.seealso: `KSPTSCSP`, `KSPTSCSPSetAcceleration()`
E*/
typedef enum {
  KSP_TSCSP_ACCELERATION_CG,
  KSP_TSCSP_ACCELERATION_CHEBYSHEV,
  KSP_TSCSP_ACCELERATION_NONE,
  KSP_TSCSP_ACCELERATION_COCG,
  KSP_TSCSP_ACCELERATION_AUTO
} KSPTSCSPAcceleration;
TSCSP_EXTERN const char *const KSPTSCSPAccelerations[];

TSCSP_EXTERN PetscErrorCode TSCSPInitializePackage(void);
TSCSP_EXTERN PetscErrorCode TSCSPGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor);
TSCSP_EXTERN PetscErrorCode TSCSPGetConfiguration(const char *configuration[]);
TSCSP_EXTERN PetscErrorCode TSCSPCheckSolution(KSP ksp, PetscBool transpose, Vec b, Vec x, KSPConvergedReason *reason, PetscReal *residual);
TSCSP_EXTERN PetscErrorCode TSCSPEstimateSpectrum(KSP ksp, PetscReal *lowest, PetscReal *highest, PetscReal *rate);

TSCSP_EXTERN PetscErrorCode PCSplittingSetAlpha(PC pc, PetscReal alpha);
TSCSP_EXTERN PetscErrorCode PCSplittingGetAlpha(PC pc, PetscReal *alpha);
TSCSP_EXTERN PetscErrorCode PCSplittingSetOmega(PC pc, PetscReal omega);
TSCSP_EXTERN PetscErrorCode PCSplittingGetOmega(PC pc, PetscReal *omega);
TSCSP_EXTERN PetscErrorCode PCSplittingSetLayout(PC pc, PCSplittingLayout layout);
TSCSP_EXTERN PetscErrorCode PCSplittingGetLayout(PC pc, PCSplittingLayout *layout);
TSCSP_EXTERN PetscErrorCode PCSplittingSetForm(PC pc, PCSplittingForm form);
TSCSP_EXTERN PetscErrorCode PCSplittingGetForm(PC pc, PCSplittingForm *form);
TSCSP_EXTERN PetscErrorCode PCSplittingSetIS(PC pc, IS real, IS imaginary);
TSCSP_EXTERN PetscErrorCode PCSplittingSetMatrices(PC pc, Mat W, Mat T);
TSCSP_EXTERN PetscErrorCode PCSplittingSetV(PC pc, Mat V);
TSCSP_EXTERN PetscErrorCode PCSplittingSetSubsystemMatrix(PC pc, Mat H);
TSCSP_EXTERN PetscErrorCode PCSplittingSetDiscreteGradient(PC pc, Mat G);
TSCSP_EXTERN PetscErrorCode PCSplittingSetInterpolation(PC pc, Mat Pi);
TSCSP_EXTERN PetscErrorCode PCSplittingSetEdges(PC pc, IS edges);
TSCSP_EXTERN PetscErrorCode PCSplittingGetRecoveredGradient(PC pc, Mat *G, Mat *Pi);
TSCSP_EXTERN PetscErrorCode PCSplittingShareAnalysis(PC pc, PC source);
TSCSP_EXTERN PetscErrorCode PCSplittingSetEliminateMultipliers(PC pc, PetscBool flag);
TSCSP_EXTERN PetscErrorCode PCSplittingSetStage(PC pc, PCSplittingStage stage);
TSCSP_EXTERN PetscErrorCode PCSplittingSetFactorLimit(PC pc, PetscInt limit);
TSCSP_EXTERN PetscErrorCode PCSplittingSetMemoryBudget(PC pc, PetscReal megabytes);
TSCSP_EXTERN PetscErrorCode PCSplittingSetFallback(PC pc, PetscBool flag);
TSCSP_EXTERN PetscErrorCode PCSplittingGetFallback(PC pc, PetscBool *flag);
TSCSP_EXTERN PetscErrorCode PCSplittingSetTrueResidual(PC pc, PetscBool flag);
TSCSP_EXTERN PetscErrorCode PCSplittingSetErrorProbe(PC pc, PetscBool flag);
TSCSP_EXTERN PetscErrorCode PCSplittingSetComponentwise(PC pc, PetscBool flag);
TSCSP_EXTERN PetscErrorCode PCSplittingGetErrorEstimate(PC pc, PetscReal *error);
TSCSP_EXTERN PetscErrorCode PCSplittingSetApplyOnce(PC pc, PetscBool flag);
TSCSP_EXTERN PetscErrorCode PCSplittingSetReuse(PC pc, PetscBool flag);
TSCSP_EXTERN PetscErrorCode PCSplittingGetReuse(PC pc, PetscBool *flag);
TSCSP_EXTERN PetscErrorCode PCSplittingSetReuseVectors(PC pc, PetscInt count);
TSCSP_EXTERN PetscErrorCode PCSplittingGetReuseVectors(PC pc, PetscInt *limit, PetscInt *count);
TSCSP_EXTERN PetscErrorCode PCSplittingGetSubKSP(PC pc, PetscInt index, KSP *ksp);
TSCSP_EXTERN PetscErrorCode PCSplittingGetSubsystemCount(PC pc, PetscInt *count);
TSCSP_EXTERN PetscErrorCode PCSplittingGetSetUpCount(PC pc, PetscInt *count);
TSCSP_EXTERN PetscErrorCode PCSplittingGetDescription(PC pc, const char *description[]);

TSCSP_EXTERN PetscErrorCode PCPairAMGSetPairings(PC pc, PetscInt pairings);
TSCSP_EXTERN PetscErrorCode PCPairAMGSetSweeps(PC pc, PetscInt sweeps);
TSCSP_EXTERN PetscErrorCode PCPairAMGSetAggressiveLevels(PC pc, PetscInt levels);
TSCSP_EXTERN PetscErrorCode PCPairAMGSetThreshold(PC pc, PetscReal threshold);
TSCSP_EXTERN PetscErrorCode PCPairAMGSetInterpolationSize(PC pc, PetscInt entries);

TSCSP_EXTERN PetscErrorCode KSPTSCSPSetAcceleration(KSP ksp, KSPTSCSPAcceleration acceleration);
TSCSP_EXTERN PetscErrorCode KSPTSCSPGetAcceleration(KSP ksp, KSPTSCSPAcceleration *acceleration);

#endif
