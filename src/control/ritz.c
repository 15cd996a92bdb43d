#include "control/ritz.h"

void RitzAddStep(Ritz *ritz, Pair alpha, Pair beta)
{
  for (int k = 0; k < RITZ_ORDER; k++) ritz->direction[k] = (k ? ritz->residual[k - 1] : MakePair(1, 0)) + PairTimes(beta, ritz->direction[k]);
  for (int k = 0; k < RITZ_ORDER; k++) ritz->residual[k] += PairTimes(alpha, ritz->direction[k]);
}

/* Newton's identities give the sums of the powers of 1 / theta. The largest terms make up most of the last. */
PetscReal RitzGetLargestInverse(const Ritz *ritz)
{
  Pair sums[RITZ_ORDER]; /* of the powers from 1 on, with alternating signs */

  for (int k = 0; k < RITZ_ORDER; k++) {
    sums[k] = (PetscReal)(k + 1) * ritz->residual[k];
    for (int j = 0; j < k; j++) sums[k] -= PairTimes(ritz->residual[j], sums[k - 1 - j]);
  }
  return PetscPowReal(PairSize(sums[RITZ_ORDER - 1]), 1.0 / RITZ_ORDER);
}
