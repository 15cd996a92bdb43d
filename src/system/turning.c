#include "system/turning.h"

#define ON_AXIS 1e-10 /* relative; a scaling leaves this much rounding in a part that was zero */

PetscErrorCode QuadrantFind(MPI_Comm comm, PetscInt n, const PetscReal w[], const PetscReal t[], PetscInt stride, const PetscBool skip[], Pair *quadrant)
{
  PetscReal votes[2] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) {
    const Pair      diagonal = MakePair(w[(size_t)i * stride], t[(size_t)i * stride]);
    const PetscReal least    = ON_AXIS * PairSize(diagonal);

    for (int part = 0; part < 2 && !skip[i]; part++) votes[part] += (diagonal[part] > least) - (diagonal[part] < -least);
  }
  PetscCall(ReduceSum(comm, 2, votes));
  *quadrant = MakePair(votes[0] < 0 ? -1 : 1, votes[1] < 0 ? -1 : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dense row is a global unknown, whose phase is the user's choice, so less suspicion is enough */
static PetscBool IsOdd(const Mirrored *m, Pair quadrant, Pair factor, PetscInt j)
{
  if (m->kind[j] != NODE_HUB) return (PetscBool)(m->kind[j] == NODE_PLAIN && QuadrantOpposes(quadrant, m->diagonal[j]));
  const Pair      seen    = PairPhase(m->diagonal[j]) * quadrant;
  const PetscBool outside = (PetscBool)(PetscMin(seen[0], seen[1]) < -ON_AXIS), scaled = (PetscBool)(PairSize(PairPhase(factor) - MakePair(1, 0)) > ON_AXIS);

  return (PetscBool)(outside || scaled);
}

/* What eliminating j would take from the diagonal of the others. No turn changes it, and in a semidefinite matrix a_jj has its phase. */
static Pair NaturalPhase(const Mirrored *m, const PetscInt odd[], PetscInt j)
{
  Pair sum = MakePair(0, 0);

  for (PetscInt e = m->start[j]; e < m->start[j + 1]; e++) {
    if (MirroredInCore(m, m->column[e]) && !odd[m->column[e]]) sum += PairTimes(PairDivide(m->value[e], m->diagonal[j]), m->mirror[e]);
  }
  return PairPhase(sum);
}

/* It is tied to global unknowns only, so it is part of a circuit and of no field, and need not be definite */
static PetscBool IsLumped(const Mirrored *m, const PetscInt odd[], PetscInt j)
{
  for (PetscInt e = m->start[j]; e < m->start[j + 1]; e++) {
    const PetscInt i = m->column[e];

    if ((m->kind[i] == NODE_PLAIN && !odd[i]) || m->kind[i] == NODE_ISOLATED) return PETSC_FALSE;
  }
  return (PetscBool)(m->kind[j] == NODE_PLAIN);
}

/* The square root has its cut at an angle that no model has, so that rounding cannot give neighbours opposite signs */
static Pair HalfTurn(Pair from, Pair to)
{
  return PairFromAngle((PairAngle(to, PairTimes(from, PairFromAngle(1))) + 1) / 2);
}

PetscErrorCode TurnOddUnknowns(Mirrored *m, PetscBool realOnly, Pair left[], Pair right[], PetscBool stubborn[])
{
  const PetscInt nodes = m->n + m->ghostCount;
  PetscBool      any   = PETSC_FALSE;
  PetscInt      *odd;
  Pair           quadrant, *turns;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m->n; j++) stubborn[j] = (PetscBool)!MirroredInCore(m, j);
  PetscCall(QuadrantFind(m->rows->comm, m->n, (PetscReal *)m->diagonal, (PetscReal *)m->diagonal + 1, 2, stubborn, &quadrant));
  PetscCall(PetscMalloc2(nodes + 1, &odd, nodes + 1, &turns));
  for (PetscInt j = 0; j < m->n; j++) odd[j] = IsOdd(m, quadrant, PairTimes(left[j], right[j]), j);
  PetscCall(MirroredFetchIntegers(m, odd));
  for (PetscInt j = 0; j < m->n; j++) {
    const Pair      natural = odd[j] && !realOnly ? NaturalPhase(m, odd, j) : MakePair(0, 0);
    const PetscBool helps   = (PetscBool)!QuadrantOpposes(quadrant, natural);

    turns[j]    = helps ? HalfTurn(m->diagonal[j], natural) : MakePair(1, 0);
    stubborn[j] = (PetscBool)(IsLumped(m, odd, j) || (odd[j] && !helps && QuadrantOpposes(quadrant, m->diagonal[j])));
    any         = (PetscBool)(any || helps);
  }
  PetscCall(ReduceAny(m->rows->comm, &any));
  if (any) {
    PetscCall(MirroredFetch(m, turns));
    MirroredScale(m, turns, turns);
    for (PetscInt j = 0; j < nodes; j++) {
      left[j]  = PairTimes(left[j], turns[j]);
      right[j] = PairTimes(right[j], turns[j]);
    }
  }
  PetscCall(PetscFree2(odd, turns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
