#include "subsolve/pairams/ams.h"
#include "subsolve/pairams/gauge.h"
#include "subsolve/pairams/laplacian.h"
#include "subsolve/pairams/phase.h"

/*
  The diagonal of a nodal matrix is shifted by this share. A potential that is constant on a conductor has next to no energy. With a
  hundredth of the share a cycle magnifies it until its rounding keeps the residual above 1e-8.
*/
#define NODAL_SHIFT 1e-11

/* Off a grid, flat cells have fields of little energy that no nodal space holds. A second sweep saves a third of the iterations there. */
#define EDGE_SWEEPS 2

/*
  It uses the matrix up. A vertex whose edges are all fixed has an empty row. Aggregates would let the iterations grow with the mesh,
  and so would aggressive coarsening, but for the short rows of the fields on a grid.
*/
static PetscErrorCode EndWithNodal(Hierarchy *h, SymMatrix *A, PetscBool mayBeAggressive, Interpolations *kept)
{
  Coarsening coarsening = ANY_COARSENING;

  PetscFunctionBegin;
  coarsening.pairings = 0;
  if (!mayBeAggressive) coarsening.aggressiveLevels = 0;
  for (PetscInt i = 0; i < A->pattern->rows->n; i++) A->diagonal[i] = A->diagonal[i] != 0 ? (1 + NODAL_SHIFT) * A->diagonal[i] : 1;
  h->kept = kept;
  PetscCall(HierarchyEnd(h, *A, 1, NULL, &coarsening));
  PetscCall(SymMatrixDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It uses their matrix up */
static PetscErrorCode EndWithFields(SymMatrix *nodal, AMS *ams)
{
  const FieldsKind kind      = ams->kind;
  SymMatrix        laplacian = {0};

  PetscFunctionBegin;
  if (kind.components == SHARED_COMPONENTS && !kind.onGrid && !kind.others) PetscCall(LaplacianCreate(*nodal, &laplacian));
  if (!laplacian.pattern) {
    PetscCall(EndWithNodal(&ams->fields, nodal, kind.onGrid, &ams->ofFields));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SymMatrixDestroy(nodal));
  HierarchyBegin(laplacian, 1, &ams->laplacian);
  PetscCall(EndWithNodal(&ams->laplacian, &laplacian, PETSC_FALSE, &ams->ofFields));
  PetscCall(HierarchyEndWithShared(&ams->fields, &ams->laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A conductor can float only in air */
static PetscErrorCode CreatePotentials(SymMatrix H, const SubsolveHints *hints, PetscBool mayGauge, AMS *ams)
{
  Pair     *scales;
  SymMatrix nodal;

  PetscFunctionBegin;
  PetscCall(PotentialsGetScales(H, &ams->gradient, &scales));
  PetscCall(PotentialsCreateImage(H, &ams->gradient, scales, &ams->image));
  PetscCall(PetscCalloc1(ams->gradient.matrix.columns->n + 1, &ams->isLeftOut));
  ams->hasLeftOutAir = PETSC_FALSE;
  if (mayGauge) PetscCall(GaugeFindAir(&ams->gradient, &ams->image, scales, ams->isLeftOut, &ams->hasLeftOutAir));
  PetscCall(PotentialsProject(&ams->gradient, ams->isLeftOut, &ams->image, &nodal));
  if (ams->hasLeftOutAir) PetscCall(GaugeGroundFloating(H, &ams->gradient, scales, ams->isLeftOut, nodal));
  PetscCall(FindPhaseOfGradients(hints->parts, &ams->gradient, scales, &ams->phase));
  PetscCall(PetscFree(scales));
  HierarchyBegin(nodal, 1, &ams->potentials);
  PetscCall(EndWithNodal(&ams->potentials, &nodal, PETSC_FALSE, &ams->ofPotentials));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All but the interpolations */
static PetscErrorCode Reset(AMS *ams)
{
  PetscFunctionBegin;
  PetscCall(MappingDestroy(&ams->gradient));
  PetscCall(MappingDestroy(&ams->image));
  PetscCall(HierarchyDestroy(&ams->potentials));
  PetscCall(HierarchyDestroy(&ams->fields));
  PetscCall(HierarchyDestroy(&ams->laplacian));
  for (int k = 0; k < 3; k++) PetscCall(PanelsFree(&ams->nodal[k]));
  PetscCall(PanelsFree(&ams->residual));
  PetscCall(PetscFree(ams->isLeftOut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hints are read each time, since they and the fixed rows may have changed */
PetscErrorCode AMSSetUp(SymMatrix H, const SubsolveHints *hints, PetscBool mayGauge, AMS *ams)
{
  PetscBool *isFree;
  SymMatrix  nodal;
  Fields     fields;

  PetscFunctionBegin;
  PetscCall(Reset(ams));
  PetscCall(FindFreeRows(H, &isFree));
  PetscCall(GradientCreate(H.pattern->rows, hints, isFree, &ams->gradient));
  PetscCall(FieldsCreate(H, hints, isFree, &ams->gradient, &fields));
  PetscCall(PetscFree(isFree));
  ams->kind = fields.kind;
  HierarchyBegin(H, 1, &ams->fields);
  if (!ams->kind.onGrid) ams->fields.levels[0].sweeps = EDGE_SWEEPS;
  PetscCall(HierarchyAddSpaces(&ams->fields, H, fields.columns, fields.interpolation, fields.count, fields.ends, &nodal));
  PetscCall(FieldsDestroy(&fields));
  PetscCall(EndWithFields(&nodal, ams));
  PetscCall(CreatePotentials(H, hints, mayGauge, ams));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AMSDestroy(AMS *ams)
{
  PetscFunctionBegin;
  PetscCall(Reset(ams));
  PetscCall(InterpolationsTruncate(&ams->ofPotentials, 0));
  PetscCall(InterpolationsTruncate(&ams->ofFields, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ClearLeftOut(const AMS *ams, Panels x)
{
  for (PetscInt k = 0; ams->hasLeftOutAir && k < x.count; k++) {
    Pair *own = PanelsGet(x, k);

    for (PetscInt v = 0; v < ams->gradient.matrix.columns->n; v++) {
      for (PetscInt c = 0; c < x.width; c++) *own++ *= (PetscReal)!ams->isLeftOut[v];
    }
  }
}

static PetscErrorCode CyclePotentials(AMS *ams, Panels t, Panels potential)
{
  PetscFunctionBegin;
  ClearLeftOut(ams, t);
  PetscCall(HierarchyCyclePanels(&ams->potentials, t, potential));
  ClearLeftOut(ams, potential);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the two hierarchies may work in single precision. The gradients are magnified so much that their products need all digits. */
PetscErrorCode AMSCycle(AMS *ams, Panels b, Panels x)
{
  const PetscInt slots = PetscMax(SparseSlotCount(&ams->gradient.matrix), SparseSlotCount(&ams->image.matrix));

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(PanelsReserve(&ams->nodal[k], slots, b.count, b.width));
  PetscCall(PanelsReserve(&ams->residual, b.rows, b.count, b.width));
  Panels r = ams->residual, t = ams->nodal[0], potential = ams->nodal[1], change = ams->nodal[2];

  r.norms = t.norms = b.norms;
  PetscCall(BlockZero(PanelsFlatten(t)));
  PetscCall(MappingMultTransposeAdd(&ams->gradient, 1, b, t));
  PetscCall(CyclePotentials(ams, t, potential));
  PetscCall(MappingMultAdd(&ams->image, -1, potential, b, r));

  /* x holds the correction of the fields alone, until the gradient comes back at the end */
  PetscCall(HierarchyCyclePanels(&ams->fields, r, x));

  PetscCall(BlockZero(PanelsFlatten(t)));
  PetscCall(MappingMultTransposeAdd(&ams->gradient, 1, r, t));
  /* Up to here neither depends on the fields, so the cycle stays symmetric */
  if (b.isOfSystem && AMSHasPhase(ams)) {
    PetscCall(BlockMap(Map2FromPair(ams->phase), PanelsFlatten(t), PanelsFlatten(t)));
    PetscCall(BlockMap(Map2FromPair(ams->phase), PanelsFlatten(potential), PanelsFlatten(potential)));
  }
  PetscCall(MappingMultTransposeAdd(&ams->image, -1, x, t));
  PetscCall(CyclePotentials(ams, t, change));
  for (PetscInt k = 0; k < b.count; k++) {
    const Block from = {PanelsGet(change, k), ams->gradient.matrix.columns->n, b.width}, to = {PanelsGet(potential, k), from.rows, b.width};

    PetscCall(BlockAXPBY(1, from, 1, to));
  }
  PetscCall(MappingMultAdd(&ams->gradient, 1, potential, x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal AMSGetComplexity(const AMS *ams)
{
  const PetscReal own = ams->fields.entries / ams->fields.findings.complexity;

  return (ams->fields.entries + 2 * ams->potentials.entries + (PetscReal)ams->fields.levels[0].sweeps * own) / own;
}

static PetscReal BytesOfSparse(const Sparse *M)
{
  return (PetscReal)M->start[M->rows] * (sizeof(PetscReal) + sizeof(PetscInt)) + (PetscReal)M->rows * sizeof(PetscInt);
}

/* The five products pass over a vector on the edges seven times */
PetscReal AMSGetLocalTraffic(const AMS *ams)
{
  const PetscReal products = 3 * BytesOfSparse(&ams->gradient.matrix) + 2 * BytesOfSparse(&ams->image.matrix) + 7.0 * ams->image.matrix.rows * sizeof(Pair);

  return products + HierarchyGetLocalTraffic(&ams->fields) + 2 * HierarchyGetLocalTraffic(&ams->potentials);
}
