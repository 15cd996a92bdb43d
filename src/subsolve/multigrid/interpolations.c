#include "subsolve/multigrid/interpolations.h"

/*
  The weights of an interpolation follow the jumps of the coefficient, and fall short of 1 by the row's sum over its diagonal. It serves
  while no jump between neighbours has changed by more than the factor, and no such share has fallen by more than the second number.
  Within both, sweeps and inversions on tetrahedra and grids took at most a tenth more iterations than with new interpolations.
*/
#define MOST_JUMP      10
#define MOST_SUM_SHARE 0.25

PetscErrorCode InterpolationsAppend(Interpolations *kept, SymMatrix A, Sparse *P)
{
  Interpolation *last = &kept->levels[kept->count++];

  PetscFunctionBegin;
  last->P = *P;
  *P      = (Sparse){0};
  PetscCall(MallocLarge(last->P.rows, &last->diagonal));
  PetscCall(PetscArraycpy(last->diagonal, A.diagonal, last->P.rows));
  PetscCall(SymMatrixGetRowSums(A, &last->rowSums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool AreAlike(PetscReal growth, PetscReal other)
{
  return (PetscBool)(growth <= MOST_JUMP * other && other <= MOST_JUMP * growth);
}

PetscErrorCode InterpolationFits(const Interpolation *old, SymMatrix A, PetscBool *fits)
{
  const Pattern *p = A.pattern;
  PetscReal     *rowSums;
  Pair          *growth; /* of the diagonal, in the real part */
  PetscInt       misfits = 0;

  PetscFunctionBegin;
  *fits = (PetscBool)(old->P.rows == p->rows->n);
  PetscCall(ReduceAll(p->rows->comm, fits));
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SymMatrixGetRowSums(A, &rowSums));
  PetscCall(MallocLarge(p->rows->n, &growth));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscBool isRegular = (PetscBool)(isnormal(A.diagonal[i]) && isnormal(old->diagonal[i]));

    growth[i] = MakePair(isRegular ? A.diagonal[i] / old->diagonal[i] : 0, 0);
    misfits += !(isRegular && old->rowSums[i] / old->diagonal[i] - rowSums[i] / A.diagonal[i] <= MOST_SUM_SHARE);
    misfits += (rowSums[i] == A.diagonal[i]) != (old->rowSums[i] == old->diagonal[i]); /* it has lost all its couplings, or got some */
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) misfits += !AreAlike(growth[i][0], growth[p->column[e]][0]);
  }
  PetscCall(HaloFetch(p->halo, 1, growth, p->ghostValues));
  for (PetscInt e = 0; e < p->remoteCount; e++) misfits += !AreAlike(growth[p->remoteRow[e]][0], p->ghostValues[p->remoteGhost[e]][0]);
  PetscCall(PetscFree(growth));
  PetscCall(PetscFree(rowSums));
  *fits = (PetscBool)!misfits;
  PetscCall(ReduceAll(p->rows->comm, fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InterpolationsTruncate(Interpolations *kept, PetscInt count)
{
  PetscFunctionBegin;
  while (kept->count > count) {
    Interpolation *last = &kept->levels[--kept->count];

    PetscCall(SparseDestroy(&last->P));
    PetscCall(PetscFree(last->diagonal));
    PetscCall(PetscFree(last->rowSums));
  }
  kept->reused = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
