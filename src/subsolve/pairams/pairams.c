#include <tscsp.h>
#include "subsolve/pairams/pairams.h"
#include "events.h"
#include "subsolve/pairams/ams.h"
#include <petsc/private/pcimpl.h>

/* The corrections of the components add up where they overlap. The test systems reach 1.4 to 1.6. */
#define OVERSHOOT 1.7

typedef struct {
  PairedCycle          cycle;
  const SubsolveHints *hints;
  PetscBool            mayGauge;
  AMS                  ams;
} PC_PairAMS;

static PetscErrorCode PCReset_PairAMS(PC pc)
{
  return AMSDestroy(&((PC_PairAMS *)pc->data)->ams);
}

static PetscErrorCode PCSetUp_PairAMS(PC pc)
{
  PC_PairAMS          *data  = (PC_PairAMS *)pc->data;
  const SubsolveHints *hints = data->hints;
  SymMatrix            H;

  PetscFunctionBegin;
  PetscCall(MatPairedGetMatrix(pc->pmat, (PetscObject)pc, &H, NULL));
  CheckFor(pc, WITH_HYPRE, PETSC_ERR_SUP,
           "pairams needs hypre, and this plugin was built without. Use -pc_type cholesky, or install hypre and build the plugin again");
  PetscCheck(hints && hints->gradient && (hints->dimension || hints->interpolation), PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "AMS needs the discrete gradient and the vertices. Call PCSplittingSetDiscreteGradient() and PCSetCoordinates()%s",
             hints && hints->gradient ? "" : ", since they could not be recovered from this matrix; or drop its tree gauge, if it has one");
  PetscCall(PetscLogEventBegin(PairAMS_SetUp, pc, 0, 0, 0));
  PetscCall(AMSSetUp(H, hints, data->mayGauge, &data->ams));
  pc->failedreason = data->ams.fields.broken || data->ams.potentials.broken ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  PetscCall(PetscLogEventEnd(PairAMS_SetUp, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PC_PairAMS *PairAMSOf(PC pc)
{
  return pc->ops->setup == PCSetUp_PairAMS ? (PC_PairAMS *)pc->data : NULL;
}

void PCPairAMSSetHints(PC pc, const SubsolveHints *hints, PetscBool mayGauge)
{
  PC_PairAMS *data = PairAMSOf(pc);

  if (!data) return;
  data->hints    = hints;
  data->mayGauge = mayGauge;
}

PetscBool PCPairAMSHasLeftOutAir(PC pc)
{
  return (PetscBool)(PairAMSOf(pc) && PairAMSOf(pc)->ams.hasLeftOutAir);
}

CoarseFindings PCPairAMSGetFindings(PC pc)
{
  const PC_PairAMS *data = PairAMSOf(pc);

  if (!data || !data->ams.fields.count) return (CoarseFindings){0};
  const AMS *ams = &data->ams;

  return (CoarseFindings){.indefinite = (PetscBool)(ams->potentials.findings.indefinite || ams->fields.findings.indefinite),
                          .overshoot  = OVERSHOOT,
                          .complexity = AMSGetComplexity(ams)};
}

static PetscErrorCode Cycle(void *context, Panels b, Panels x)
{
  return AMSCycle(&((PC_PairAMS *)context)->ams, b, x);
}

static PetscErrorCode PCView_PairAMS(PC pc, PetscViewer viewer)
{
  const PC_PairAMS *data = (PC_PairAMS *)pc->data;
  const AMS        *ams  = &data->ams;
  PetscBool         ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || !ams->fields.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  AMS on (re, im) pairs; hierarchies by BoomerAMG, cycle complexity %.2f\n", (double)AMSGetComplexity(ams)));
  if (ams->kind.others) PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " unknowns are no edges, and join the vector fields\n", ams->kind.others));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  the edges, and vector fields of %" PetscInt_FMT " components, %s:\n", ams->kind.components,
                                   ams->kind.onGrid             ? "on a rectilinear grid"
                                   : data->hints->interpolation ? "interpolated as given"
                                                                : "interpolated by the coordinates"));
  PetscCall(HierarchyView(&ams->fields, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  the gradients, before and after those:\n"));
  PetscCall(HierarchyView(&ams->potentials, viewer));
  if (AMSHasPhase(ams)) PetscCall(PetscViewerASCIIPrintf(viewer, "  under COCG the gradients are multiplied by %s\n", ams->phase[1] > 0 ? "i" : "-i"));
  PetscCall(PCViewTraffic(pc, AMSGetLocalTraffic(ams), viewer));
  if (ams->ofFields.reused || ams->ofPotentials.reused)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  interpolations kept from earlier values: %" PetscInt_FMT " of the fields, %" PetscInt_FMT " of the gradients\n",
                                     ams->ofFields.reused, ams->ofPotentials.reused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCPAIRAMS - The auxiliary-space Maxwell solver for the real subsystems of `PCTSCSP` and its family, on both parts of a vector at once

  Options Database Key:
. -splitting_pc_type pairams - select it; it is the default where a discrete gradient is attached or recovered

  Level: intermediate

  Notes:
  It needs the discrete gradient, and either the coordinates or the interpolation. With no gradient attached, they are recovered from the matrix. hypre's BoomerAMG builds the nodal hierarchies.
  The cycle is a fixed symmetric operator, positive definite if the matrix is.

  R. Hiptmair and J. Xu, "Nodal auxiliary space preconditioning in H(curl) and H(div) spaces".

.seealso: `PCTSCSP`, `PCPAIRAMG`, `PCSplittingSetDiscreteGradient()`, `PCSplittingSetInterpolation()`, `PCSplittingSetEdges()`
M*/
PetscErrorCode PCCreate_PairAMS(PC pc)
{
  PC_PairAMS *data;

  PetscFunctionBegin;
  PetscCall(PetscNew(&data));
  data->cycle = (PairedCycle){.apply = Cycle, .event = PairAMS_Cycle};
  PCSetPairedCycle(pc, &data->cycle);
  pc->ops->setup = PCSetUp_PairAMS;
  pc->ops->reset = PCReset_PairAMS;
  pc->ops->view  = PCView_PairAMS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
