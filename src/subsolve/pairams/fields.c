#include "subsolve/pairams/fields.h"

/* Of the unknowns that are no edges. With fewer that lie away from all edges, they are left to the gradients. */
#define AWAY_FROM_EDGES 0.1

/*
  Counts the rows that have entries, and tells whether each has one component at two nodes, as the edges of the lowest order on a rectilinear grid
  have. An edge may lack its node on a wall.
*/
static PetscErrorCode IsOnGrid(MPI_Comm comm, Triplets interpolation, PetscInt components, PetscInt *edges, PetscBool *onGrid)
{
  const Triplet *entry = interpolation.items;

  PetscFunctionBegin;
  *edges  = 0;
  *onGrid = PETSC_TRUE;
  for (size_t e = 0, first = 0; *onGrid && e < interpolation.count; e++) {
    if (entry[e].row != entry[first].row) first = e;
    *edges += e == first;
    *onGrid = (PetscBool)(e - first < 2 && (entry[e].column - entry[first].column) % components == 0);
  }
  PetscCall(ReduceAll(comm, onGrid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Marks the free rows that no space reaches, if they need one of their own. The potentials of an A-V system do not: all lie among
  edges, whose gradients stand in for them, and a second space for the same fields would cost half as many iterations again.
*/
static PetscErrorCode FindOthers(SymMatrix H, const PetscBool isFree[], const Sparse *G, Triplets interpolation, PetscBool isOther[], PetscInt *count)
{
  const Pattern *p       = H.pattern;
  const PetscInt n       = p->rows->n;
  PetscReal      sums[2] = {0};
  PetscBool     *isEdge, *nearEdge;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n + 1, &isEdge, n + 1, &nearEdge));
  for (PetscInt i = 0; i < n; i++) isEdge[i] = (PetscBool)(G->start[i + 1] > G->start[i]);
  for (size_t e = 0; e < interpolation.count; e++) isEdge[interpolation.items[e].row - p->rows->rstart] = PETSC_TRUE;
  PetscCall(PatternFetchMarks(p, isEdge));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (isEdge[i] != isEdge[p->column[e]] && H.lower[e] != 0) nearEdge[i] = nearEdge[p->column[e]] = PETSC_TRUE;
    }
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    if (p->ghostValues[p->remoteGhost[e]][0] != 0 && H.remote[e] != 0) nearEdge[p->remoteRow[e]] = PETSC_TRUE;
  }
  for (PetscInt i = 0; i < n; i++) {
    isOther[i] = (PetscBool)(isFree[i] && !isEdge[i]);
    sums[0] += isOther[i];
    sums[1] += isOther[i] && !nearEdge[i];
  }
  *count = (PetscInt)sums[0];
  PetscCall(PetscFree2(isEdge, nearEdge));
  PetscCall(ReduceSum(p->rows->comm, 2, sums));
  if (sums[1] <= AWAY_FROM_EDGES * sums[0]) *count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListNodalComponent(Triplets interpolation, PetscLayout nodal, PetscInt k, Fields *fields)
{
  PetscFunctionBegin;
  for (size_t e = 0; e < interpolation.count; e++) {
    const Triplet entry = interpolation.items[e];
    PetscInt      column;

    if (entry.column % fields->kind.components != k) continue;
    PetscCall(LayoutWidenIndex(nodal, fields->columns, entry.column, &column));
    TripletsPush(&fields->interpolation, entry.row, column, entry.value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  On a grid a component spans all edges along its axis, so those serve as its basis, scaled to make a constant field constant. The nodal
  basis would have a null space and positive couplings, with which multigrid takes twice the iterations on stretched cells.
*/
static void ListGridComponent(Triplets interpolation, PetscInt k, Fields *fields)
{
  const Triplet *entry = interpolation.items, *end = entry + interpolation.count;

  for (PetscInt column = fields->columns->rstart; entry < end; column++) {
    const Triplet first = *entry;
    PetscReal     sum   = 0;

    for (; entry < end && entry->row == first.row; entry++) sum += entry->value;
    if (first.column % fields->kind.components == k) TripletsPush(&fields->interpolation, first.row, column, sum);
  }
}

PetscErrorCode FieldsCreate(SymMatrix H, const SubsolveHints *hints, const PetscBool isFree[], const Mapping *gradient, Fields *fields)
{
  const PetscLayout rows          = H.pattern->rows;
  Triplets          interpolation = {0};
  FieldsKind       *kind          = &fields->kind;
  PetscLayout       nodal;
  PetscBool        *isOther;
  PetscInt          edges, others;

  PetscFunctionBegin;
  *fields = (Fields){.kind.components = hints->interpolation ? hints->components : hints->dimension};
  PetscCall(InterpolationCreate(rows, hints, isFree, gradient, &interpolation, &nodal));
  PetscCall(IsOnGrid(rows->comm, interpolation, kind->components, &edges, &kind->onGrid));
  PetscCall(PetscMalloc1(rows->n + 1, &isOther));
  PetscCall(FindOthers(H, isFree, &gradient->matrix, interpolation, isOther, &others));
  const PetscInt own = kind->onGrid ? edges : nodal->n;

  PetscCall(PetscLayoutCreateFromSizes(rows->comm, own + others, PETSC_DETERMINE, 1, &fields->columns));
  PetscCallMPI(MPI_Allreduce(&others, &kind->others, 1, MPIU_INT, MPI_SUM, rows->comm));
  PetscCall(TripletsReserve(&fields->interpolation, interpolation.count + others));
  for (PetscInt k = 0; k < kind->components; k++) {
    if (kind->onGrid) ListGridComponent(interpolation, k, fields);
    else PetscCall(ListNodalComponent(interpolation, nodal, k, fields));
    fields->ends[fields->count++] = fields->interpolation.count;
  }
  for (PetscInt i = 0, column = fields->columns->rstart + own; others && i < rows->n; i++) {
    if (isOther[i]) TripletsPush(&fields->interpolation, rows->rstart + i, column++, 1);
  }
  if (kind->others) fields->ends[fields->count++] = fields->interpolation.count;
  PetscCall(PetscFree(isOther));
  PetscCall(TripletsDestroy(&interpolation));
  PetscCall(PetscLayoutDestroy(&nodal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldsDestroy(Fields *fields)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&fields->columns));
  PetscCall(TripletsDestroy(&fields->interpolation));
  PetscFunctionReturn(PETSC_SUCCESS);
}
