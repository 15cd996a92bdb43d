#include "system/conjugate.h"
#include "system/layouts.h"

/* |x^H (W + iT) x| is at least x^H (W + T) x over the root of 2. So a term below this share of the latter leaves two thirds of any mode. */
#define WEAK     0.25
#define ROUNDING 1e-13 /* of the diagonal */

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
  const PetscLayout rows = system->pairing->rows;
  const Pair        unit = Map2Apply(SystemFormMap(system), MakePair(0, 1));
  PetscReal        *margins;

  PetscFunctionBegin;
  system->conjugateIsWeak = (PetscBool)(system->source == PENCIL_LINEAR_PART && !system->scaling.globalCount);
  if (!system->conjugateIsWeak) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MallocLarge(rows->n, &margins));
  FindMargins(&system->pencil, margins);
  for (PetscInt i = 0; i < rows->n && system->conjugateIsWeak; i++) {
    const Pair      term     = (probe[1].values[i] - PairTimes(unit, probe[0].values[i])) / 2;
    const PetscReal rounding = ROUNDING * PencilRowScale(&system->pencil, i), noise = PetscSqrtReal(PairSquare(PairNoise(rows->rstart + i, PROBE_SEED)));

    system->conjugateIsWeak = (PetscBool)(system->pencil.isolated[i] || PetscSqrtReal(PairSquare(term)) <= WEAK * margins[i] * noise + rounding);
  }
  PetscCall(PetscFree(margins));
  PetscCall(ReduceAll(rows->comm, &system->conjugateIsWeak));
  PetscFunctionReturn(PETSC_SUCCESS);
}
