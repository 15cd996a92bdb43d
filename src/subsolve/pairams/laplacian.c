#include "subsolve/pairams/laplacian.h"
#include "algebra/galerkin.h"
#include "subsolve/multigrid/hierarchy.h"

/* A field without divergence has half of the sum's energy, and one with divergence less. The iterations are flat from 0.33 to 0.5. */
#define SHARE_OF_SUM 0.42

/* In a flat cell the component across it has far less energy than the others. Where more than this share of the nodes is such, it needs its own matrix. */
#define UNLIKE      4    /* the ratio of their diagonal entries */
#define MOST_UNLIKE 0.04 /* from 0.05 on, the iterations can grow by more than the cycle saves */

static PetscErrorCode AreAlike(SymMatrix A, PetscBool *alike)
{
  PetscReal counts[2] = {0}; /* the nodes that are in use, and those with unlike components */

  PetscFunctionBegin;
  for (const PetscReal *own = A.diagonal; own < A.diagonal + A.pattern->rows->n; own += SHARED_COMPONENTS) {
    const PetscReal least = PetscMin(own[0], PetscMin(own[1], own[2])), most = PetscMax(own[0], PetscMax(own[1], own[2]));

    counts[0] += most != 0;
    counts[1] += !(most <= UNLIKE * least);
  }
  PetscCall(ReduceSum(A.pattern->rows->comm, 2, counts));
  *alike = (PetscBool)(counts[1] <= MOST_UNLIKE * counts[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LaplacianCreate(SymMatrix A, SymMatrix *laplacian)
{
  const Pattern *p     = A.pattern;
  const PetscInt first = p->rows->rstart;
  Triplets       terms = {0};
  PetscBool      alike = PETSC_FALSE;
  PetscLayout    nodes;

  PetscFunctionBegin;
  *laplacian = (SymMatrix){0};
  PetscCall(AreAlike(A, &alike));
  if (!alike) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TripletsReserve(&terms, PatternLength(p)));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscInt node = (first + i) / SHARED_COMPONENTS;

    TripletsPush(&terms, node, node, SHARE_OF_SUM * A.diagonal[i]);
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) TripletsPush(&terms, node, (first + p->column[e]) / SHARED_COMPONENTS, SHARE_OF_SUM * A.lower[e]);
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const PetscInt row = first + p->remoteRow[e], column = p->ghosts[p->remoteGhost[e]];

    if (column < row) TripletsPush(&terms, row / SHARED_COMPONENTS, column / SHARED_COMPONENTS, SHARE_OF_SUM * A.remote[e]);
  }
  PetscCall(PetscLayoutCreateFromSizes(p->rows->comm, p->rows->n / SHARED_COMPONENTS, PETSC_DETERMINE, 1, &nodes));
  PetscCall(SymMatrixAssemble(nodes, &terms, laplacian));
  PetscCall(PetscLayoutDestroy(&nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
