#include "system/conjugate.h"
#include "system/layouts.h"

/* |x^H (W + iT) x| is at least x^H (W + T) x over the root of 2. So a term below this share of the latter leaves two thirds of any mode. */
#define WEAK       0.25
#define NEGLIGIBLE 1e-3  /* as the noise of finite differences is. A solve without the term then has three digits at least, and mostly five. */
#define ROUNDING   1e-13 /* of the diagonal */

/* By Gershgorin, W + T is at least the diagonal matrix of these */
static void FindMargins(const Pencil *pencil, PetscReal margins[])
{
  const SymMatrix W = pencil->W, T = pencil->T;
  const Pattern  *p = W.pattern;

  for (PetscInt i = 0; i < p->rows->n; i++) {
    margins[i] = W.diagonal[i] + T.diagonal[i];
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscReal size = PetscAbsReal(W.lower[e] + T.lower[e]);

      margins[i] -= size;
      margins[p->column[e]] -= size;
    }
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) margins[p->remoteRow[e]] -= PetscAbsReal(W.remote[e] + T.remote[e]);
}

/* The products show c_i conj(x_i) in each row. A term that also couples the rows looks larger than it is, wherever x_i is small. */
PetscErrorCode SystemWeighConjugateTerm(System *system, const Block probe[2])
{
  const PetscLayout rows  = system->pairing->rows;
  const Pair        unit  = Map2Apply(SystemFormMap(system), MakePair(0, 1));
  PetscReal         share = 0, *margins; /* the largest, of the term beside the margin */

  PetscFunctionBegin;
  if (system->source != PENCIL_LINEAR_PART || system->multipliers || system->scaling.globalCount || system->border.size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MallocLarge(rows->n, &margins));
  FindMargins(&system->pencil, margins);
  for (PetscInt i = 0; i < rows->n && share <= WEAK; i++) {
    const Pair      term   = (probe[1].values[i] - PairTimes(unit, probe[0].values[i])) / 2;
    const PetscReal excess = PetscSqrtReal(PairSquare(term)) - ROUNDING * PencilRowScale(&system->pencil, i);
    const PetscReal bound  = margins[i] * PetscSqrtReal(PairSquare(PairNoise(rows->rstart + i, PROBE_SEED)));

    if (!system->pencil.isolated[i] && excess > (bound > 0 ? share : 1) * bound) share = bound > 0 ? excess / bound : PETSC_MAX_REAL;
  }
  PetscCall(PetscFree(margins));
  PetscCall(ReduceMax(rows->comm, 1, &share));
  system->conjugateIsWeak = (PetscBool)(share <= WEAK);
  if (share <= NEGLIGIBLE) system->source = PENCIL_EXACT;
  PetscFunctionReturn(PETSC_SUCCESS);
}
