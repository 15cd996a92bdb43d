#include "sweep/sources.h"
#include "algebra/block.h"

#define SAME_SIGNATURE 1e-11 /* above the rounding of a sum of many terms; the signatures are of the order of 1 */

/* -1 if it is not there */
static int IndexOf(const Sources *sources, PetscReal signature)
{
  for (int k = 0; k < MOST_SOURCES; k++) {
    if (sources->known[k].signature > 0 && PetscAbsReal(sources->known[k].signature - signature) <= SAME_SIGNATURE) return k;
  }
  return -1;
}

/* The signature is the size of its product with a random vector, beside its norm */
PetscErrorCode SourcesFind(const Sources *sources, Vec b, PetscReal norm, PetscBool transpose, Source *source)
{
  const PetscScalar *values;
  Pair               sum = MakePair(0, 0);
  PetscInt           start, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(b, &start, &end));
  PetscCall(VecGetArrayRead(b, &values));
  for (PetscInt i = start; i < end; i++) sum += PairNoise(i, transpose)[0] * PairFromScalar(values[i - start]);
  PetscCall(VecRestoreArrayRead(b, &values));
  PetscCall(ReduceSum(PetscObjectComm((PetscObject)b), 2, (PetscReal *)&sum));
  const PetscReal signature = PetscSqrtReal(PairSquare(sum / norm));
  const int       index     = IndexOf(sources, signature);

  *source = index < 0 ? (Source){.signature = signature} : sources->known[index];
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SourcesRecord(Sources *sources, Source source)
{
  const int index = IndexOf(sources, source.signature);

  source.recurs                                     = (PetscBool)(index >= 0);
  sources->known[index < 0 ? sources->next : index] = source;
  if (index < 0) sources->next = (sources->next + 1) % MOST_SOURCES;
}

int SourcesCountRecurring(const Sources *sources)
{
  int count = 0;

  for (int k = 0; k < MOST_SOURCES; k++) count += sources->known[k].recurs;
  return count;
}

void SourcesForgetNorms(Sources *sources)
{
  for (int k = 0; k < MOST_SOURCES; k++) sources->known[k].estimate = sources->known[k].noise = 0;
}
