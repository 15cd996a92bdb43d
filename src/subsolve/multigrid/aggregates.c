#include "subsolve/multigrid/aggregates.h"
#include "subsolve/multigrid/pairs.h"

/*
  Steps in place of a slope have twice its energy, so the coarse couplings are divided by nearly that. Below 2 the correction still
  contracts. The row sums, which stand for a mass term, are right as they are.
*/
#define STIFFENING 1.8
#define LEAST_MASS 1e-10 /* of the diagonal; a smaller row sum may be the rounding of a singular matrix */

/* Old aggregates serve while they hold this share of what they held, and no row that they leave out has a sum below the second */
#define STILL_BOUND    0.8
#define STILL_DOMINANT 0.5

/* Sets the coarse diagonal. The inner share is zero if a row that is left out needs an aggregate. */
static PetscErrorCode Weigh(SymMatrix A, const PetscReal rowSums[], Aggregates *aggregates, PetscReal *innerShare)
{
  const Pattern  *p        = A.pattern;
  const PetscInt *of       = aggregates->of;
  PetscReal      *diagonal = aggregates->diagonal, shares = 0, members = 0, strays = 0;
  const PetscReal weight = 1 / STIFFENING;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(diagonal, aggregates->layout->n));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscReal mass = rowSums[i] > LEAST_MASS * A.diagonal[i] ? rowSums[i] : 0, couplings = A.diagonal[i] - rowSums[i];
    PetscReal       inner = 0;

    if (of[i] < 0) {
      strays += rowSums[i] < STILL_DOMINANT * A.diagonal[i] && A.diagonal[i] > 0;
      continue;
    }
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) inner -= 2 * A.lower[e] * (of[p->column[e]] == of[i]);
    diagonal[of[i]] += weight * (A.diagonal[i] - inner - mass) + mass;
    if (couplings > 0) shares += PetscMin(inner / couplings, 2);
    members++;
  }
  PetscReal sums[3] = {shares, members, strays};

  PetscCall(ReduceSum(p->rows->comm, 3, sums));
  *innerShare = sums[2] > 0 ? 0 : sums[1] > 0 ? sums[0] / sums[1] : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(SymMatrix A, const PetscReal rowSums[], PetscInt blockSize, PetscInt pairings, Aggregates *aggregates)
{
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(AggregatesDestroy(aggregates));
  *aggregates = (Aggregates){.pattern = A.pattern, .blockSize = blockSize, .pairings = pairings};
  A.pattern->references++;
  PetscCall(MallocLarge(A.pattern->rows->n, &aggregates->of));
  PetscCall(GroupRows(A, rowSums, blockSize, pairings, aggregates->of, &count));
  PetscCall(PetscLayoutCreateFromSizes(A.pattern->rows->comm, count, PETSC_DETERMINE, 1, &aggregates->layout));
  PetscCall(MallocLarge(count, &aggregates->diagonal));
  PetscCall(Weigh(A, rowSums, aggregates, &aggregates->inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatesUpdate(SymMatrix A, PetscInt blockSize, PetscInt pairings, Aggregates *aggregates)
{
  const PetscBool alike = (PetscBool)(aggregates->pattern == A.pattern && aggregates->blockSize == blockSize && aggregates->pairings == pairings);
  PetscReal      *rowSums, inner = 0;

  PetscFunctionBegin;
  PetscCall(SymMatrixGetRowSums(A, &rowSums));
  if (alike) PetscCall(Weigh(A, rowSums, aggregates, &inner));
  const PetscBool stillBound = (PetscBool)(inner > 0 && inner >= STILL_BOUND * aggregates->inner);

  if (!stillBound) PetscCall(Find(A, rowSums, blockSize, pairings, aggregates));
  aggregates->uses++;
  PetscCall(PetscFree(rowSums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberGlobally(const Aggregates *aggregates, const Pattern *p, PetscInt indices[])
{
  const PetscInt n = p->rows->n;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) indices[i] = aggregates->of[i] < 0 ? LEFT_OUT : aggregates->layout->rstart + aggregates->of[i];
  if (!p->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFBcastBegin(p->halo, MPIU_INT, indices, indices + n, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(p->halo, MPIU_INT, indices, indices + n, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatesCoarsen(const Aggregates *aggregates, SymMatrix A, PetscInt *indices[], Triplets *terms)
{
  const Pattern    *p      = A.pattern;
  const PetscLayout coarse = aggregates->layout;
  const PetscInt    n      = p->rows->n;
  const PetscReal   weight = 1 / STIFFENING;
  PetscInt         *index;

  PetscFunctionBegin;
  PetscCall(MallocLarge(n + p->ghostCount, &index));
  PetscCall(NumberGlobally(aggregates, p, index));
  PetscCall(TripletsReserve(terms, (size_t)p->start[n] + p->remoteCount + coarse->n));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt own = index[i], end = p->start[i + 1];

    for (PetscInt e = p->start[i]; own >= 0 && e < end; e++) {
      const PetscInt other = index[p->column[e]];

      TripletsPushIf(terms, (PetscBool)((other >= 0) & (other != own)), own, other, weight * A.lower[e]);
    }
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const PetscInt own = index[p->remoteRow[e]], other = index[n + p->remoteGhost[e]];

    if (other >= 0 && other < own) TripletsPush(terms, own, other, weight * A.remote[e]);
  }
  /* An aggregate of nodes is empty for an unknown that is fixed in all of them */
  for (PetscInt k = 0; k < coarse->n; k++)
    TripletsPush(terms, coarse->rstart + k, coarse->rstart + k, aggregates->diagonal[k] != 0 ? aggregates->diagonal[k] : 1);
  *indices = index;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatesDestroy(Aggregates *aggregates)
{
  PetscFunctionBegin;
  PetscCall(PatternDestroy(&aggregates->pattern));
  PetscCall(PetscFree(aggregates->of));
  PetscCall(PetscFree(aggregates->diagonal));
  PetscCall(PetscLayoutDestroy(&aggregates->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}
