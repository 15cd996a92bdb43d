/*
  M^-1 = S H^-1 S for a wave, K - k^2 M with any damping or absorbing layer. S turns each unknown so that its diagonal entry is positive, and the
  stand-in H resembles K + k^2 M: the row sums of the wave become its mass, by their moduli.
*/
#include "method/pieces.h"
#include "method/substitutes.h"
#include "system/damping.h"

#define SLIGHT_TURN 0.05 /* radians; diagonal entries that are so near the real axis gain nothing by one */
#define NEARLY_REAL 0.2  /* as the tangent of an entry's phase */

static PetscReal Modulus(Pair a)
{
  return PairSize(a) > 0 ? PairSize(a) * PetscSqrtReal(PairSquare(a / PairSize(a))) : 0;
}

/*
  The real part of the turned entry, whose sign holds a solid's rotations and the shape of a higher-order element. For a scalar field minus the
  modulus is never less definite, and is closer where an absorbing layer has turned the entry.
*/
static PetscReal GetCoupling(const System *system, Pair entry, Pair turn, Pair otherTurn)
{
  const Pair      turned     = PairTimes(PairTimes(turn, otherTurn), entry);
  const PetscBool isPositive = (PetscBool)(PetscAbsReal(turned[1]) < NEARLY_REAL * turned[0]);

  return system->isVectorField || isPositive ? turned[0] : -Modulus(entry);
}

static PetscErrorCode FindTurns(const System *system, Block *turns, PetscBool *matter)
{
  const PetscInt n = system->pairing->rows->n;

  PetscFunctionBegin;
  PetscCall(BlockReserve(turns, n, 1));
  *matter = PETSC_FALSE;
  for (PetscInt i = 0; i < n; i++) {
    const Pair      diagonal = PencilGetDiagonal(&system->pencil, i);
    const PetscReal angle    = PetscAtan2Real(diagonal[1], diagonal[0]);

    turns->values[i] = PairFromAngle(-angle / 2);
  }
  for (PetscInt k = 0; k < system->fixed.count; k++) turns->values[system->fixed.rows[k]] = MakePair(1, 0);
  for (PetscInt i = 0; i < n; i++) *matter = (PetscBool)(*matter || PetscAbsReal(turns->values[i][1]) > SLIGHT_TURN);
  PetscCall(ReduceAny(SystemComm(system), matter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compose(Scheme *s, SymMatrix *H)
{
  const System   *system = s->system;
  const SymMatrix W = system->pencil.W, T = system->pencil.T;
  const Pattern  *p = W.pattern;
  PetscBool       turnsMatter;
  PetscReal      *couplings;
  Block           sums;

  PetscFunctionBegin;
  PetscCall(FindTurns(system, &s->turns, &turnsMatter));
  const Pair *turns = s->turns.values;

  PetscCall(HaloFetch(p->halo, 1, turns, p->ghostValues));
  PetscCall(SymMatrixCreate(W.pattern, H));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    H->diagonal[i] = 0;
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) H->lower[e] = GetCoupling(system, MakePair(W.lower[e], T.lower[e]), turns[i], turns[p->column[e]]);
  }
  for (PetscInt e = 0; e < p->remoteCount; e++)
    H->remote[e] = GetCoupling(system, MakePair(W.remote[e], T.remote[e]), turns[p->remoteRow[e]], p->ghostValues[p->remoteGhost[e]]);
  PetscCall(SymMatrixGetRowSums(*H, &couplings));
  PetscCall(PencilGetRowSums(&system->pencil, &sums));
  for (PetscInt i = 0; i < p->rows->n; i++) H->diagonal[i] = Modulus(sums.values[i]) - couplings[i];
  PetscCall(PetscFree(couplings));
  PetscCall(BlockFree(&sums));
  if (!turnsMatter) PetscCall(BlockFree(&s->turns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Subsystems(PETSC_UNUSED const Scheme *s, Recipe recipes[])
{
  recipes[0] = (Recipe){0};
  return 1;
}

/* The eigenvalues of S H^-1 S A lie on one side of the real axis. A real Krylov method sees their mirror images too, unless they are turned away. */
static PetscErrorCode Apply(Scheme *s, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  PetscFunctionBegin;
  PetscCall(SchemeSolveTurned(s, r, z));
  if (PairingHasParts(s->system->pairing)) PetscCall(BlockMap(Map2FromPair(MakePair(0, -1)), z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Method MethodStandIn = {.name = "stand-in", .subsystems = Subsystems, .apply = Apply, .isSubstitute = PETSC_TRUE, .compose = Compose};
