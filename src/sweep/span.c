#include "sweep/span.h"
#include "algebra/block.h"

/* As many as the default basis has solutions. An unrelated source keeps 87% of its norm outside that many sketches of this length. */
#define MOST_SKETCHES 64
#define LENGTH        256

/* Shares of the norm outside the span: with more, a projection would not gain a third of a digit; with less, the source adds nothing to it */
#define NEAR  0.5
#define KNOWN 0.01

/* CountSketch: each entry goes into one of the sums, with a sign. That keeps norms and angles, nearly. */
static PetscErrorCode TakeSketch(Vec b, PetscReal norm, PetscScalar sketch[])
{
  const PetscScalar *values;
  PetscInt           start, end;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sketch, LENGTH));
  PetscCall(VecGetOwnershipRange(b, &start, &end));
  PetscCall(VecGetArrayRead(b, &values));
  for (PetscInt i = start; i < end; i++) {
    const uint64_t hash = Hash(i, 0);

    sketch[hash / 2 % LENGTH] += (2 * (PetscReal)(hash % 2) - 1) / norm * values[i - start];
  }
  PetscCall(VecRestoreArrayRead(b, &values));
  PetscCall(ReduceSum(PetscObjectComm((PetscObject)b), LENGTH * sizeof(PetscScalar) / sizeof(PetscReal), (PetscReal *)sketch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar Dot(const PetscScalar x[], const PetscScalar y[])
{
  PetscScalar sum = 0;

  for (int k = 0; k < LENGTH; k++) sum += PetscConj(x[k]) * y[k];
  return sum;
}

/* A span that is full begins again */
PetscErrorCode SpanAdd(SourceSpan *span, Vec b, PetscReal norm, PetscBool *wasNear)
{
  PetscFunctionBegin;
  if (!span->sketches) PetscCall(PetscMalloc1(MOST_SKETCHES * LENGTH, &span->sketches));
  if (span->count == MOST_SKETCHES) span->count = 0;
  PetscScalar *const sketch = span->sketches + (size_t)span->count * LENGTH;

  PetscCall(TakeSketch(b, norm, sketch));
  for (const PetscScalar *other = span->sketches; other < sketch; other += LENGTH) {
    const PetscScalar share = Dot(other, sketch);

    for (int k = 0; k < LENGTH; k++) sketch[k] -= share * other[k];
  }
  PetscReal outside = PetscSqrtReal(PetscRealPart(Dot(sketch, sketch)));

  PetscCall(ReduceMax(PetscObjectComm((PetscObject)b), 1, &outside)); /* processors of two kinds may round differently */
  *wasNear = (PetscBool)(outside <= NEAR);
  if (outside <= KNOWN) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < LENGTH; k++) sketch[k] /= outside;
  span->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpanFree(SourceSpan *span)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(span->sketches));
  span->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
