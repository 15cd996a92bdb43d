/* The functions that the family shares. As with PETSc's own, a setter ignores a PC of another type. */
#include "pc/view.h"
#include "subsolve/hypre/pchypre.h"
#include <petsc/private/pcimpl.h>

static Splitting *PCGetSplitting(PC pc)
{
  PC_Splitting *family = PCGetFamily(pc);

  return family ? &family->splitting : NULL;
}

#define SPLITTING_OR_RETURN(pc, s)                                                                                                                             \
  do {                                                                                                                                                         \
    PetscValidHeaderSpecific(pc, PC_CLASSID, 1);                                                                                                               \
    (s) = PCGetSplitting(pc);                                                                                                                                  \
    if (!(s)) PetscFunctionReturn(PETSC_SUCCESS);                                                                                                              \
  } while (0)

#define SPLITTING_OR_ERROR(pc, s)                                                                                                                              \
  do {                                                                                                                                                         \
    PetscValidHeaderSpecific(pc, PC_CLASSID, 1);                                                                                                               \
    (s) = PCGetSplitting(pc);                                                                                                                                  \
    PetscCheck(s, PetscObjectComm((PetscObject)(pc)), PETSC_ERR_ARG_WRONG,                                                                                     \
               "The PC, of type %s, is not a splitting preconditioner. Call PCSetType() or PCSetFromOptions() first",                                          \
               ((PetscObject)(pc))->type_name ? ((PetscObject)(pc))->type_name : "unset");                                                                     \
  } while (0)

static PetscErrorCode SetParameter(Splitting *s, const char name[], PetscReal value, PetscReal *given)
{
  PetscFunctionBegin;
  CheckFor(s->pc, value > 0 && value < PETSC_INFINITY, PETSC_ERR_ARG_OUTOFRANGE,
           "%s must be positive and finite, not %g. Leave out -pc_%s_%s to have it chosen", name, (double)value, s->choices.method->name, name);
  if (value != *given) FamilyOutdate(PCGetFamily(s->pc));
  *given = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL before the set-up, and with a direct solver */
static const Scheme *SchemeOf(const Splitting *s)
{
  return s->route.solver ? s->route.solver->scheme : NULL;
}

/*@
  PCSplittingSetAlpha - Sets the parameter of a splitting preconditioner

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- alpha - positive and finite

  Options Database Key:
. -pc_<type>_alpha <a> - the value

  Level: intermediate

  Note:
  If it is never set, it is chosen to suit the outer method.

.seealso: `PCTSCSP`, `PCSplittingGetAlpha()`
@*/
PetscErrorCode PCSplittingSetAlpha(PC pc, PetscReal alpha)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCall(SetParameter(s, "alpha", alpha, &s->choices.alpha));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetAlpha - Gets the parameter of a splitting preconditioner

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. alpha - the value that was given, else the one in use, else 1

  Level: intermediate

  Note:
  The value for a stationary method is chosen when its solve starts, or by `TSCSPEstimateSpectrum()`.

.seealso: `PCTSCSP`, `PCSplittingSetAlpha()`
@*/
PetscErrorCode PCSplittingGetAlpha(PC pc, PetscReal *alpha)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *alpha = s->choices.alpha > 0 ? s->choices.alpha : SchemeOf(s) ? SchemeOf(s)->alpha : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetOmega - Sets the rotation of `PCPGSOR`

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- omega - positive and finite

  Options Database Key:
. -pc_pgsor_omega <w> - the value

  Level: intermediate

  Note:
  If it is never set, it is chosen to suit the outer method.

.seealso: `PCTSCSP`, `PCSplittingGetOmega()`
@*/
PetscErrorCode PCSplittingSetOmega(PC pc, PetscReal omega)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCall(SetParameter(s, "omega", omega, &s->choices.omega));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetOmega - Gets the rotation of `PCPGSOR`

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. omega - the value that was given, else the one in use, else 1

  Level: intermediate

  Note:
  The value for a stationary method is chosen when its solve starts.

.seealso: `PCTSCSP`, `PCSplittingSetOmega()`
@*/
PetscErrorCode PCSplittingGetOmega(PC pc, PetscReal *omega)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *omega = s->choices.omega > 0 ? s->choices.omega : SchemeOf(s) ? SchemeOf(s)->omega : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetLayout - Sets where the real and the imaginary parts sit in a real matrix

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner
- layout - the layout; by default it is found from the matrix

  Options Database Key:
. -pc_splitting_layout <name> - the layout

  Level: intermediate

  Note:
  A matrix that contradicts it is an error. A complex PETSc ignores it.

.seealso: `PCTSCSP`, `PCSplittingLayout`, `PCSplittingGetLayout()`
@*/
PetscErrorCode PCSplittingSetLayout(PC pc, PCSplittingLayout layout)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCheck((unsigned)layout <= PC_SPLITTING_LAYOUT_NODE_HALVES, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PCSplittingLayout",
             (int)layout);
  if (PetscDefined(USE_COMPLEX) || layout == s->choices.input.layout) PetscFunctionReturn(PETSC_SUCCESS);
  s->choices.input.layout = layout;
  FamilyOutdate(PCGetFamily(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetLayout - Gets where the real and the imaginary parts sit in a real matrix

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. layout - the one that was found, or before the set-up the one that was set

  Level: intermediate

.seealso: `PCTSCSP`, `PCSplittingLayout`, `PCSplittingSetLayout()`
@*/
PetscErrorCode PCSplittingGetLayout(PC pc, PCSplittingLayout *layout)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *layout = pc->setupcalled && s->problem.normal.pairing ? s->problem.normal.pairing->layout : s->choices.input.layout;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetForm - Sets the block form of a real matrix

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- form - the form; by default it is found from the matrix

  Options Database Key:
. -pc_splitting_form <name> - the form

  Level: intermediate

  Note:
  A matrix that contradicts it is an error. A complex PETSc ignores it.

.seealso: `PCTSCSP`, `PCSplittingForm`, `PCSplittingGetForm()`
@*/
PetscErrorCode PCSplittingSetForm(PC pc, PCSplittingForm form)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCheck((unsigned)form <= PC_SPLITTING_FORM_NEGATED_COLUMN, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PCSplittingForm",
             (int)form);
  if (PetscDefined(USE_COMPLEX) || form == s->choices.input.form) PetscFunctionReturn(PETSC_SUCCESS);
  s->choices.input.form = form;
  FamilyOutdate(PCGetFamily(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetForm - Gets the block form of a real matrix

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. form - the one that was found, or before the set-up the one that was set

  Level: intermediate

.seealso: `PCTSCSP`, `PCSplittingForm`, `PCSplittingSetForm()`
@*/
PetscErrorCode PCSplittingGetForm(PC pc, PCSplittingForm *form)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *form = pc->setupcalled && s->problem.normal.pairing ? s->problem.normal.form : s->choices.input.form;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetIS - Names the rows of a real matrix that hold the real and the imaginary parts

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
. real      - the global rows of the real parts, in any order
- imaginary - those of the imaginary parts, in the same order

  Level: intermediate

  Note:
  Together they name every row once.

.seealso: `PCTSCSP`, `PCSplittingSetLayout()`
@*/
PetscErrorCode PCSplittingSetIS(PC pc, IS real, IS imaginary)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCheck(real && imaginary, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_NULL, "An index set is NULL. Give both the real and the imaginary rows");
  PetscCall(FamilyReplace((PetscObject)real, (PetscObject *)&s->choices.input.parts[0]));
  PetscCall(FamilyReplace((PetscObject)imaginary, (PetscObject *)&s->choices.input.parts[1]));
  s->choices.input.layout = PC_SPLITTING_LAYOUT_IS;
  FamilyOutdate(PCGetFamily(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetMatrices - Gives W and T directly, for an operator without entries or in place of its own

  Logically Collective

  Input Parameters:
+ pc - the preconditioner
. W  - the real part, or `NULL` for zero
- T  - the imaginary part, or `NULL` for zero

  Level: intermediate

  Note:
  Both are assembled, symmetric and real in value, with one row for each complex unknown. They are read at every set-up;
  call this again if they change while the operator does not. Two `NULL` go back to reading the operator.

.seealso: `PCTSCSP`, `PCSplittingSetSubsystemMatrix()`
@*/
PetscErrorCode PCSplittingSetMatrices(PC pc, Mat W, Mat T)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCall(FamilyReplace((PetscObject)W, (PetscObject *)&s->choices.input.W));
  PetscCall(FamilyReplace((PetscObject)T, (PetscObject *)&s->choices.input.T));
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetV - Sets the matrix V of `PCPMHSS`

  Logically Collective

  Input Parameters:
+ pc - the preconditioner
- V  - symmetric positive definite, with one row for each complex unknown; `NULL` stands for W

  Level: advanced

.seealso: `PCTSCSP`, `PCPMHSS`
@*/
PetscErrorCode PCSplittingSetV(PC pc, Mat V)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCall(FamilyReplace((PetscObject)V, (PetscObject *)&s->choices.V));
  FamilyOutdate(PCGetFamily(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetSubsystemMatrix - Gives a stand-in for the matrix of every subsystem, which by default is W + T

  Logically Collective

  Input Parameters:
+ pc - the preconditioner
- H  - symmetric positive definite, with one row for each complex unknown, or `NULL` for none

  Level: advanced

  Note:
  The operator may then be matrix-free. A Pmat set on the `KSP` of `PCKSPGetKSP()` does the same.

.seealso: `PCTSCSP`, `PCSplittingSetMatrices()`
@*/
PetscErrorCode PCSplittingSetSubsystemMatrix(PC pc, Mat H)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCall(FamilyReplace((PetscObject)H, (PetscObject *)&s->choices.standIn));
  FamilyOutdate(PCGetFamily(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetEliminateMultipliers - Sets whether Lagrange multipliers that only pin or tie unknowns are eliminated

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_TRUE`, the default; else they go to the border, or if they are too many to a direct solver

  Options Database Key:
. -pc_splitting_eliminate_multipliers <bool> - the flag

  Level: advanced

.seealso: `PCTSCSP`, `PCSplittingSetStage()`
@*/
PetscErrorCode PCSplittingSetEliminateMultipliers(PC pc, PetscBool flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  if (flag == s->choices.input.keepsMultipliers) FamilyOutdate(PCGetFamily(pc));
  s->choices.input.keepsMultipliers = (PetscBool)!flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetStage - Names the solver that `PCTSCSP` is to use, in place of the choice of its route

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- stage - the solver, or `PC_SPLITTING_STAGE_AUTO`

  Options Database Key:
. -pc_splitting_stage <auto,diagonal,phase,stand_in,single_subsystem,low_rank,single,ldlt> - the stage

  Level: intermediate

  Note:
  A named stage is never replaced, however slow it is. The set-up fails if it cannot take the matrix, or if another method, an alpha, an
  acceleration or a subsystem solver is named too.

.seealso: `PCTSCSP`, `PCSplittingStage`, `PCSplittingSetFallback()`
@*/
PetscErrorCode PCSplittingSetStage(PC pc, PCSplittingStage stage)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PetscCheck((unsigned)stage <= PC_SPLITTING_STAGE_LDLT, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PCSplittingStage",
             (int)stage);
  if (stage != s->choices.stage) FamilyOutdate(PCGetFamily(pc));
  s->choices.stage = stage;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetFactorLimit - Sets the size up to which the default subsystem solver factors without trying multigrid

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- limit - in complex unknowns, or `PETSC_DECIDE` for 4,000, and for a direct solver at once where the factors are thin

  Options Database Key:
. -pc_splitting_factor_limit <n> - the limit

  Level: advanced

.seealso: `PCTSCSP`, `PCSplittingGetSubKSP()`
@*/
PetscErrorCode PCSplittingSetFactorLimit(PC pc, PetscInt limit)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  if (limit != s->choices.factorLimit) FamilyOutdate(PCGetFamily(s->pc));
  s->choices.factorLimit = limit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetMemoryBudget - Sets the memory that a factorisation may take on each rank

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- megabytes - the budget, or 0 for the rank's share of what is free on its node and in its control group

  Options Database Key:
. -pc_splitting_memory_budget <megabytes> - the budget

  Level: intermediate

  Note:
  The limits of the process, such as that of `ulimit -v`, hold in either case.

.seealso: `PCTSCSP`, `PCSplittingSetFallback()`
@*/
PetscErrorCode PCSplittingSetMemoryBudget(PC pc, PetscReal megabytes)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  CheckFor(pc, megabytes >= 0, PETSC_ERR_ARG_OUTOFRANGE, "-pc_splitting_memory_budget is %g. Give megabytes, or 0 for what is free", (double)megabytes);
  if (MEGABYTE * megabytes != s->choices.memoryBudget) FamilyOutdate(PCGetFamily(s->pc));
  s->choices.memoryBudget = MEGABYTE * megabytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetFallback - Sets whether the default may end at a direct solver

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_TRUE` by default; `PETSC_FALSE` keeps to the splitting, and makes a matrix that it does not apply to an error

  Options Database Key:
. -pc_splitting_fallback <bool> - the flag

  Level: intermediate

  Note:
  Only `PCTSCSP` falls back, and only if no alpha, subsystem solver, acceleration or stationary iteration has been named.

.seealso: `PCTSCSP`, `PCSplittingGetFallback()`, `PCSplittingGetDescription()`
@*/
PetscErrorCode PCSplittingSetFallback(PC pc, PetscBool flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  if (flag != s->choices.fallback) FamilyOutdate(PCGetFamily(s->pc));
  s->choices.fallback = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetFallback - Gets whether the default may end at a direct solver

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. flag - the setting

  Level: intermediate

.seealso: `PCTSCSP`, `PCSplittingSetFallback()`
@*/
PetscErrorCode PCSplittingGetFallback(PC pc, PetscBool *flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *flag = s->choices.fallback;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetTrueResidual - Sets whether the outer `KSP` is made to test both the true and the preconditioned residual

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_TRUE` by default; `PETSC_FALSE` leaves the `KSP` as it is

  Options Database Key:
. -pc_splitting_true_residual <bool> - the flag

  Level: advanced

  Note:
  The solve goes on until both meet the tolerance, or are down to rounding. Settings of the `KSP` that were left open may change
  for one solve, and are put back. A convergence test of your own replaces this one, and `KSPTSCSP` ignores the flag.

.seealso: `PCTSCSP`, `KSPSetPCSide()`, `KSPSetNormType()`
@*/
PetscErrorCode PCSplittingSetTrueResidual(PC pc, PetscBool flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PCGetFamily(pc)->guest.trueResidual = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetErrorProbe - Sets whether a solve probes for errors that the preconditioner does not see

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_TRUE` by default

  Options Database Key:
. -pc_splitting_error_probe <bool> - the flag

  Level: advanced

  Note:
  The probe costs about half a solve, once for each operator, and is left out where the matrix shows it to be needless. Without it, a
  solve on a matrix with a high contrast or near a resonance may be called converged with an error far above its tolerance.

.seealso: `PCTSCSP`, `PCSplittingGetErrorEstimate()`, `PCSplittingSetTrueResidual()`
@*/
PetscErrorCode PCSplittingSetErrorProbe(PC pc, PetscBool flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PCGetFamily(pc)->guest.errorProbe = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetComponentwise - Sets whether a solve goes on beyond its tolerance until the small entries of the solution are right too

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - by default `PETSC_TRUE` under `KSPTSCSP` or `KSPPREONLY` with no tolerance given, and else `PETSC_FALSE`

  Options Database Key:
. -pc_splitting_componentwise <bool> - the flag

  Level: intermediate

  Note:
  The solve goes on until the componentwise backward error is 1e-6, or for 12 more digits at most. It never fails for that reason.

.seealso: `PCTSCSP`, `KSPTSCSP`, `KSPSetTolerances()`
@*/
PetscErrorCode PCSplittingSetComponentwise(PC pc, PetscBool flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PCGetFamily(pc)->guest.componentwise = PetscBoolToBool3(flag);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetErrorEstimate - Gets the estimated error of the last solve

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. error - the 2-norm of the error over that of the solution, for the worst column; negative if the solve has not converged by the plugin's own test

  Level: intermediate

  Note:
  It is an estimate and no bound. It leaves out a null space, and what the rounding of the matrix's entries does to the solution.

.seealso: `PCTSCSP`, `KSPTSCSP`, `PCSplittingSetErrorProbe()`, `PCSplittingGetDescription()`
@*/
PetscErrorCode PCSplittingGetErrorEstimate(PC pc, PetscReal *error)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *error = s->error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetRecoveredGradient - Gets the discrete gradient and the interpolation that the set-up has recovered from a curl-curl matrix

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameters:
+ G  - the gradient, with a row for each complex unknown, or `NULL` if none was recovered
- Pi - the interpolation, with three columns for each of `G`, or `NULL` likewise

  Level: advanced

  Notes:
  Either argument may be `NULL`. The matrices belong to `pc`, and its next set-up may destroy them. Call `PetscObjectReference()` to keep them.
  Another solver for the same mesh takes them by `PCSplittingSetDiscreteGradient()` and `PCSplittingSetInterpolation()`, and is spared the recovery.

  The vertices come in no particular order, and the interpolation is that of an equivalent mesh, since the matrix holds no coordinates.

.seealso: `PCTSCSP`, `PCPAIRAMS`, `PCSplittingSetDiscreteGradient()`, `PCSplittingSetInterpolation()`
@*/
PetscErrorCode PCSplittingGetRecoveredGradient(PC pc, Mat *G, Mat *Pi)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  if (G) *G = s->problem.recovered.gradient;
  if (Pi) *Pi = s->problem.recovered.interpolation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingShareAnalysis - Offers the preconditioner what another has found in the nonzero pattern of its matrix

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner, before its first set-up
- source - one of the family on the same communicator, which has been set up, or has been offered an analysis itself

  Level: advanced

  Notes:
  The two then share the pattern of W and T, the ordering and the forecast of its factor, and a gradient that was recovered from the matrix.
  They may be destroyed in any order.

  A wrong offer does no harm. It is dropped if the matrix of `pc` has another pattern, and a gradient is recovered anew if it does not fit the values.

.seealso: `PCTSCSP`, `PCSplittingGetRecoveredGradient()`
@*/
PetscErrorCode PCSplittingShareAnalysis(PC pc, PC source)
{
  Splitting  *s, *other;
  PetscMPIInt relation;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  SPLITTING_OR_ERROR(source, other);
  PetscCallMPI(MPI_Comm_compare(PetscObjectComm((PetscObject)pc), PetscObjectComm((PetscObject)source), &relation));
  CheckFor(pc, relation == MPI_IDENT, PETSC_ERR_ARG_NOTSAMECOMM, "Only preconditioners on one communicator can share an analysis. Create both on the same");
  PetscCall(ProblemShareAnalysis(&s->problem, &other->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetApplyOnce - Makes `KSPPREONLY` apply the preconditioner once, in place of solving the system

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_FALSE` by default

  Options Database Key:
. -pc_splitting_apply_once <bool> - the flag

  Level: intermediate

  Note:
  By default the preconditioner stands in for a direct solver under `KSPPREONLY`, and solves the system, unless `PCGetKSPNestLevel()`
  shows it to be part of another. Set the flag where one application is enough, as in a block of `PCFIELDSPLIT`.

.seealso: `PCTSCSP`, `KSPPREONLY`, `KSPTSCSP`
@*/
PetscErrorCode PCSplittingSetApplyOnce(PC pc, PetscBool flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  PCGetFamily(pc)->preonly.applyOnce = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetReuse - Starts each solve of a sweep from the earlier ones, and keeps the solvers until new ones would pay

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_FALSE` by default

  Options Database Key:
. -pc_splitting_reuse <bool> - the flag

  Level: intermediate

  Note:
  A solve whose start meets the stopping test takes no iteration and no set-up. Unlike with `KSPSetReusePreconditioner()`, the
  solvers are renewed when they have become slow. Turning it off drops what has been learnt.

.seealso: `PCTSCSP`, `PCSplittingGetReuse()`, `PCSplittingSetReuseVectors()`, `PCSplittingGetSetUpCount()`
@*/
PetscErrorCode PCSplittingSetReuse(PC pc, PetscBool flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  s->sweep.enabled = flag;
  if (!flag) PetscCall(SweepReset(&s->sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetReuse - Gets whether earlier solves and solvers are kept when the operator changes

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. flag - the setting

  Level: intermediate

.seealso: `PCTSCSP`, `PCSplittingSetReuse()`
@*/
PetscErrorCode PCSplittingGetReuse(PC pc, PetscBool *flag)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *flag = s->sweep.enabled;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetReuseVectors - Limits the basis that `PCSplittingSetReuse()` keeps from earlier solves

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- count - the most real vectors, each with one entry for a complex unknown; 0 for no basis, and `PETSC_DECIDE` for the default of 128

  Options Database Key:
. -pc_splitting_reuse_vectors <count> - the limit

  Level: intermediate

  Note:
  The basis also keeps a copy of the operator for each fixed matrix that the operators are made of: at most 6, and at most one for 4 vectors.
  A lower limit drops what has been learnt.

.seealso: `PCTSCSP`, `PCSplittingSetReuse()`, `PCSplittingGetReuseVectors()`
@*/
PetscErrorCode PCSplittingSetReuseVectors(PC pc, PetscInt count)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_RETURN(pc, s);
  if (count == PETSC_DECIDE) count = DEFAULT_REUSE_VECTORS;
  CheckFor(pc, count >= 0, PETSC_ERR_ARG_OUTOFRANGE, "-pc_splitting_reuse_vectors is %" PetscInt_FMT ". Give a number of vectors, or 0 for none", count);
  if (count < s->sweep.basis.most) PetscCall(SweepReset(&s->sweep));
  s->sweep.basis.most = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetReuseVectors - Gets the limit on the basis of a sweep, and its present size

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameters:
+ limit - the most real vectors, or `NULL`
- count - how many it has now, or `NULL`

  Level: intermediate

.seealso: `PCTSCSP`, `PCSplittingSetReuseVectors()`
@*/
PetscErrorCode PCSplittingGetReuseVectors(PC pc, PetscInt *limit, PetscInt *count)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  if (limit) *limit = s->sweep.basis.most;
  if (count) *count = ReducedSize(&s->sweep.basis);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetSubKSP - Gets the nested `KSP` of a real subsystem, before or after the set-up

  Collective

  Input Parameters:
+ pc    - the preconditioner
- index - 0 for the subsystem that is solved first, 1 for the second

  Output Parameter:
. ksp - the solver, which the `PC` owns

  Level: advanced

.seealso: `PCTSCSP`, `PCSplittingGetSubsystemCount()`, `PCKSPGetKSP()`
@*/
PetscErrorCode PCSplittingGetSubKSP(PC pc, PetscInt index, KSP *ksp)
{
  Splitting *s;
  Subsolve  *sub;
  PC         nested;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  PetscCheck(index >= 0 && index < MOST_SUBSYSTEMS, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no subsystem %" PetscInt_FMT ". Give 0 or 1", index);
  sub = &s->nested[index];
  PetscCall(SubsolveCreate(&s->failure, (int)index, sub));
  /* The program may now call PCSetType(..., PCHYPRE) on it */
  PetscCall(KSPGetPC(sub->ksp, &nested));
  PetscCall(PairedHypreOffer(nested));
  PCGetFamily(pc)->offers++;
  sub->isHandedOut = PETSC_TRUE;
  *ksp             = sub->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetSubsystemCount - Gets the number of real subsystems in use

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. count - 1 or 2; 0 before the set-up, and with a direct solver

  Level: advanced

.seealso: `PCTSCSP`, `PCSplittingGetSubKSP()`
@*/
PetscErrorCode PCSplittingGetSubsystemCount(PC pc, PetscInt *count)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *count = SolverCountSubsystems(s->route.solver);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetSetUpCount - Gets how often a subsystem solver or a direct solver has been set up

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. count - since the `PC` got its type

  Level: advanced

.seealso: `PCTSCSP`, `PCSplittingSetReuse()`
@*/
PetscErrorCode PCSplittingGetSetUpCount(PC pc, PetscInt *count)
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  *count = s->route.task.setUps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingGetDescription - Gets what was found in the matrix, what was chosen and why, as `PCView()` shows it

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. description - lines of text, valid until the next call on this `PC`

  Level: intermediate

.seealso: `PCTSCSP`, `PCView()`
@*/
PetscErrorCode PCSplittingGetDescription(PC pc, const char *description[])
{
  Splitting *s;

  PetscFunctionBegin;
  SPLITTING_OR_ERROR(pc, s);
  PetscCall(FamilyDescribe(PCGetFamily(pc)));
  *description = PCGetFamily(pc)->description;
  PetscFunctionReturn(PETSC_SUCCESS);
}
