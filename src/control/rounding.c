#include "control/rounding.h"
#include "algebra/block.h"

/* A row's terms cancel to a tenth in about one sample out of ten, so in all of these in one row out of 10^5 */
#define SAMPLES 5

/* Noise in all rows at once does not depend on the single row, so fewer do for it. The largest of those is smaller by this factor, in the mean. */
#define NOISE_SAMPLES 2
#define FEWER_SAMPLES 1.3

/* x = first + second, with random factors of either sign, so that A first has the size of the terms that cancel in A x */
static PetscErrorCode Split(Vec x, unsigned sample, Vec first, Vec second)
{
  const PetscScalar *whole;
  PetscScalar       *part;
  PetscInt           start, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &start, &end));
  PetscCall(VecGetArrayRead(x, &whole));
  PetscCall(VecGetArrayWrite(first, &part));
  for (PetscInt i = 0; i < end - start; i++) {
    const PetscReal noise = PairNoise(start + i, sample)[0];

    part[i] = (copysign(0.5, noise) + noise) * whole[i];
  }
  PetscCall(VecRestoreArrayWrite(first, &part));
  PetscCall(VecRestoreArrayRead(x, &whole));
  PetscCall(VecWAXPY(second, -1, first, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* unit = max(unit, factor |v|) */
static PetscErrorCode Cover(PetscReal factor, Vec v, Vec unit)
{
  const PetscScalar *values;
  PetscScalar       *units;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArrayRead(v, &values));
  PetscCall(VecGetArray(unit, &units));
  for (PetscInt i = 0; i < n; i++) units[i] = PetscMax(PetscRealPart(units[i]), factor * PairSize(PairFromScalar(values[i])));
  PetscCall(VecRestoreArray(unit, &units));
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unit is the largest of eps |b|, of eps times the terms, and of the amount by which A x misses the sum over its two parts */
static PetscErrorCode MeasureUnits(Operator op, Vec b, Vec x, unsigned samples, Vec unit)
{
  Vec *work;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(b, 4, &work));
  const Vec whole = work[0], first = work[1], second = work[2], product = work[3];

  PetscCall(VecZeroEntries(unit));
  PetscCall(Cover(PETSC_MACHINE_EPSILON, b, unit));
  PetscCall(OperatorMult(op, x, whole));
  for (unsigned sample = 0; sample < samples; sample++) {
    PetscCall(Split(x, sample, first, second));
    PetscCall(OperatorMult(op, first, product));
    PetscCall(Cover(PETSC_MACHINE_EPSILON, product, unit));
    PetscCall(OperatorMult(op, second, first));
    PetscCall(VecAXPBYPCZ(product, 1, -1, 1, first, whole));
    PetscCall(Cover(0.5, product, unit)); /* it holds the rounding of three products, on vectors larger than x */
  }
  PetscCall(VecDestroyVecs(4, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundingMultiplyByNoise(PetscReal size, Vec v)
{
  PetscScalar *values;
  PetscInt     start, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &start, &end));
  PetscCall(VecGetArray(v, &values));
  for (PetscInt i = 0; i < end - start; i++) values[i] *= size * PairNoise(start + i, SAMPLES)[0];
  PetscCall(VecRestoreArray(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundingMakeNoise(Operator op, PetscReal units, Vec b, Vec x, Vec noise)
{
  PetscFunctionBegin;
  PetscCall(MeasureUnits(op, b, x, NOISE_SAMPLES, noise));
  PetscCall(RoundingMultiplyByNoise(FEWER_SAMPLES * units, noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest |r| / terms of a row */
static PetscErrorCode GetWorstRow(Vec r, Vec terms, PetscReal *worst)
{
  const PetscScalar *misses, *sizes;
  PetscInt           n;

  PetscFunctionBegin;
  *worst = 0;
  PetscCall(VecGetLocalSize(r, &n));
  PetscCall(VecGetArrayRead(r, &misses));
  PetscCall(VecGetArrayRead(terms, &sizes));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal miss = PairSize(PairFromScalar(misses[i])), size = PetscMax(PetscRealPart(sizes[i]), miss);

    if (miss > *worst * size) *worst = miss / size;
  }
  PetscCall(VecRestoreArrayRead(terms, &sizes));
  PetscCall(VecRestoreArrayRead(r, &misses));
  PetscCall(ReduceMax(PetscObjectComm((PetscObject)r), 1, worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundingSampleTerms(Operator op, Vec x, unsigned sample, const Vec work[2], Vec terms)
{
  PetscFunctionBegin;
  PetscCall(Split(x, sample, work[0], work[1]));
  PetscCall(OperatorMult(op, work[0], work[1]));
  PetscCall(Cover(1, work[1], terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each sample can only lower it */
PetscErrorCode RoundingGetBackwardError(Operator op, Vec b, Vec x, PetscReal enough, PetscReal *error)
{
  Vec *work;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(b, 4, &work));
  const Vec r = work[0], terms = work[1];

  PetscCall(OperatorResidual(op, b, x, r));
  PetscCall(VecZeroEntries(terms));
  PetscCall(Cover(1, b, terms));
  *error = 1;
  for (unsigned sample = 0; sample<SAMPLES && * error> enough; sample++) {
    PetscCall(RoundingSampleTerms(op, x, sample, &work[2], terms));
    PetscCall(GetWorstRow(r, terms, error));
  }
  PetscCall(VecDestroyVecs(4, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundingForgive(Operator op, PetscReal units, Vec b, Vec x, Vec product, Vec reachable, PetscReal *excess, PetscReal *norm)
{
  const PetscScalar *wanted, *reached;
  PetscScalar       *result;
  PetscInt           n;

  PetscFunctionBegin;
  *excess = 0;
  PetscCall(MeasureUnits(op, b, x, SAMPLES, reachable));
  PetscCall(VecNorm(reachable, NORM_2, norm));
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetArrayRead(b, &wanted));
  PetscCall(VecGetArrayRead(product, &reached));
  PetscCall(VecGetArray(reachable, &result));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal miss = PetscAbsScalar(wanted[i] - reached[i]), unit = PetscRealPart(result[i]);

    result[i] = miss <= units * unit ? reached[i] : wanted[i];
    if (miss > *excess * unit) *excess = unit > 0 ? miss / unit : PETSC_MAX_REAL;
  }
  PetscCall(VecRestoreArray(reachable, &result));
  PetscCall(VecRestoreArrayRead(product, &reached));
  PetscCall(VecRestoreArrayRead(b, &wanted));
  PetscCall(ReduceMax(PetscObjectComm((PetscObject)b), 1, excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}
