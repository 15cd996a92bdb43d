#include "system/form.h"
#include "system/transform.h"

/* From the user's side inwards. A new disguise of the matrix is one more. The signs come last, as a map that is mostly fused with the copy. */
static const Transform *const transforms[] = {&TransformMultipliers, &TransformScaling, &TransformFixedRows};

#define TRANSFORM_COUNT ((int)PETSC_STATIC_ARRAY_LENGTH(transforms))

static PetscBool UsesTransforms(const System *system)
{
  for (int k = 0; k < TRANSFORM_COUNT; k++) {
    if (transforms[k]->isUsed(system)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscBool IsIdentity(Map2 map)
{
  return (PetscBool)(Map2Distance(map, MAP2_IDENTITY) == 0);
}

static PetscErrorCode ToNormal(const System *system, PetscBool transpose, Map2 signs, Block r, Pair held[])
{
  PetscFunctionBegin;
  for (int k = 0; k < TRANSFORM_COUNT; k++) {
    if (transforms[k]->isUsed(system)) PetscCall(transforms[k]->toNormal(system, transpose, r.values, held));
  }
  if (!IsIdentity(signs)) PetscCall(BlockMap(signs, r, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ToUser(const System *system, PetscBool transpose, Map2 signs, Block z, const Pair held[])
{
  PetscFunctionBegin;
  if (!IsIdentity(signs)) PetscCall(BlockMap(signs, z, z));
  for (int k = TRANSFORM_COUNT - 1; k >= 0; k--) {
    if (transforms[k]->isUsed(system)) PetscCall(transforms[k]->toUser(system, transpose, z.values, held));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Map2 InMap(const System *system, PetscBool transpose)
{
  return transpose ? Map2Product(MAP2_CONJUGATE, Map2Transpose(system->out)) : system->in;
}

static Map2 OutMap(const System *system, PetscBool transpose)
{
  return transpose ? Map2Product(Map2Transpose(system->in), MAP2_CONJUGATE) : system->out;
}

PetscBool SystemSharesVectors(const System *system)
{
  const PetscBool holdsPairs = (PetscBool)(!system->pairing->user && system->pairing->layout != PC_SPLITTING_LAYOUT_REAL);

  return (PetscBool)(holdsPairs && !UsesTransforms(system) && IsIdentity(system->in) && IsIdentity(system->out));
}

PetscErrorCode SystemRestrict(System *system, PetscBool transpose, const PetscScalar user[], Pair r[], Pair held[])
{
  const Map2 in = InMap(system, transpose);

  PetscFunctionBegin;
  PetscCall(PairingGather(system->pairing, UsesTransforms(system) ? UserMap(transpose) : Map2Product(in, UserMap(transpose)), user, r));
  if (UsesTransforms(system)) PetscCall(ToNormal(system, transpose, in, (Block){r, system->pairing->rows->n, 1}, held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemExtend(System *system, PetscBool transpose, Pair z[], const Pair held[], PetscScalar user[])
{
  const Map2 out = OutMap(system, transpose);

  PetscFunctionBegin;
  if (UsesTransforms(system)) PetscCall(ToUser(system, transpose, out, (Block){z, system->pairing->rows->n, 1}, held));
  PetscCall(PairingScatter(system->pairing, UsesTransforms(system) ? UserMap(transpose) : Map2Product(UserMap(transpose), out), z, user));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SystemTakesSolutions(const System *system)
{
  return (PetscBool)(!system->multipliers && !system->scaling.globalCount && !system->fixed.anyPenalised && !system->hasEmptyRows);
}

/* The map of the way out is its own inverse */
PetscErrorCode SystemRestrictSolution(const System *system, const PetscScalar user[], Pair z[], Pair held[])
{
  PetscFunctionBegin;
  PetscCall(PairingGather(system->pairing, system->out, user, z));
  for (PetscInt k = 0; k < system->fixed.count; k++) {
    held[k]                  = Map2Apply(system->out, z[system->fixed.rows[k]]);
    z[system->fixed.rows[k]] = MakePair(0, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the columns are the user's vectors as they stand */
static PetscErrorCode MultWithoutCopies(System *system, Operator A, Block x, Block y)
{
  PetscFunctionBegin;
  if (!system->work[0]) PetscCall(MatCreateVecs(A.A, &system->work[0], &system->work[1]));
  for (PetscInt c = 0; c < x.columns; c++) {
    PetscCall(VecPlaceArray(system->work[0], (PetscScalar *)BlockColumn(x, c)));
    PetscCall(VecPlaceArray(system->work[1], (PetscScalar *)BlockColumn(y, c)));
    PetscCall(OperatorMult(A, system->work[0], system->work[1]));
    for (int k = 0; k < 2; k++) PetscCall(VecResetArray(system->work[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemMultMatrix(System *system, Operator A, PetscBool conjugate, Block x, Block y)
{
  const Map2 flip = conjugate ? MAP2_CONJUGATE : MAP2_IDENTITY, user = UserMap(A.transpose);
  const Map2 before = Map2Product(OutMap(system, A.transpose), flip), after = Map2Product(flip, InMap(system, A.transpose));
  PetscBool  plain = PETSC_FALSE;

  PetscFunctionBegin;
  if (SystemSharesVectors(system) && !conjugate && !A.transpose && x.values != y.values)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)A.A, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  if (plain) PetscCall(MultWithoutCopies(system, A, x, y));
  else if (!UsesTransforms(system)) PetscCall(PairingMult(system->pairing, Map2Product(after, user), A, Map2Product(user, before), system->work, x, y));
  else {
    PetscCall(BlockCopy(x, y));
    for (PetscInt c = 0; c < y.columns; c++) PetscCall(ToUser(system, A.transpose, before, BlockOfColumn(y, c), NULL));
    PetscCall(PairingMult(system->pairing, user, A, user, system->work, y, y));
    for (PetscInt c = 0; c < y.columns; c++) PetscCall(ToNormal(system, A.transpose, after, BlockOfColumn(y, c), NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemDescribeTransforms(const System *system, char text[], size_t size)
{
  PetscFunctionBegin;
  for (int k = 0; k < TRANSFORM_COUNT; k++) {
    if (transforms[k]->isUsed(system)) PetscCall(transforms[k]->describe(system, text, size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
