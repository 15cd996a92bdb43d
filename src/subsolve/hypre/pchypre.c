#include "subsolve/hypre/pchypre.h"
#include "subsolve/hypre/settings.h"
#include "subsolve/paired.h"
#include <petsc/private/pcimpl.h>

#if TSCSP_HAVE_HYPRE && !defined(PETSC_HAVE_HYPRE)
  #define SUBSYSTEM_MARK "splitting_subsystem"

static int offers; /* that are open */

static const char *const typeNames[] = {"boomeramg", "ams"};

typedef struct {
  PetscInt         isAMS; /* the position in typeNames */
  BoomerSettings   boomer;
  AMSSettings      ams;
  Mat              gradient;
  PetscInt         dimension, vertices;
  PetscReal       *coordinates;
  ParSystem        system;
  HYPRE_Solver     solver;
  HYPRE_IJMatrix   hypreGradient;
  hypre_ParVector *hypreCoordinates[3];
} PC_PairedHypre;

static PetscErrorCode FreeSolver(PC_PairedHypre *h)
{
  HypreState saved;

  PetscFunctionBegin;
  if (!h->system.A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HypreEnter(&saved));
  if (h->solver) (void)(h->hypreGradient ? HYPRE_AMSDestroy(h->solver) : HYPRE_BoomerAMGDestroy(h->solver));
  if (h->hypreGradient) (void)HYPRE_IJMatrixDestroy(h->hypreGradient);
  for (int d = 0; d < 3; d++) {
    if (h->hypreCoordinates[d]) (void)hypre_ParVectorDestroy(h->hypreCoordinates[d]);
    h->hypreCoordinates[d] = NULL;
  }
  h->solver        = NULL;
  h->hypreGradient = NULL;
  PetscCall(ParSystemDestroy(&h->system));
  PetscCall(HypreLeave(&saved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyGradient(PC_PairedHypre *h, PetscLayout edges, PetscLayout vertices)
{
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscInt           count;
  void              *parcsr;

  PetscFunctionBegin;
  HYPRE_IJMatrixCreate(h->system.comm, (HYPRE_BigInt)edges->rstart, (HYPRE_BigInt)edges->rend - 1, (HYPRE_BigInt)vertices->rstart,
                       (HYPRE_BigInt)vertices->rend - 1, &h->hypreGradient);
  HYPRE_IJMatrixSetObjectType(h->hypreGradient, HYPRE_PARCSR);
  HYPRE_IJMatrixInitialize_v2(h->hypreGradient, HYPRE_MEMORY_HOST);
  for (PetscInt i = edges->rstart; i < edges->rend; i++) {
    PetscCall(MatGetRow(h->gradient, i, &count, &columns, &values));
    for (PetscInt e = 0; e < count; e++) {
      HYPRE_Int    one = 1;
      HYPRE_BigInt row = (HYPRE_BigInt)i, column = (HYPRE_BigInt)columns[e];
      PetscReal    value = PetscRealPart(values[e]);

      if (value != 0) HYPRE_IJMatrixSetValues(h->hypreGradient, 1, &one, &row, &column, &value);
    }
    PetscCall(MatRestoreRow(h->gradient, i, &count, &columns, &values));
  }
  HYPRE_IJMatrixAssemble(h->hypreGradient);
  HYPRE_IJMatrixGetObject(h->hypreGradient, &parcsr);
  HYPRE_AMSSetDiscreteGradient(h->solver, (HYPRE_ParCSRMatrix)parcsr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAMS(PC_PairedHypre *h, PetscLayout edges)
{
  PetscLayout vertices;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(h->gradient, NULL, &vertices));
  HYPRE_AMSCreate(&h->solver);
  PetscCall(CopyGradient(h, edges, vertices));
  AMSSettingsApply(&h->ams, h->solver);
  HYPRE_AMSSetDimension(h->solver, (HYPRE_Int)h->dimension);
  for (PetscInt d = 0; d < h->dimension; d++) {
    PetscCall(ParVectorCreate(h->system.comm, vertices, &h->hypreCoordinates[d]));
    for (PetscInt i = 0; i < PetscMin(vertices->n, h->vertices); i++) ParVectorValues(h->hypreCoordinates[d])[i] = h->coordinates[i * h->dimension + d];
  }
  HYPRE_AMSSetCoordinateVectors(h->solver, h->hypreCoordinates[0], h->hypreCoordinates[1], h->hypreCoordinates[2]);
  HYPRE_AMSSetup(h->solver, h->system.A, h->system.b, h->system.x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_PairedHypre(PC pc)
{
  PC_PairedHypre *h = (PC_PairedHypre *)pc->data;
  SymMatrix       H;
  PetscInt        blockSize = 1, vertices = 0;
  HypreState      saved;

  PetscFunctionBegin;
  PetscCall(MatPairedGetMatrix(pc->pmat, (PetscObject)pc, &H, &blockSize));
  PetscCheck(!h->isAMS || (h->gradient && h->dimension), PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "AMS needs the discrete gradient and the vertices. Call PCSplittingSetDiscreteGradient() and PCSetCoordinates()");
  if (h->isAMS) PetscCall(MatGetSize(h->gradient, NULL, &vertices));
  PetscCall(HypreCheckSize(H.pattern, (PetscInt64)h->dimension * vertices));
  PetscCall(FreeSolver(h));
  PetscCall(HypreEnter(&saved));
  PetscCall(ParSystemCreate(H, &h->system));
  if (h->isAMS) PetscCall(SetUpAMS(h, H.pattern->rows));
  else {
    HYPRE_BoomerAMGCreate(&h->solver);
    BoomerSettingsApply(&h->boomer, blockSize, h->solver);
    HYPRE_BoomerAMGSetup(h->solver, h->system.A, h->system.b, h->system.x);
  }
  PetscCall(HypreLeave(&saved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvePairs(void *context, Block b, Block x)
{
  const PC_PairedHypre *h  = (PC_PairedHypre *)context;
  PetscReal            *in = ParVectorValues(h->system.b), *out = ParVectorValues(h->system.x);
  HypreState            saved;

  PetscFunctionBegin;
  PetscCall(HypreEnter(&saved));
  for (int part = 0; part < 2; part++) {
    for (PetscInt i = 0; i < b.rows; i++) in[i] = b.values[i][part];
    (void)hypre_ParVectorSetConstantValues(h->system.x, 0);
    (void)(h->hypreGradient ? HYPRE_AMSSolve : HYPRE_BoomerAMGSolve)(h->solver, h->system.A, h->system.b, h->system.x);
    for (PetscInt i = 0; i < b.rows; i++) x.values[i][part] = out[i];
  }
  PetscCall(HypreLeave(&saved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_PairedHypre(PC pc, Vec b, Vec x)
{
  return VecApplyToPairs(SolvePairs, pc->data, b, x);
}

static PetscErrorCode PCReset_PairedHypre(PC pc)
{
  PC_PairedHypre *h = (PC_PairedHypre *)pc->data;

  PetscFunctionBegin;
  PetscCall(FreeSolver(h));
  PetscCall(MatDestroy(&h->gradient));
  PetscCall(PetscFree(h->coordinates));
  h->dimension = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_PairedHypre(PC pc, OptionItems PetscOptionsObject)
{
  PC_PairedHypre *h = (PC_PairedHypre *)pc->data;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "hypre options");
  PetscCall(PetscOptionsEList("-pc_hypre_type", "Which of hypre's solvers", "PCHYPRESetType", typeNames, 2, typeNames[h->isAMS], &h->isAMS, NULL));
  if (h->isAMS) PetscCall(AMSSettingsFromOptions(&h->ams, PetscOptionsObject));
  else PetscCall(BoomerSettingsFromOptions(&h->boomer, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_PairedHypre(PC pc, PetscViewer viewer)
{
  const PC_PairedHypre *h = (PC_PairedHypre *)pc->data;
  PetscBool             ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(h->isAMS ? AMSSettingsView(&h->ams, viewer) : BoomerSettingsView(&h->boomer, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHYPRESetType_PairedHypre(PC pc, const char name[])
{
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(PetscEListFind(2, typeNames, name, &((PC_PairedHypre *)pc->data)->isAMS, &found));
  PetscCheck(found, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_UNKNOWN_TYPE, "hypre's %s is not available in this PETSc. Use boomeramg or ams", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHYPREGetType_PairedHypre(PC pc, const char *name[])
{
  PetscFunctionBegin;
  *name = typeNames[((PC_PairedHypre *)pc->data)->isAMS];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHYPRESetDiscreteGradient_PairedHypre(PC pc, Mat G)
{
  PC_PairedHypre *h = (PC_PairedHypre *)pc->data;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)G));
  PetscCall(MatDestroy(&h->gradient));
  h->gradient = G;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetCoordinates_PairedHypre(PC pc, PetscInt dimension, PetscInt count, PetscReal coordinates[])
{
  PC_PairedHypre *h = (PC_PairedHypre *)pc->data;

  PetscFunctionBegin;
  PetscCheck(dimension >= 1 && dimension <= 3, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "Coordinates have 1 to 3 dimensions, not %" PetscInt_FMT, dimension);
  PetscCall(PetscFree(h->coordinates));
  PetscCall(PetscMalloc1(dimension * count, &h->coordinates));
  PetscCall(PetscArraycpy(h->coordinates, coordinates, dimension * count));
  h->dimension = dimension;
  h->vertices  = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComposeFunctions(PC pc, PetscBool on)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCHYPRESetType_C", on ? PCHYPRESetType_PairedHypre : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCHYPREGetType_C", on ? PCHYPREGetType_PairedHypre : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCHYPRESetDiscreteGradient_C", on ? PCHYPRESetDiscreteGradient_PairedHypre : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", on ? PCSetCoordinates_PairedHypre : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_PairedHypre(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_PairedHypre(pc));
  PetscCall(ComposeFunctions(pc, PETSC_FALSE));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCCreate_PairedHypre(PC pc)
{
  PC_PairedHypre *h;
  PetscObject     mark;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc, SUBSYSTEM_MARK, &mark));
  if (!mark) PetscCall(PetscObjectChangeTypeName((PetscObject)pc, NULL));
  const char     *prefix = ((PetscObject)pc)->prefix;
  const PetscBool deeper = (PetscBool)(!mark && prefix && strstr(prefix, "splitting_"));

  PetscCheck(
      !deeper, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
      "This PETSc has no hypre, and the plugin's serves a whole subsystem only, not a part such as -%spc_type. For AMS on some of the unknowns leave the fieldsplit out, and name the edges with PCSplittingSetEdges(), or compose them on the matrix as \"splitting_edges\"",
      prefix);
  PetscCheck(mark, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_UNKNOWN_TYPE, "Unable to find requested PC type %s", PCHYPRE);
  PetscCall(PetscNew(&h));
  h->boomer               = BoomerDefaults;
  h->ams                  = AMSDefaults;
  pc->data                = h;
  pc->ops->setup          = PCSetUp_PairedHypre;
  pc->ops->apply          = PCApply_PairedHypre;
  pc->ops->reset          = PCReset_PairedHypre;
  pc->ops->destroy        = PCDestroy_PairedHypre;
  pc->ops->setfromoptions = PCSetFromOptions_PairedHypre;
  pc->ops->view           = PCView_PairedHypre;
  PetscCall(ComposeFunctions(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Another library's PCHYPRE is left in place */
static PetscErrorCode Register(PetscErrorCode (*create)(PC))
{
  PetscErrorCode (*present)(PC);

  PetscFunctionBegin;
  PetscCall(PetscFunctionListFind(PCList, PCHYPRE, &present));
  if (!present || present == PCCreate_PairedHypre) PetscCall(PCRegister(PCHYPRE, create));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairedHypreOffer(PC pc)
{
  PetscContainer mark;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &mark));
  PetscCall(PetscObjectCompose((PetscObject)pc, SUBSYSTEM_MARK, (PetscObject)mark));
  PetscCall(PetscContainerDestroy(&mark));
  if (!offers++) PetscCall(Register(PCCreate_PairedHypre));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairedHypreWithdraw(void)
{
  PetscFunctionBegin;
  if (!--offers) PetscCall(Register(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode PairedHypreOffer(PETSC_UNUSED PC pc)
{
  return PETSC_SUCCESS;
}

PetscErrorCode PairedHypreWithdraw(void)
{
  return PETSC_SUCCESS;
}
#endif

PetscErrorCode PCHypreIsAMS(PC pc, PetscBool *ams)
{
  const char *type = NULL;

  PetscFunctionBegin;
  PetscTryMethod(pc, "PCHYPREGetType_C", (PC, const char *[]), (pc, &type));
  PetscCall(PetscStrcmp(type, "ams", ams));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCHypreUseAMS(PC pc)
{
  PetscFunctionBegin;
  PetscTryMethod(pc, "PCHYPRESetType_C", (PC, const char[]), (pc, "ams"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCHypreSetGradient(PC pc, Mat gradient)
{
  PetscFunctionBegin;
  PetscTryMethod(pc, "PCHYPRESetDiscreteGradient_C", (PC, Mat), (pc, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}
