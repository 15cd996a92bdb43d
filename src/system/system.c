#include "system/system.h"
#include "events.h"
#include "system/fixed.h"
#include <petsc/private/petscimpl.h>

PetscErrorCode SystemIsReadFrom(const System *system, Mat A, PetscBool *same)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)A, &state));
  *same = (PetscBool)(system->faithful && A == system->matrix && state == system->matrixState);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ClearFixedRows(const System *system, Block x)
{
  for (PetscInt c = 0; c < x.columns; c++) {
    for (PetscInt k = 0; k < system->fixed.count; k++) BlockColumn(x, c)[system->fixed.rows[k]] = MakePair(0, 0);
  }
}

PetscErrorCode SystemSetNoise(const System *system, Block x, unsigned seed)
{
  PetscFunctionBegin;
  PetscCall(BlockSetNoise(x, system->pairing->rows->rstart, seed));
  ClearFixedRows(system, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemMultMatrix(System *system, Mat A, PetscBool adjoint, Block x, Block y)
{
  const Map2 flip = adjoint ? MAP2_CONJUGATE : MAP2_IDENTITY;

  PetscFunctionBegin;
  PetscCall(BlockCopy(x, y));
  ClearFixedRows(system, y);
  PetscCall(PairingMult(system->pairing, Map2Product(flip, system->in), A, Map2Product(system->out, flip), system->work, y, y));
  ClearFixedRows(system, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemMult(System *system, Pair w, Pair t, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Mult, 0, 0, 0, 0));
  if (SystemHasEntries(system)) PetscCall(SymMatrixMultBoth(w, system->pencil.W, t, system->pencil.T, x, y));
  else { /* w W + t T = (w - it)/2 (W + iT) + (w + it)/2 (W - iT) */ const Pair it = PairTimes(MakePair(0, 1), t), factors[2] = {(w - it) / 2, (w + it) / 2};

    PetscCall(BlockReserve(&system->scratch, x.rows, x.columns));
    PetscCall(BlockZero(y));
    for (int adjoint = 0; adjoint < 2; adjoint++) {
      if (PairSize(factors[adjoint]) == 0) continue;
      PetscCall(SystemMultMatrix(system, system->matrix, (PetscBool)adjoint, x, system->scratch));
      PetscCall(BlockAddMap(Map2FromPair(factors[adjoint]), system->scratch, y));
    }
  }
  PetscCall(PetscLogEventEnd(Splitting_Mult, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SystemSharesVectors(const System *system)
{
  return (PetscBool)(!system->pairing->user && !system->fixed.globalCount && Map2Distance(system->in, MAP2_IDENTITY) == 0 &&
                     Map2Distance(system->out, MAP2_IDENTITY) == 0);
}

/*
  Seen as a real matrix, the transpose of W + iT is its conjugate, which the maps for a transposed solve undo.
  A complex PETSc transposes without conjugating, so there the user's vectors are conjugated once more.
*/
static Map2 UserMap(PetscBool transpose)
{
  return transpose && PetscDefined(USE_COMPLEX) ? MAP2_CONJUGATE : MAP2_IDENTITY;
}

PetscErrorCode SystemRestrict(System *system, PetscBool transpose, const PetscScalar user[], Pair r[], Pair held[])
{
  const Map2  in    = transpose ? Map2Product(MAP2_CONJUGATE, Map2Transpose(system->out)) : system->in;
  const Block block = {r, system->pairing->rows->n, 1};

  PetscFunctionBegin;
  if (system->fixed.globalCount) {
    PetscCall(PairingGather(system->pairing, UserMap(transpose), user, r));
    PetscCall(SystemEliminate(system, transpose, r, held));
    PetscCall(BlockMap(in, block, block));
  } else PetscCall(PairingGather(system->pairing, Map2Product(in, UserMap(transpose)), user, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemExtend(System *system, PetscBool transpose, Pair z[], const Pair held[], PetscScalar user[])
{
  const Map2  out   = transpose ? Map2Product(Map2Transpose(system->in), MAP2_CONJUGATE) : system->out;
  const Block block = {z, system->pairing->rows->n, 1};

  PetscFunctionBegin;
  if (system->fixed.globalCount) {
    PetscCall(BlockMap(out, block, block));
    PetscCall(SystemSubstitute(system, transpose, z, held));
    PetscCall(PairingScatter(system->pairing, UserMap(transpose), z, user));
  } else PetscCall(PairingScatter(system->pairing, Map2Product(UserMap(transpose), out), z, user));
  PetscFunctionReturn(PETSC_SUCCESS);
}
