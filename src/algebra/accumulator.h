/* Sums into a long vector of which few positions are touched at a time, as for one row of a product. */
#ifndef TSCSP_ACCUMULATOR_H
#define TSCSP_ACCUMULATOR_H

#include "algebra/memory.h"

typedef struct {
  PetscInt   count, *touched; /* in the order of their first touch */
  PetscReal *sums;            /* by position */
  _Bool     *isTouched;
} Accumulator;

static inline PetscErrorCode AccumulatorCreate(PetscInt length, Accumulator *a)
{
  PetscFunctionBegin;
  a->count = 0;
  PetscCall(MallocLarge(length, &a->touched));
  PetscCall(MallocLarge(length, &a->sums));
  PetscCall(PetscArrayzero(a->sums, length));
  PetscCall(PetscCalloc1(length + 1, &a->isTouched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AccumulatorDestroy(Accumulator *a)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(a->touched));
  PetscCall(PetscFree(a->sums));
  PetscCall(PetscFree(a->isTouched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It has no branch, which the processor would mispredict */
static inline void AccumulatorAdd(Accumulator *a, PetscInt position, PetscReal value)
{
  a->touched[a->count] = position;
  a->count += !a->isTouched[position];
  a->isTouched[position] = 1;
  a->sums[position] += value;
}

/* Clears a position. The caller takes all that were touched, and then sets count to zero. */
static inline PetscReal AccumulatorTake(Accumulator *a, PetscInt position)
{
  const PetscReal sum = a->sums[position];

  a->sums[position]      = 0;
  a->isTouched[position] = 0;
  return sum;
}

#endif
