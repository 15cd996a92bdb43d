/* The estimate of a factor, against CHOLMOD's counts, and on several ranks against one. */
#include "../library/support/harness.h"
#include "algebra/galerkin.h"
#include "algebra/separators.h"
#include "subsolve/factor/factor.h"

/* A grid, in which a node has the neighbours that differ in so many coordinates at most. Without sides it is a random tree. */
typedef struct {
  const char *name;
  PetscInt    sides[3], coordinates;
  PetscInt    stride;    /* node k is row k * stride, modulo their number */
  PetscBool   hasExtras; /* a dense row, and as many isolated ones as there are nodes */
} Shape;

#define TREE_NODES 20000

static PetscErrorCode Link(Triplets *terms, PetscInt i, PetscInt j)
{
  PetscFunctionBeginUser;
  PetscCall(TripletsReserve(terms, 1));
  TripletsPush(terms, i, j, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkNeighbours(Shape shape, PetscInt nodes, PetscInt k, Triplets *terms)
{
  PetscFunctionBeginUser;
  for (int offsets = 0; offsets < 27; offsets++) {
    PetscInt  other = k, differ = 0;
    PetscBool exists = PETSC_TRUE;

    for (PetscInt axis = 0, code = offsets, step = 1; axis < 3; step *= shape.sides[axis++], code /= 3) {
      const PetscInt offset = code % 3 - 1, place = k / step % shape.sides[axis] + offset;

      exists = (PetscBool)(exists && place >= 0 && place < shape.sides[axis]);
      other += offset * step;
      differ += offset != 0;
    }
    if (exists && other < k && differ <= shape.coordinates) PetscCall(Link(terms, k * shape.stride % nodes, other * shape.stride % nodes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MPI_Comm comm, Shape shape, SymMatrix *A)
{
  const PetscInt nodes = shape.sides[0] ? shape.sides[0] * shape.sides[1] * shape.sides[2] : TREE_NODES;
  Triplets       terms = {0};
  PetscLayout    rows;

  PetscFunctionBeginUser;
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, shape.hasExtras ? 2 * nodes + 1 : nodes, 1, &rows));
  for (PetscInt k = rows->rstart; k < rows->rend; k++) {
    PetscCall(Link(&terms, k, k));
    if (k >= nodes) continue;
    if (shape.hasExtras) PetscCall(Link(&terms, nodes, k));
    if (shape.sides[0]) PetscCall(LinkNeighbours(shape, nodes, k, &terms));
    else if (k) PetscCall(Link(&terms, k, (PetscInt)(k * (1 + Noise(0, k)) / 2)));
  }
  PetscCall(SymMatrixAssemble(rows, &terms, A));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ExpectWithin(double estimate, double count, double factor, const char what[])
{
  Expect(estimate <= factor * count && count <= factor * estimate, "%.3g %s are estimated, for %.3g", estimate, what, count);
}

static PetscErrorCode IsNearTheCounts(Shape shape)
{
  Forecast  estimate;
  SymMatrix A;
  PC        owner;

  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_SELF, &owner));
  PetscCall(Keep(owner));
  PetscCall(Assemble(PETSC_COMM_SELF, shape, &A));
  PetscCall(PatternEstimateFactor(A.pattern, &estimate));
  PetscCall(CholmodForecast((PetscObject)owner, A));
  ExpectWithin(estimate.entries, A.pattern->forecast.entries, PetscSqrtReal(ESTIMATE_ERROR), "entries");
  ExpectWithin(estimate.flops, A.pattern->forecast.flops, ESTIMATE_ERROR, "operations");
  PetscCall(SymMatrixDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsTheSameOnOneRank(Shape shape)
{
  Forecast  estimates[2];
  SymMatrix A;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(Assemble(k ? WORLD : PETSC_COMM_SELF, shape, &A));
    PetscCall(PatternEstimateFactor(A.pattern, &estimates[k]));
    PetscCall(SymMatrixDestroy(&A));
  }
  ExpectWithin(estimates[1].flops, estimates[0].flops, 1 + 1e-12, "operations");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(separators)
{
  static const Shape shapes[] = {{"a chain", {5000, 1, 1}, 1, .stride = 1},
                                 {.name = "a tree"},
                                 {"a strip", {12, 1000, 1}, 2, .stride = 1},
                                 {"a square", {150, 150, 1}, 1, .stride = 1},
                                 {"a square in no order", {150, 150, 1}, 2, .stride = 7919},
                                 {"a square with a dense row and isolated ones", {100, 100, 1}, 1, .stride = 1, .hasExtras = PETSC_TRUE},
                                 {"a bar", {7, 7, 300}, 3, .stride = 1},
                                 {"a plate", {4, 60, 60}, 1, .stride = 1},
                                 {"a cube", {26, 26, 26}, 1, .stride = 1},
                                 {"a cube of finite elements", {20, 20, 20}, 3, .stride = 1}};

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(shapes); k++) {
    if (Ranks() == 1) TEST_IF(NEEDS_CHOLMOD, IsNearTheCounts(shapes[k]), "the factor of %s", shapes[k].name);
    else TEST(IsTheSameOnOneRank(shapes[k]), "%s has the estimate that it has on one rank", shapes[k].name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
