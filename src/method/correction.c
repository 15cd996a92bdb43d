#include "method/correction.h"
#include "method/pieces.h"
#include "subsolve/traits.h"

#define HEAVIEST_ROW 4 /* times the diagonal; the rows of finite elements stay below */
#define ERROR_CYCLES 6 /* after fewer, the error of hypre's AMS is still mostly that of its smoother */
/* Above 0.83 a cycle that overshoots could get a negative eigenvalue, although it converges. Over all models GMRES does best at half of that. */
#define SHEAR 0.4

/* A cycle is exact where the diagonal dominates, so the shares of W and T that matter are those in the other entries */
static PetscErrorCode MeasureShares(const Pencil *pencil, Pair *shares)
{
  const SymMatrix W = pencil->W, T = pencil->T;
  const Pattern  *p     = W.pattern;
  Pair            total = MakePair(0, 0);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscReal diagonal = PairSize(MakePair(W.diagonal[i], T.diagonal[i]));
    Pair            sum      = MakePair(0, 0);

    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) sum += MakePair(PetscAbsReal(W.lower[e]), PetscAbsReal(T.lower[e]));
    /* A dense row, in units of its own, must not outvote the mesh */
    if (diagonal > 0) total += sum / PetscMax(diagonal, PairSize(sum) / HEAVIEST_ROW);
  }
  PetscCall(ReduceSum(p->rows->comm, 2, (PetscReal *)&total));
  *shares = PairSize(total) > 0 ? total / PairSize(total) : total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetEnergy(SymMatrix A, Block x, Block image, PetscReal *energy)
{
  PetscFunctionBegin;
  PetscCall(SymMatrixMult(A, x, image));
  PetscCall(BlockDot(A.pattern->rows->comm, x, image, energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise has next to no energy in the gradients, and the field of a random source has nearly all of it there. This is as much of each. */
static PetscErrorCode MakeError(Scheme *s, Block error, Block field, Block work)
{
  PetscReal ofNoise, ofField;

  PetscFunctionBegin;
  PetscCall(SystemSetNoise(s->system, error, 0));
  for (PetscInt i = 0; i < error.rows; i++) {
    const PetscReal size = PetscSqrtReal(PencilRowScale(&s->system->pencil, i));

    work.values[i] = size * error.values[i];
    error.values[i] /= size;
  }
  PetscCall(SchemeSolve(s, 0, work, field));
  PetscCall(GetEnergy(s->sub[0].H, error, work, &ofNoise));
  PetscCall(GetEnergy(s->sub[0].H, field, work, &ofField));
  if (ofNoise > 0 && ofField > 0) PetscCall(BlockAXPBY(PetscSqrtReal(ofNoise / ofField), field, 1, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shares in what a few cycles leave of an error, by its energy */
static PetscErrorCode MeasureSharesOfError(Scheme *s, Block like, Pair *shares)
{
  const SymMatrix parts[] = {s->system->pencil.W, s->system->pencil.T}, H = s->sub[0].H;
  Block           work = {0};
  PetscReal       energies[2];

  PetscFunctionBegin;
  PetscCall(BlockReserve(&work, like.rows, 3));
  const Block error = BlockOfColumn(work, 0), image = BlockOfColumn(work, 1), change = BlockOfColumn(work, 2);

  PetscCall(MakeError(s, error, change, image));
  for (int step = 0; step < ERROR_CYCLES; step++) {
    PetscCall(SymMatrixMult(H, error, image));
    PetscCall(SchemeSolve(s, 0, image, change));
    PetscCall(BlockAXPBY(-1, change, 1, error));
  }
  for (int k = 0; k < 2; k++) PetscCall(GetEnergy(parts[k], error, image, &energies[k]));
  PetscCall(BlockFree(&work));
  const Pair found = MakePair(PetscAbsReal(energies[0]), PetscAbsReal(energies[1]));

  if (isnormal(PairSize(found))) *shares = found / PairSize(found);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method on the real block form sees each eigenvalue of M^-1 A with its conjugate. A border needs an M that commutes with i. */
static PetscBool IteratesOverReals(const System *system)
{
  return (PetscBool)(PairingHasParts(system->pairing) && !system->border.size);
}

/*
  An error with other shares than c was chosen for gets an eigenvalue off the real axis, by up to a right angle. A shear of the two parts
  turns it towards that axis, and leaves the other eigenvalues as they are.
*/
static Map2 AddShear(Pair c, Pair shares, PetscBool transpose)
{
  const PetscReal shear   = SHEAR * (shares[0] - shares[1]);
  const Map2      sheared = Map2Product(Map2FromPair(c), (Map2){{MakePair(1, 0), MakePair(shear, 1)}});

  return transpose ? Map2Product(MAP2_CONJUGATE, Map2Product(Map2Transpose(sheared), MAP2_CONJUGATE)) : sheared;
}

/* hypre's AMS may be weakest on the gradients, where T is all and yet has no share in the entries */
static PetscErrorCode FindShares(Scheme *s, Block like)
{
  const PetscBool isForeignAMS = (PetscBool)(s->sub[0].hints->gradient && !s->sub[0].polynomial.allowed);

  PetscFunctionBegin;
  PetscCall(MeasureShares(&s->system->pencil, &s->shares));
  if (isForeignAMS && IteratesOverReals(s->system)) PetscCall(MeasureSharesOfError(s, like, &s->shares));
  s->hasShares = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchemeCorrectedSandwich(Scheme *s, PetscBool transpose, Pair w, Pair t, Block r, Block z)
{
  PetscBool cycle = PETSC_FALSE;
  Block     product, image;

  PetscFunctionBegin;
  if (s->sub[0].demand == DEMAND_CORRECTED) PetscCall(SubsolveIsCycle(&s->sub[0], &cycle));
  if (!cycle) {
    PetscCall(SchemeSandwich(s, PETSC_FALSE, (Middle){.w = w, .t = t}, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!s->hasShares) PetscCall(FindShares(s, r));
  const Pair number = 2 * (s->shares[0] * w + s->shares[1] * t);
  const Map2 c      = IteratesOverReals(s->system) ? AddShear(number, s->shares, transpose) : Map2FromPair(number);

  PetscCall(SchemeGetWork(s, 0, r, &product));
  PetscCall(SchemeSolve(s, 0, r, z));
  if (s->stale) { /* H is no longer W + T */
    PetscCall(SchemeGetWork(s, 1, r, &image));
    PetscCall(SchemeMult(s, w, t, z, product));
    PetscCall(SymMatrixMult(s->sub[0].H, z, image));
    PetscCall(BlockAXPBY(1, r, -1, image));
  } else {
    PetscCall(SystemMultMapped(s->system, s->shift, Map2Combine(1, Map2FromPair(w), -1, c), Map2Combine(1, Map2FromPair(t), -1, c), z, product));
    image = r;
  }
  PetscCall(BlockAddMap(c, image, product));
  PetscCall(SchemeSolve(s, 0, product, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
