#include "subsolve/pairams/gradient.h"
#include "system/reader.h"

/* Of the largest entry of a row. Finite-element codes store such zeros, and edges along an axis give them. */
#define ROUNDED_ENTRY     1e-14
#define ROUNDED_COMPONENT 1e-9

PetscErrorCode FindFreeRows(SymMatrix H, PetscBool *isFree[])
{
  const Pattern *p = H.pattern;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->rows->n + 1, isFree));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (H.lower[e] != 0) (*isFree)[i] = (*isFree)[p->column[e]] = PETSC_TRUE;
    }
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    if (H.remote[e] != 0) (*isFree)[p->remoteRow[e]] = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops those of the entries from `first` on that are below this share of the largest */
static void DropRounding(Triplets *list, size_t first, PetscReal share)
{
  const size_t end     = list->count;
  PetscReal    largest = 0;

  for (size_t e = first; e < end; e++) largest = PetscMax(largest, PetscAbsReal(list->items[e].value));
  list->count = first;
  for (size_t e = first; e < end; e++) {
    if (!isfinite(largest) || !(PetscAbsReal(list->items[e].value) <= share * largest)) list->items[list->count++] = list->items[e];
  }
}

/* It drops the list before it complains */
static PetscErrorCode CheckFinite(MPI_Comm comm, const char name[], Triplets *list)
{
  PetscBool finite = PETSC_TRUE;

  PetscFunctionBegin;
  for (size_t e = 0; e < list->count; e++) finite = (PetscBool)(finite && isfinite(list->items[e].value));
  PetscCall(ReduceAll(comm, &finite));
  if (!finite) PetscCall(TripletsDestroy(list));
  PetscCheck(finite, comm, PETSC_ERR_FP, "The %s of AMS holds a NaN or an Inf. Check its assembly", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRows(Mat given, PetscLayout rows, const PetscBool wanted[], PetscReal rounding, Triplets *list)
{
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscInt           count;
  Mat                A;

  PetscFunctionBegin;
  PetscCall(MatGetAsAIJ(given, &A));
  for (PetscInt i = rows->rstart; i < rows->rend; i++) {
    const size_t first = list->count;

    if (!wanted[i - rows->rstart]) continue;
    PetscCall(MatGetRow(A, i, &count, &columns, &values));
    PetscCall(TripletsReserve(list, count));
    for (PetscInt e = 0; e < count; e++) TripletsPush(list, i, columns[e], PetscRealPart(values[e]));
    PetscCall(MatRestoreRow(A, i, &count, &columns, &values));
    DropRounding(list, first, rounding);
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GradientCreate(PetscLayout rows, const SubsolveHints *hints, const PetscBool isFree[], Mapping *gradient)
{
  Triplets    entries = {0};
  PetscInt    n;
  PetscLayout vertices;

  PetscFunctionBegin;
  PetscCall(ReadRows(hints->gradient, rows, isFree, ROUNDED_ENTRY, &entries));
  PetscCall(CheckFinite(rows->comm, "discrete gradient", &entries));
  PetscCall(MatGetLocalSize(hints->gradient, NULL, &n));
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, n, PETSC_DETERMINE, 1, &vertices));
  PetscCall(MappingCreate(rows, vertices, &entries, gradient));
  PetscCall(PetscLayoutDestroy(&vertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each axis for all slots of the gradient, one after the other */
static PetscErrorCode FetchCoordinates(const Mapping *gradient, const SubsolveHints *hints, PetscReal *axes[])
{
  const PetscInt slots = SparseSlotCount(&gradient->matrix);

  PetscFunctionBegin;
  PetscCall(MallocLarge((size_t)slots * hints->dimension, axes));
  for (PetscInt k = 0; k < hints->dimension; k++) {
    PetscReal *axis = *axes + (size_t)k * slots;

    for (PetscInt v = 0; v < hints->points; v++) axis[v] = hints->coordinates[(size_t)v * hints->dimension + k];
    PetscCall(HaloFetchItems(gradient->halo, MPIU_REAL, axis, axis + hints->points));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The field u e_x is grad(u x) - x grad(u). With x frozen at the centre of each row, its entries are G_ev (x_v - centre). For elements
  of the lowest order that is the usual interpolation, half of the edge at each end. For others it is exact on constant fields.
*/
static PetscErrorCode DeriveInterpolation(PetscLayout rows, const Mapping *gradient, const SubsolveHints *hints, Triplets *list)
{
  const Sparse *G = &gradient->matrix;
  PetscReal    *axes;

  PetscFunctionBegin;
  PetscCall(FetchCoordinates(gradient, hints, &axes));
  PetscCall(TripletsReserve(list, (size_t)G->start[G->rows] * hints->dimension));
  for (PetscInt i = 0; i < G->rows; i++) {
    const size_t first = list->count;

    for (PetscInt k = 0; G->start[i + 1] - G->start[i] > 1 && k < hints->dimension; k++) {
      const PetscReal *axis   = axes + (size_t)k * SparseSlotCount(G);
      PetscReal        moment = 0, weight = 0;

      for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
        moment += PetscAbsReal(G->value[e]) * axis[G->slot[e]];
        weight += PetscAbsReal(G->value[e]);
      }
      for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++)
        TripletsPush(list, rows->rstart + i, hints->dimension * SparseColumnOfSlot(G, G->slot[e]) + k, G->value[e] * (axis[G->slot[e]] - moment / weight));
    }
    DropRounding(list, first, ROUNDED_COMPONENT);
  }
  PetscCall(PetscFree(axes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InterpolationCreate(PetscLayout rows, const SubsolveHints *hints, const PetscBool isFree[], const Mapping *gradient, Triplets *interpolation,
                                   PetscLayout *columns)
{
  PetscInt n = hints->dimension * hints->points;

  PetscFunctionBegin;
  if (hints->interpolation) {
    PetscCall(MatGetLocalSize(hints->interpolation, NULL, &n));
    PetscCall(ReadRows(hints->interpolation, rows, isFree, ROUNDED_COMPONENT, interpolation));
  } else PetscCall(DeriveInterpolation(rows, gradient, hints, interpolation));
  PetscCall(CheckFinite(rows->comm, hints->interpolation ? "interpolation" : "list of coordinates", interpolation));
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, n, PETSC_DETERMINE, 1, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
