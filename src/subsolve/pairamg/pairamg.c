#include <tscsp.h>
#include "subsolve/pairamg/pairamg.h"
#include "events.h"
#include "failure.h"
#include "subsolve/pairamg/hubs.h"
#include "subsolve/paired.h"
#include <petsc/private/pcimpl.h>

#define STRETCHED_THRESHOLD 0.7 /* on stretched elements the weak directions have entries of up to half the strong ones */
#define MOST_PAIRINGS       5
#define TRANSLATIONS        3 /* at most; the further unknowns of a shell are rotations */

/* A negative value leaves the choice to us */
typedef struct {
  PetscInt   sweeps;
  Coarsening coarsening;
} Settings;

typedef struct {
  PairedCycle          cycle;
  Settings             wanted;
  Coarsening           used;
  Aggregates           aggregates; /* they outlive a set-up */
  Hierarchy            hierarchy;
  Hubs                 hubs;
  PetscBool            triesHarder;
  const SubsolveHints *hints;
  PetscInt             modeCount; /* that the levels hold; zero for those of BoomerAMG */
} PC_PairAMG;

static PetscBool TunesBoomer(Coarsening c)
{
  return (PetscBool)(c.aggressiveLevels >= 0 || c.interpolationSize >= 0 || c.threshold >= 0);
}

/* Who tunes BoomerAMG's hierarchy gets it on every level, unless they ask for aggregates too */
static Coarsening Request(const PC_PairAMG *amg)
{
  Coarsening      c     = amg->wanted.coarsening;
  const PetscBool tuned = (PetscBool)(amg->wanted.sweeps > 0 || TunesBoomer(c));

  if (c.pairings < 0 && (tuned || amg->triesHarder)) c.pairings = 0;
  if (amg->triesHarder && c.aggressiveLevels < 0) c.aggressiveLevels = 0;
  if (amg->triesHarder && c.threshold < 0) c.threshold = STRETCHED_THRESHOLD;
  return c;
}

static PetscErrorCode DropLevels(PC_PairAMG *amg)
{
  PetscFunctionBegin;
  PetscCall(HierarchyDestroy(&amg->hierarchy));
  PetscCall(HubsDestroy(&amg->hubs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_PairAMG(PC pc)
{
  PC_PairAMG *amg = (PC_PairAMG *)pc->data;

  PetscFunctionBegin;
  PetscCall(DropLevels(amg));
  PetscCall(AggregatesDestroy(&amg->aggregates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rigid-body modes, or at least the translations. A near-null space that has only a constant for each unknown is no news to any hierarchy. */
static PetscErrorCode FindModes(const SubsolveHints *hints, SymMatrix A, Modes *modes)
{
  const PetscInt blockSize = hints->blockSize, dimension = hints->gradient ? 0 : hints->dimension;
  PetscBool      hasPoints = (PetscBool)((dimension == 2 || dimension == 3) && dimension == blockSize && hints->points * dimension == A.pattern->rows->n);

  PetscFunctionBegin;
  PetscCall(ReduceAll(A.pattern->rows->comm, &hasPoints));
  if (hints->nearNullSpace.count > PetscMin(blockSize, TRANSLATIONS)) PetscCall(ModesFromBasis(A, hints->nearNullSpace, modes));
  else if (hasPoints) PetscCall(ModesFromCoordinates(A, dimension, hints->coordinates, modes));
  else if (hints->isVectorField) PetscCall(ModesFromBlocks(A, blockSize, modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildLevels(PC_PairAMG *amg, SymMatrix A, PetscInt blockSize)
{
  Modes     modes = {0};
  PetscBool ended = PETSC_FALSE;

  PetscFunctionBegin;
  HierarchyBegin(A, PetscMax(amg->wanted.sweeps, 1), &amg->hierarchy);
  if (amg->hints && amg->wanted.coarsening.pairings < 0 && !TunesBoomer(amg->wanted.coarsening)) PetscCall(FindModes(amg->hints, A, &modes));
  if (modes.count) PetscCall(HierarchyEndWithModes(&amg->hierarchy, blockSize, &modes, &ended));
  amg->modeCount = ended ? modes.count : 0;
  if (!ended) PetscCall(HierarchyEnd(&amg->hierarchy, A, blockSize, &amg->aggregates, &amg->used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_PairAMG(PC pc)
{
  PC_PairAMG *amg = (PC_PairAMG *)pc->data;
  SymMatrix   H, mesh;
  PetscInt    blockSize = 1;

  PetscFunctionBegin;
  PetscCall(MatPairedGetMatrix(pc->pmat, (PetscObject)pc, &H, &blockSize));
  CheckFor(pc, WITH_HYPRE, PETSC_ERR_SUP,
           "pairamg needs hypre, and this plugin was built without. Use -pc_type gamg, or install hypre and build the plugin again");
  PetscCall(PetscLogEventBegin(PairAMG_SetUp, pc, 0, 0, 0));
  PetscCall(DropLevels(amg));
  amg->used        = Request(amg);
  amg->triesHarder = PETSC_FALSE;
  PetscCall(HubsFind(H, &amg->hubs, &mesh));
  PetscCall(BuildLevels(amg, mesh.pattern ? mesh : H, blockSize));
  PetscCall(SymMatrixDestroy(&mesh));
  if (!amg->hierarchy.broken) PetscCall(HubsExtend(H, HierarchyCycle, &amg->hierarchy, &amg->hubs));
  pc->failedreason = amg->hierarchy.broken ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  PetscCall(PetscLogEventEnd(PairAMG_SetUp, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PC_PairAMG *PairAMGOf(PC pc)
{
  return pc->ops->setup == PCSetUp_PairAMG ? (PC_PairAMG *)pc->data : NULL;
}

void PCPairAMGSetHints(PC pc, const SubsolveHints *hints)
{
  if (PairAMGOf(pc)) PairAMGOf(pc)->hints = hints;
}

PetscBool PCPairAMGHasStrongerCycle(PC pc)
{
  const PC_PairAMG *amg = PairAMGOf(pc);

  if (!amg || amg->modeCount) return PETSC_FALSE;
  const Coarsening *wanted = &amg->wanted.coarsening;

  return (PetscBool)(wanted->threshold < 0 || (wanted->aggressiveLevels < 0 && amg->used.aggressiveLevels > 0));
}

PetscBool PCPairAMGHoldsRotations(PC pc)
{
  const PC_PairAMG *amg = PairAMGOf(pc);

  return (PetscBool)(amg && amg->modeCount && amg->modeCount > amg->hints->blockSize);
}

void PCPairAMGUseStrongerCycle(PC pc)
{
  if (PairAMGOf(pc)) PairAMGOf(pc)->triesHarder = PETSC_TRUE;
}

CoarseFindings PCPairAMGGetFindings(PC pc)
{
  return PairAMGOf(pc) ? PairAMGOf(pc)->hierarchy.findings : (CoarseFindings){0};
}

static PetscErrorCode Cycle(void *context, Panels b, Panels x)
{
  PetscFunctionBegin;
  PetscCall(HierarchyCyclePanels(&((PC_PairAMG *)context)->hierarchy, b, x));
  PetscCall(HubsCorrect(&((PC_PairAMG *)context)->hubs, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_PairAMG(PC pc, OptionItems PetscOptionsObject)
{
  PetscInt   sweeps = ((PC_PairAMG *)pc->data)->wanted.sweeps;
  Coarsening c      = ((PC_PairAMG *)pc->data)->wanted.coarsening;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Paired multigrid options (-1 leaves the choice to the plugin)");
  PetscCall(PetscOptionsInt("-pc_pairamg_pairings", "Pairings that aggregate the finest level (0: BoomerAMG coarsens it)", "PCPairAMGSetPairings", c.pairings,
                            &c.pairings, NULL));
  PetscCall(PetscOptionsInt("-pc_pairamg_sweeps", "Gauss-Seidel sweeps on the way down, and on the way up", "PCPairAMGSetSweeps", sweeps, &sweeps, NULL));
  PetscCall(
      PetscOptionsInt("-pc_pairamg_agg_nl", "Levels of aggressive coarsening", "PCPairAMGSetAggressiveLevels", c.aggressiveLevels, &c.aggressiveLevels, NULL));
  PetscCall(PetscOptionsReal("-pc_pairamg_threshold", "Threshold of a strong connection", "PCPairAMGSetThreshold", c.threshold, &c.threshold, NULL));
  PetscCall(PetscOptionsInt("-pc_pairamg_P_max", "Most entries in a row of the interpolation (0: any)", "PCPairAMGSetInterpolationSize", c.interpolationSize,
                            &c.interpolationSize, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCPairAMGSetPairings(pc, c.pairings));
  PetscCall(PCPairAMGSetSweeps(pc, sweeps));
  PetscCall(PCPairAMGSetAggressiveLevels(pc, c.aggressiveLevels));
  PetscCall(PCPairAMGSetThreshold(pc, c.threshold));
  PetscCall(PCPairAMGSetInterpolationSize(pc, c.interpolationSize));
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
  PetscCall(PetscViewerASCIIPrintf(viewer, "  V-cycle on (re, im) pairs; hierarchy by %s, operator complexity %.2f\n",
                                   amg->modeCount ? "smoothed aggregation" : "BoomerAMG", (double)h->findings.complexity));
  if (amg->modeCount) PetscCall(PetscViewerASCIIPrintf(viewer, "  every level holds %" PetscInt_FMT " near-null vectors\n", amg->modeCount));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  threshold %g, %" PetscInt_FMT " aggressive levels, P_max %" PetscInt_FMT "\n", (double)amg->used.threshold,
                                     amg->used.aggressiveLevels, amg->used.interpolationSize));
  if (amg->used.pairings > 0 && !amg->modeCount)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  the finest level is aggregated by up to %" PetscInt_FMT " pairings; set-ups with these aggregates: %" PetscInt_FMT "\n",
                                     amg->used.pairings, amg->aggregates.uses));
  if (amg->hubs.size) PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " dense rows are kept out of the levels\n", amg->hubs.size));
  PetscCall(HierarchyView(h, viewer));
  PetscCall(PCViewTraffic(pc, HierarchyGetLocalTraffic(h), viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As PETSc's setters do, ours ignore a PC of another type: its settings go to *ignored. */
static Settings *Wanted(PC pc, Settings *ignored)
{
  return PairAMGOf(pc) ? &PairAMGOf(pc)->wanted : ignored;
}

/*@
  PCPairAMGSetPairings - Sets how `PCPAIRAMG` coarsens its finest level: by pairing its rows so many times over, or by BoomerAMG

  Logically Collective

  Input Parameters:
+ pc       - the preconditioner
- pairings - from 1 to 5 for aggregates of up to 2^pairings nodes, 0 for BoomerAMG, or `PETSC_DECIDE`

  Options Database Key:
. -splitting_pc_pairamg_pairings <n> - the pairings

  Level: intermediate

  Note:
  The default is 3, but 0 where the aggregates stay small, or any other setting of `PCPAIRAMG` is given. Those apply to BoomerAMG's
  levels, and an aggregated one has one sweep each way.

.seealso: `PCPAIRAMG`
@*/
PetscErrorCode PCPairAMGSetPairings(PC pc, PetscInt pairings)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(pairings <= MOST_PAIRINGS, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of pairings is %" PetscInt_FMT ". Give one from 0 to %d, or leave the option out", pairings, MOST_PAIRINGS);
  Wanted(pc, &(Settings){0})->coarsening.pairings = pairings;
  PetscFunctionReturn(PETSC_SUCCESS);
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
  Wanted(pc, &(Settings){0})->sweeps = sweeps;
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
  Wanted(pc, &(Settings){0})->coarsening.aggressiveLevels = levels;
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
  Wanted(pc, &(Settings){0})->coarsening.threshold = threshold;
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
  Wanted(pc, &(Settings){0})->coarsening.interpolationSize = entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCPAIRAMG - Algebraic multigrid for the real subsystems of `PCTSCSP` and its family, on both parts of a vector at once

  Options Database Key:
. -splitting_pc_type pairamg - select it

  Level: intermediate

  Note:
  The finest level is aggregated where that pays, and hypre's BoomerAMG builds the others. An elastic body gets smoothed aggregation
  instead, with the modes of `MatSetNearNullSpace()` or `PCSetCoordinates()`, or else with its translations. Any setting but the sweeps
  turns that off. The cycle is a fixed symmetric operator, positive definite if the matrix is.

.seealso: `PCTSCSP`, `PCPAIRAMS`, `PCPairAMGSetPairings()`, `PCPairAMGSetSweeps()`, `PCPairAMGSetAggressiveLevels()`, `PCPairAMGSetThreshold()`, `PCPairAMGSetInterpolationSize()`
M*/
PetscErrorCode PCCreate_PairAMG(PC pc)
{
  PC_PairAMG *amg;

  PetscFunctionBegin;
  PetscCall(PetscNew(&amg));
  amg->wanted = (Settings){PETSC_DECIDE, ANY_COARSENING};
  amg->cycle  = (PairedCycle){.apply = Cycle, .event = PairAMG_Cycle};
  PCSetPairedCycle(pc, &amg->cycle);
  pc->ops->setup          = PCSetUp_PairAMG;
  pc->ops->reset          = PCReset_PairAMG;
  pc->ops->setfromoptions = PCSetFromOptions_PairAMG;
  pc->ops->view           = PCView_PairAMG;
  PetscFunctionReturn(PETSC_SUCCESS);
}
