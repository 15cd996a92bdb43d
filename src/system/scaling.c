#include "system/scaling.h"
#include "system/patches.h"
#include "system/transform.h"

#define LARGEST_FACTOR 1e120 /* convection gives factors that grow exponentially, and their squares must not overflow */
#define SAME_PHASE     1e-4  /* radians */
#define NEAR_AXIS      0.05  /* radians */
#define NEARLY_ALL     0.9   /* of the rows of a patch */
#define CLEAR_LEAD     1.02  /* of the columns over the rows */

/* The diagonal entry under a scaling of the rows by d, or of the columns by 1 / d, as a unit number */
static Pair DiagonalPhase(const Mirrored *m, const Pair d[], PetscBool columns, PetscInt i)
{
  return PairTimes(PairPhase(m->diagonal[i]), PairPhase(columns ? PairConjugate(d[i]) : d[i]));
}

/* The right side is the one that gathers the phases of the diagonal. Failing that, its sums are those that nearly vanish. */
static PetscErrorCode ChooseSide(const Mirrored *m, const Patches *patches, PetscBool *columns)
{
  PetscReal totals[4] = {0}, *gathered = totals, *sums = totals + 2;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < patches->count; p++) {
    Pair phases[2] = {MakePair(0, 0), MakePair(0, 0)};

    for (const PetscInt *i = patches->rows + patches->start[p]; i < patches->rows + patches->start[p + 1]; i++) {
      Pair      lines[2] = {m->diagonal[*i], m->diagonal[*i]};
      PetscBool complete = PETSC_TRUE;

      for (PetscInt e = m->start[*i]; e < m->start[*i + 1]; e++) {
        if (m->kind[m->column[e]] == NODE_ISOLATED) complete = PETSC_FALSE; /* its column has no mirror image */
        if (m->kind[m->column[e]] != NODE_PLAIN) continue;
        lines[0] += m->value[e];
        lines[1] += m->mirror[e];
      }
      for (int side = 0; side < 2; side++) {
        phases[side] += DiagonalPhase(m, patches->d, (PetscBool)side, *i);
        if (complete) sums[side] += PetscMin(PairSize(lines[side]) / PairSize(m->diagonal[*i]), 4);
      }
    }
    for (int side = 0; side < 2; side++) gathered[side] += PetscSqrtReal(PairSquare(phases[side]));
  }
  PetscCall(ReduceSum(m->rows->comm, 4, totals));
  *columns = (PetscBool)(gathered[1] > CLEAR_LEAD * gathered[0] || (gathered[0] <= CLEAR_LEAD * gathered[1] && sums[0] > CLEAR_LEAD * sums[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HaveSamePhase(Pair a, Pair b)
{
  const Pair turn = PairTimes(a / PairSize(a), PairConjugate(b / PairSize(b)));

  return (PetscBool)(PetscAbsReal(turn[1]) < SAME_PHASE * turn[0]);
}

/* Divides by the factor of a row with the phase of the majority, if there is one. It returns the number of such rows. */
static PetscInt KeepMajority(const PetscInt rows[], PetscInt count, Pair d[])
{
  PetscInt lead = 0, agreeing = 0;
  Pair     typical = MakePair(1, 0);

  for (const PetscInt *i = rows; i < rows + count; i++) {
    if (!lead) typical = d[*i];
    lead += HaveSamePhase(d[*i], typical) ? 1 : -1;
  }
  for (const PetscInt *i = rows; i < rows + count; i++) {
    agreeing += HaveSamePhase(d[*i], typical);
    d[*i] = PairDivide(d[*i], typical);
  }
  return agreeing;
}

/* The phase of the entries beside the diagonal, which is that of the stiffness. Of its two signs it takes the diagonal's. */
static Pair StiffnessPhase(const Mirrored *m, const PetscInt rows[], PetscInt count, const Pair d[], PetscBool columns)
{
  Pair squares = MakePair(0, 0), diagonal = MakePair(0, 0), phase;

  for (const PetscInt *i = rows; i < rows + count; i++) {
    diagonal += DiagonalPhase(m, d, columns, *i);
    for (PetscInt e = m->start[*i]; e < m->start[*i + 1]; e++) {
      if (m->kind[m->column[e]] != NODE_PLAIN) continue;
      const Pair entry = PairTimes(PairDivide(columns ? m->mirror[e] : m->value[e], m->diagonal[*i]), DiagonalPhase(m, d, columns, *i));

      squares += PairTimes(entry, entry);
    }
  }
  if (PairSize(squares) == 0) return PairPhase(diagonal);
  phase = PairFromAngle(PairAngle(squares, MakePair(1, 0)) / 2);
  return phase[0] * diagonal[0] + phase[1] * diagonal[1] < 0 ? -phase : phase;
}

/*
  Fixes the constant of a patch. Most rows should keep their phase. Where the user's phases tell nothing, the diagonal leans
  from the stiffness towards the mass, and we put the far end of its range on the real axis.
*/
static void Normalise(const Mirrored *m, const PetscInt rows[], PetscInt count, PetscBool columns, Pair d[])
{
  const PetscInt agreeing = KeepMajority(rows, count, d);
  PetscReal      lowest = 0, highest = 0;

  if (agreeing >= NEARLY_ALL * count) return;
  const Pair stiffness = StiffnessPhase(m, rows, count, d, columns);

  if (2 * agreeing >= count && PetscMin(PetscAbsReal(stiffness[0]), PetscAbsReal(stiffness[1])) < NEAR_AXIS) return;
  for (const PetscInt *i = rows; i < rows + count; i++) {
    const PetscReal angle = PairAngle(DiagonalPhase(m, d, columns, *i), stiffness);

    if (PetscAbsReal(angle) > PETSC_PI / 2 + NEAR_AXIS) continue;
    lowest  = PetscMin(lowest, angle);
    highest = PetscMax(highest, angle);
  }
  const Pair end = PairTimes(stiffness, PairFromAngle(highest >= -lowest ? lowest : highest));

  for (const PetscInt *i = rows; i < rows + count; i++) d[*i] = PairTimes(d[*i], columns ? end : PairConjugate(end));
}

PetscErrorCode ScalingSymmetrise(Mirrored *m, Pair left[], Pair right[])
{
  PetscBool columns = PETSC_FALSE, usable = PETSC_TRUE;
  Patches   patches;

  PetscFunctionBegin;
  PetscCall(PatchesCreate(m, &patches));
  PetscCall(ChooseSide(m, &patches, &columns));
  for (PetscInt p = 0; p < patches.count; p++) Normalise(m, patches.rows + patches.start[p], patches.start[p + 1] - patches.start[p], columns, patches.d);
  PetscCall(PatchesJoin(m, &patches));
  for (PetscInt i = 0; i < m->n; i++) {
    const PetscReal size = PairSize(patches.d[i]);

    if (!(size < LARGEST_FACTOR && size > 1 / LARGEST_FACTOR)) usable = PETSC_FALSE;
  }
  PetscCall(ReduceAll(m->rows->comm, &usable));
  if (usable) {
    Pair *factors = columns ? right : left;

    for (PetscInt i = 0; i < m->n; i++) factors[i] = columns ? PairDivide(MakePair(1, 0), patches.d[i]) : patches.d[i];
    PetscCall(MirroredFetch(m, factors));
    MirroredScale(m, columns ? NULL : factors, columns ? factors : NULL);
  }
  PetscCall(PatchesDestroy(&patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsUsed(const System *system)
{
  return (PetscBool)(system->scaling.globalCount > 0);
}

static void ScaleColumn(const Scaling *scaling, PetscBool transpose, PetscBool residual, Pair x[])
{
  const Pair *factors = ScalingGetFactors(scaling, transpose, residual), sign = MakePair(1, transpose ? -1 : 1);

  for (PetscInt k = 0; k < scaling->count; k++) x[scaling->rows[k]] = PairTimes(sign * factors[k], x[scaling->rows[k]]);
}

static PetscErrorCode ToNormal(const System *system, PetscBool transpose, Pair r[], PETSC_UNUSED Pair held[])
{
  ScaleColumn(&system->scaling, transpose, PETSC_TRUE, r);
  return PETSC_SUCCESS;
}

static PetscErrorCode ToUser(const System *system, PetscBool transpose, Pair z[], PETSC_UNUSED const Pair held[])
{
  ScaleColumn(&system->scaling, transpose, PETSC_FALSE, z);
  return PETSC_SUCCESS;
}

static PetscErrorCode Describe(const System *system, char text[], size_t size)
{
  return TextAppend(text, size, "%" PetscInt_FMT " rows or columns scaled, to make W and T symmetric and definite\n", system->scaling.globalCount);
}

const Transform TransformScaling = {IsUsed, ToNormal, ToUser, Describe};
