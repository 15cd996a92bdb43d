#include <tscsp.h>
#include "subsolve/pairamg/pairamg.h"
#include "events.h"
#include "failure.h"
#include "subsolve/pairamg/hierarchy.h"
#include "subsolve/pairamg/hubs.h"
#include "subsolve/paired.h"
#include <petsc/private/pcimpl.h>

#define SPARSE_ROW          10   /* entries */
#define STRETCHED_THRESHOLD 0.7  /* on stretched elements the weak directions have entries of up to half the strong ones */
#define THIN_RANKS          0.05 /* the share of remote entries from which aggressive coarsening, poor at the ranks' borders, is left out */

typedef struct {
  HierarchySettings wanted, used; /* a negative value in wanted leaves the choice to us */
  Hierarchy         hierarchy;
  Hubs              hubs;
  PetscBool         triesHarder;
} PC_PairAMG;

static PetscErrorCode ChooseSettings(PC_PairAMG *amg, const Pattern *pattern)
{
  const HierarchySettings *wanted     = &amg->wanted;
  PetscReal                entries[2] = {(PetscReal)PatternLength(pattern) + pattern->start[pattern->rows->n], pattern->remoteCount};

  PetscFunctionBegin;
  PetscCall(ReduceSum(pattern->rows->comm, 2, entries));
  /* On a sparse stencil the gentler coarsening costs little, and its cycle contracts twice as well */
  amg->used.paths             = entries[0] < SPARSE_ROW * (PetscReal)pattern->rows->N ? 2 : 1;
  amg->used.sweeps            = wanted->sweeps > 0 ? wanted->sweeps : 1;
  amg->used.aggressiveLevels  = wanted->aggressiveLevels >= 0 ? wanted->aggressiveLevels : !amg->triesHarder && entries[1] < THIN_RANKS * entries[0];
  amg->used.interpolationSize = wanted->interpolationSize >= 0 ? wanted->interpolationSize : 4;
  amg->used.threshold         = wanted->threshold >= 0 ? wanted->threshold : amg->triesHarder ? STRETCHED_THRESHOLD : 0.25;
  amg->triesHarder            = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_PairAMG(PC pc)
{
  PC_PairAMG *amg = (PC_PairAMG *)pc->data;

  PetscFunctionBegin;
  PetscCall(HierarchyDestroy(&amg->hierarchy));
  PetscCall(HubsDestroy(&amg->hubs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_PairAMG(PC pc)
{
  PC_PairAMG *amg = (PC_PairAMG *)pc->data;
  SymMatrix   H;
  PetscInt    blockSize = 1;

  PetscFunctionBegin;
  PetscCall(MatPairedGetMatrix(pc->pmat, (PetscObject)pc, &H, &blockSize));
  PetscCall(PetscLogEventBegin(PairAMG_SetUp, pc, 0, 0, 0));
  PetscCall(PCReset_PairAMG(pc));
  PetscCall(ChooseSettings(amg, H.pattern));
#if defined(TSCSP_HAVE_HYPRE)
  SymMatrix mesh;

  PetscCall(HubsFind(H, &amg->hubs, &mesh));
  PetscCall(HierarchyCreate(mesh.pattern ? mesh : H, blockSize, &amg->used, &amg->hierarchy));
  PetscCall(SymMatrixDestroy(&mesh));
  if (!amg->hierarchy.broken) PetscCall(HubsExtend(H, HierarchyCycle, &amg->hierarchy, &amg->hubs));
#else
  CheckFor(pc, PETSC_FALSE, PETSC_ERR_SUP,
           "pairamg needs hypre, and this plugin was built without. Use -pc_type gamg, or install hypre and build the plugin again");
#endif
  pc->failedreason = amg->hierarchy.broken ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  PetscCall(PetscLogEventEnd(PairAMG_SetUp, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PC_PairAMG *PairAMGOf(PC pc)
{
  return pc->ops->setup == PCSetUp_PairAMG ? (PC_PairAMG *)pc->data : NULL;
}

PetscBool PCPairAMGCanTryHarder(PC pc)
{
  const PC_PairAMG *amg = PairAMGOf(pc);

  return (PetscBool)(amg && (amg->wanted.threshold < 0 || (amg->wanted.aggressiveLevels < 0 && amg->used.aggressiveLevels > 0)));
}

void PCPairAMGTryHarder(PC pc)
{
  if (PairAMGOf(pc)) PairAMGOf(pc)->triesHarder = PETSC_TRUE;
}

CoarseFindings PCPairAMGGetFindings(PC pc)
{
  return PairAMGOf(pc) ? PairAMGOf(pc)->hierarchy.findings : (CoarseFindings){0};
}

static PetscErrorCode CycleLogged(void *context, Block b, Block x)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PairAMG_Cycle, 0, 0, 0, 0));
  PetscCall(HierarchyCycle(&((PC_PairAMG *)context)->hierarchy, b, x));
  PetscCall(HubsCorrect(&((PC_PairAMG *)context)->hubs, b, x));
  PetscCall(PetscLogEventEnd(PairAMG_Cycle, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_PairAMG(PC pc, Vec b, Vec x)
{
  return VecApplyToPairs(CycleLogged, pc->data, b, x);
}

static PetscErrorCode PCMatApply_PairAMG(PC pc, Mat B, Mat X)
{
  return MatApplyToPairs(CycleLogged, pc->data, B, X);
}

static PetscErrorCode PCDestroy_PairAMG(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_PairAMG(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_PairAMG(PC pc, OptionItems PetscOptionsObject)
{
  HierarchySettings s = ((PC_PairAMG *)pc->data)->wanted;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Paired multigrid options (-1 leaves the choice to the plugin)");
  PetscCall(PetscOptionsInt("-pc_pairamg_sweeps", "Gauss-Seidel sweeps on the way down, and on the way up", "PCPairAMGSetSweeps", s.sweeps, &s.sweeps, NULL));
  PetscCall(
      PetscOptionsInt("-pc_pairamg_agg_nl", "Levels of aggressive coarsening", "PCPairAMGSetAggressiveLevels", s.aggressiveLevels, &s.aggressiveLevels, NULL));
  PetscCall(PetscOptionsReal("-pc_pairamg_threshold", "Threshold of a strong connection", "PCPairAMGSetThreshold", s.threshold, &s.threshold, NULL));
  PetscCall(PetscOptionsInt("-pc_pairamg_P_max", "Most entries in a row of the interpolation (0: any)", "PCPairAMGSetInterpolationSize", s.interpolationSize,
                            &s.interpolationSize, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCPairAMGSetSweeps(pc, s.sweeps));
  PetscCall(PCPairAMGSetAggressiveLevels(pc, s.aggressiveLevels));
  PetscCall(PCPairAMGSetThreshold(pc, s.threshold));
  PetscCall(PCPairAMGSetInterpolationSize(pc, s.interpolationSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_PairAMG(PC pc, PetscViewer viewer)
{
  const PC_PairAMG *amg = (PC_PairAMG *)pc->data;
  const Hierarchy  *h   = &amg->hierarchy;
  PetscBool         ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || !h->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  V-cycle on (re, im) pairs; hierarchy by BoomerAMG, operator complexity %.2f\n", (double)h->findings.complexity));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  threshold %g, %" PetscInt_FMT " aggressive levels, P_max %" PetscInt_FMT "\n", (double)amg->used.threshold,
                                   amg->used.aggressiveLevels, amg->used.interpolationSize));
  if (amg->hubs.size) PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " dense rows are kept out of the levels\n", amg->hubs.size));
  for (PetscInt l = 0; l < h->count; l++) {
    if (l == h->count - 1 && h->inverse)
      PetscCall(PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ": %" PetscInt_FMT " rows, inverted\n", l, h->levels[l].globalSize));
    else
      PetscCall(PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ": %" PetscInt_FMT " rows, %" PetscInt_FMT " sweeps each way\n", l,
                                       h->levels[l].globalSize, h->levels[l].sweeps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As PETSc's setters do, ours ignore a PC of another type: its settings go to *ignored. */
static HierarchySettings *Wanted(PC pc, HierarchySettings *ignored)
{
  return PairAMGOf(pc) ? &PairAMGOf(pc)->wanted : ignored;
}

/*@
  PCPairAMGSetSweeps - Sets the Gauss-Seidel sweeps on the way down, and as many on the way up, of `PCPAIRAMG`

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner
- sweeps - at least 1, or `PETSC_DECIDE`

  Options Database Key:
. -splitting_pc_pairamg_sweeps <n> - the sweeps

  Level: intermediate

.seealso: `PCPAIRAMG`
@*/
PetscErrorCode PCPairAMGSetSweeps(PC pc, PetscInt sweeps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(sweeps != 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The cycle needs at least one sweep. Give a positive number, or leave the option out");
  Wanted(pc, &(HierarchySettings){0})->sweeps = sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCPairAMGSetAggressiveLevels - Sets how many of the finest levels of `PCPAIRAMG` are coarsened aggressively

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner
- levels - their number, or `PETSC_DECIDE`; more make the set-up and the cycle cheaper, and the cycle weaker

  Options Database Key:
. -splitting_pc_pairamg_agg_nl <n> - the levels

  Level: intermediate

.seealso: `PCPAIRAMG`
@*/
PetscErrorCode PCPairAMGSetAggressiveLevels(PC pc, PetscInt levels)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  Wanted(pc, &(HierarchySettings){0})->aggressiveLevels = levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCPairAMGSetThreshold - Sets BoomerAMG's threshold of a strong connection in `PCPAIRAMG`

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- threshold - from 0 to 1, or `PETSC_DECIDE`

  Options Database Key:
. -splitting_pc_pairamg_threshold <t> - the threshold

  Level: intermediate

.seealso: `PCPAIRAMG`
@*/
PetscErrorCode PCPairAMGSetThreshold(PC pc, PetscReal threshold)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(threshold <= 1, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The threshold is %g. Give one from 0 to 1, or leave the option out",
             (double)threshold);
  Wanted(pc, &(HierarchySettings){0})->threshold = threshold;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCPairAMGSetInterpolationSize - Sets the most entries in a row of the interpolations of `PCPAIRAMG`

  Logically Collective

  Input Parameters:
+ pc      - the preconditioner
- entries - their number, 0 for no limit, or `PETSC_DECIDE`

  Options Database Key:
. -splitting_pc_pairamg_P_max <n> - the entries

  Level: intermediate

.seealso: `PCPAIRAMG`
@*/
PetscErrorCode PCPairAMGSetInterpolationSize(PC pc, PetscInt entries)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  Wanted(pc, &(HierarchySettings){0})->interpolationSize = entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCPAIRAMG - Algebraic multigrid for the real subsystems of `PCTSCSP` and its family, on both parts of a vector at once

  Options Database Key:
. -splitting_pc_type pairamg - select it

  Level: intermediate

  Note:
  hypre's BoomerAMG builds the hierarchy. The cycle is a fixed symmetric operator, positive definite if the matrix is.

.seealso: `PCTSCSP`, `PCPairAMGSetSweeps()`, `PCPairAMGSetAggressiveLevels()`, `PCPairAMGSetThreshold()`, `PCPairAMGSetInterpolationSize()`
M*/
PetscErrorCode PCCreate_PairAMG(PC pc)
{
  PC_PairAMG *amg;

  PetscFunctionBegin;
  PetscCall(PetscNew(&amg));
  amg->wanted             = (HierarchySettings){PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE};
  pc->data                = amg;
  pc->ops->setup          = PCSetUp_PairAMG;
  pc->ops->apply          = PCApply_PairAMG;
  pc->ops->applytranspose = PCApply_PairAMG;
  pc->ops->matapply       = PCMatApply_PairAMG;
  pc->ops->reset          = PCReset_PairAMG;
  pc->ops->destroy        = PCDestroy_PairAMG;
  pc->ops->setfromoptions = PCSetFromOptions_PairAMG;
  pc->ops->view           = PCView_PairAMG;
  PetscFunctionReturn(PETSC_SUCCESS);
}
