#include "subsolve/pairams/ams.h"

/*
  The diagonal of a nodal matrix is shifted by this share. A potential that is constant on a conductor has next to no energy. With a
  hundredth of the share a cycle magnifies it until its rounding keeps the residual above 1e-8.
*/
#define NODAL_SHIFT 1e-11

/*
  It uses the matrix up. A vertex whose edges are all fixed has an empty row. Aggregates would let the iterations grow with the mesh,
  and so would aggressive coarsening, but for the short rows of the fields on a grid.
*/
static PetscErrorCode EndWithNodal(Hierarchy *h, SymMatrix *A, PetscBool mayBeAggressive)
{
  Coarsening coarsening = ANY_COARSENING;

  PetscFunctionBegin;
  coarsening.pairings = 0;
  if (!mayBeAggressive) coarsening.aggressiveLevels = 0;
  for (PetscInt i = 0; i < A->pattern->rows->n; i++) A->diagonal[i] = A->diagonal[i] != 0 ? (1 + NODAL_SHIFT) * A->diagonal[i] : 1;
  PetscCall(HierarchyEnd(h, *A, 1, NULL, &coarsening));
  PetscCall(SymMatrixDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AMSCreate(SymMatrix H, const SubsolveHints *hints, AMS *ams)
{
  PetscBool *isFree;
  SymMatrix  nodal;
  Fields     fields;

  PetscFunctionBegin;
  *ams = (AMS){.H = H};
  PetscCall(FindFreeRows(H, &isFree));
  PetscCall(GradientCreate(H.pattern->rows, hints, isFree, &ams->gradient));
  PetscCall(FieldsCreate(H, hints, isFree, &ams->gradient, &fields));
  PetscCall(PetscFree(isFree));
  ams->kind = fields.kind;
  HierarchyBegin(H, 1, &ams->fields);
  PetscCall(HierarchyAddSpaces(&ams->fields, H, fields.columns, fields.interpolation, fields.count, fields.ends, &nodal));
  PetscCall(FieldsDestroy(&fields));
  PetscCall(EndWithNodal(&ams->fields, &nodal, ams->kind.onGrid));
  PetscCall(GradientProject(&ams->gradient, H, &nodal));
  HierarchyBegin(nodal, 1, &ams->potentials);
  PetscCall(EndWithNodal(&ams->potentials, &nodal, PETSC_FALSE));
  PetscCall(MallocLarge(SparseSlotCount(&ams->gradient.G), &ams->slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AMSDestroy(AMS *ams)
{
  PetscFunctionBegin;
  PetscCall(GradientDestroy(&ams->gradient));
  PetscCall(HierarchyDestroy(&ams->potentials));
  PetscCall(HierarchyDestroy(&ams->fields));
  for (int k = 0; k < 3; k++) PetscCall(BlockFree(&ams->nodal[k]));
  PetscCall(BlockFree(&ams->residual));
  PetscCall(PetscFree(ams->slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* t = G^T r */
static PetscErrorCode Restrict(AMS *ams, Block r, Block t)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < r.columns; c++) {
    SparseMultTranspose(&ams->gradient.G, BlockColumn(r, c), ams->slots);
    PetscCall(PetscArraycpy(BlockColumn(t, c), ams->slots, t.rows));
    PetscCall(HaloAdd(ams->gradient.halo, 1, ams->slots + t.rows, BlockColumn(t, c)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += G e */
static PetscErrorCode AddGradient(AMS *ams, Block e, Block x)
{
  const Sparse *G = &ams->gradient.G;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < x.columns; c++) {
    PetscCall(HaloFetchBegin(ams->gradient.halo, 1, BlockColumn(e, c), ams->slots + e.rows));
    PetscCall(PetscArraycpy(ams->slots, BlockColumn(e, c), e.rows));
    PetscCall(HaloFetchEnd(ams->gradient.halo, 1, BlockColumn(e, c), ams->slots + e.rows));
    SparseMultAdd(G, ams->slots, BlockColumn(x, c));
  }
  PetscCall(PetscLogFlops(8.0 * x.columns * G->start[G->rows]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In air a gradient has as little as 1e-11 of the energy of other fields, so its residuals come from H itself, in double precision */
PetscErrorCode AMSCycle(void *context, Block b, Block x)
{
  AMS *ams = (AMS *)context;

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(BlockReserve(&ams->nodal[k], ams->gradient.G.columns->n, b.columns));
  PetscCall(BlockReserve(&ams->residual, b.rows, b.columns));
  const Block r = ams->residual, t = ams->nodal[0], potential = ams->nodal[1], change = ams->nodal[2];

  PetscCall(Restrict(ams, b, t));
  PetscCall(HierarchyCycle(&ams->potentials, t, potential));
  PetscCall(BlockZero(x));
  PetscCall(AddGradient(ams, potential, x));
  PetscCall(SymMatrixMult(ams->H, x, r));
  PetscCall(BlockAXPBY(1, b, -1, r));

  /* x holds the correction of the fields alone, until the gradient comes back at the end */
  PetscCall(HierarchyCycle(&ams->fields, r, x));
  PetscCall(Restrict(ams, r, t));
  PetscCall(SymMatrixMult(ams->H, x, r));
  PetscCall(Restrict(ams, r, change));
  PetscCall(BlockAXPBY(-1, change, 1, t));

  PetscCall(HierarchyCycle(&ams->potentials, t, change));
  PetscCall(BlockAXPBY(1, change, 1, potential));
  PetscCall(AddGradient(ams, potential, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal AMSGetComplexity(const AMS *ams)
{
  const PetscReal own = ams->fields.entries / ams->fields.findings.complexity;

  return (ams->fields.entries + 2 * ams->potentials.entries + own) / own;
}
