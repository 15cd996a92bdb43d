#include "system/scaling.h"
#include "system/patches.h"
#include "system/transform.h"

#define LARGEST_FACTOR 1e120 /* convection gives factors that grow exponentially, and their squares must not overflow */
#define SAME_PHASE     1e-4  /* radians */
#define NEAR_AXIS      0.05  /* radians */
#define NEARLY_ALL     0.9   /* of the rows of a patch */
#define MAJORITY       0.5
#define CLEAR_LEAD     1.02 /* of the columns over the rows */
#define MOST_DRAWS     9    /* of a row. They all miss a majority in one patch of 256 at most. */

/* The diagonal entry under a scaling of the rows by d, or of the columns by 1 / d, as a unit number */
static Pair DiagonalPhase(const Mirrored *m, const Pair d[], PetscBool columns, PetscInt i)
{
  return PairTimes(PairPhase(m->diagonal[i]), PairPhase(columns ? PairConjugate(d[i]) : d[i]));
}

/* The right side is the one that gathers the phases of the diagonal. Failing that, its sums are those that nearly vanish. */
static PetscErrorCode ChooseSide(const Mirrored *m, const Groups *patches, const Pair d[], PetscBool *columns)
{
  PetscReal totals[4] = {0}, *gathered = totals, *sums = totals + 2;
  Pair     *phases[2];

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(patches->slotCount, &phases[0], patches->slotCount, &phases[1]));
  for (PetscInt i = 0; i < m->n; i++) {
    Pair      lines[2] = {m->diagonal[i], m->diagonal[i]};
    PetscBool complete = PETSC_TRUE;

    if (m->kind[i] != NODE_PLAIN) continue;
    for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
      if (m->kind[m->column[e]] == NODE_ISOLATED) complete = PETSC_FALSE; /* its column has no mirror image */
      if (m->kind[m->column[e]] != NODE_PLAIN) continue;
      lines[0] += m->value[e];
      lines[1] += m->mirror[e];
    }
    for (int side = 0; side < 2; side++) {
      phases[side][patches->slot[i]] += DiagonalPhase(m, d, (PetscBool)side, i);
      if (complete) sums[side] += PetscMin(PairSize(lines[side]) / PairSize(m->diagonal[i]), 4);
    }
  }
  for (int side = 0; side < 2; side++) {
    PetscCall(GroupsCombinePairs(patches, MPI_SUM, phases[side]));
    for (PetscInt s = 0; s < m->n; s++) gathered[side] += PetscSqrtReal(PairSquare(phases[side][s]));
  }
  PetscCall(PetscFree2(phases[0], phases[1]));
  PetscCall(ReduceSum(m->rows->comm, 4, totals));
  *columns = (PetscBool)(gathered[1] > CLEAR_LEAD * gathered[0] || (gathered[0] <= CLEAR_LEAD * gathered[1] && sums[0] > CLEAR_LEAD * sums[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsPositive(Pair a)
{
  return (PetscBool)(PetscAbsReal(a[1]) < SAME_PHASE * a[0]);
}

/* The inverse factor of one row of each patch: the first in draw zero, and else a random one */
static PetscErrorCode DrawFactors(const Mirrored *m, const Groups *patches, const Pair d[], unsigned draw, Pair drawn[])
{
  int64_t *highest;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(patches->slotCount + 1, &highest));
  PetscCall(PetscArrayzero(drawn, patches->slotCount));
  for (int isDecided = 0; isDecided < 2; isDecided++) {
    for (PetscInt i = 0; i < m->n; i++) {
      const PetscInt s   = patches->slot[i];
      const int64_t  lot = draw ? (int64_t)(Hash((uint64_t)MirroredGlobal(m, i), draw) >> 1) : m->rows->N - MirroredGlobal(m, i);

      highest[s] = PetscMax(highest[s], lot);
      if (isDecided && lot == highest[s]) drawn[s] = PairDivide(MakePair(1, 0), d[i]);
    }
    PetscCall(isDecided ? GroupsCombinePairs(patches, MPI_SUM, drawn) : GroupsCombine(patches, MPIU_INT64, MPI_MAX, highest));
  }
  PetscCall(PetscFree(highest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Divides by the factor of a row with the phase of the majority, if there is one. It gives the share of such rows in each patch. */
static PetscErrorCode KeepMajority(const Mirrored *m, const Groups *patches, Pair d[], PetscReal shares[])
{
  const PetscInt *slot = patches->slot;
  PetscBool       open = PETSC_TRUE;
  Pair           *drawn, *counts; /* the rows that agree, and all */

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(patches->slotCount, &drawn, patches->slotCount, &counts));
  for (unsigned draw = 0; draw < MOST_DRAWS && open; draw++) {
    PetscCall(DrawFactors(m, patches, d, draw, drawn));
    PetscCall(PetscArrayzero(counts, patches->slotCount));
    for (PetscInt i = 0; i < m->n; i++) {
      if (shares[slot[i]] >= MAJORITY) continue;
      d[i] = PairTimes(d[i], drawn[slot[i]]);
      counts[slot[i]] += MakePair(IsPositive(d[i]), 1);
    }
    PetscCall(GroupsCombinePairs(patches, MPI_SUM, counts));
    open = PETSC_FALSE;
    for (PetscInt s = 0; s < patches->slotCount; s++) {
      if (counts[s][1] == 0) continue;
      shares[s] = counts[s][0] / counts[s][1];
      if (shares[s] < MAJORITY) open = PETSC_TRUE;
    }
    PetscCall(ReduceAny(m->rows->comm, &open));
  }
  PetscCall(PetscFree2(drawn, counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The phase of the entries beside the diagonal, which is that of the stiffness. Of its two signs it takes the diagonal's. It is zero for a patch
  that should keep the user's phase: that of nearly all its rows, or that of a majority if the stiffness then lies on an axis.
*/
static PetscErrorCode FindStiffnessPhases(const Mirrored *m, const Groups *patches, const Pair d[], PetscBool columns, const PetscReal shares[], Pair phases[])
{
  Pair *squares, *diagonals;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(patches->slotCount, &squares, patches->slotCount, &diagonals));
  for (PetscInt i = 0; i < m->n; i++) {
    const PetscInt s = patches->slot[i];

    if (shares[s] >= NEARLY_ALL) continue;
    const Pair own = DiagonalPhase(m, d, columns, i);

    diagonals[s] += own;
    for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
      if (m->kind[m->column[e]] != NODE_PLAIN) continue;
      const Pair entry = PairTimes(PairDivide(columns ? m->mirror[e] : m->value[e], m->diagonal[i]), own);

      squares[s] += PairTimes(entry, entry);
    }
  }
  PetscCall(GroupsCombinePairs(patches, MPI_SUM, squares));
  PetscCall(GroupsCombinePairs(patches, MPI_SUM, diagonals));
  for (PetscInt s = 0; s < patches->slotCount; s++) {
    const Pair      phase    = PairSize(squares[s]) == 0 ? PairPhase(diagonals[s]) : PairFromAngle(PairAngle(squares[s], MakePair(1, 0)) / 2);
    const PetscBool isOnAxis = (PetscBool)(PetscMin(PetscAbsReal(phase[0]), PetscAbsReal(phase[1])) < NEAR_AXIS);

    if (!(shares[s] >= MAJORITY && isOnAxis)) phases[s] = phase[0] * diagonals[s][0] + phase[1] * diagonals[s][1] < 0 ? -phase : phase;
  }
  PetscCall(PetscFree2(squares, diagonals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Fixes the constant of each patch. Most rows should keep their phase. Where the user's phases tell nothing, the diagonal leans
  from the stiffness towards the mass, and we put the far end of its range on the real axis.
*/
static PetscErrorCode Normalise(const Mirrored *m, const Groups *patches, PetscBool columns, Pair d[])
{
  PetscReal *shares;
  Pair      *stiffness, *range; /* the largest angle from the stiffness, clockwise and anticlockwise */

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(patches->slotCount, &shares, patches->slotCount, &stiffness, patches->slotCount, &range));
  PetscCall(KeepMajority(m, patches, d, shares));
  PetscCall(FindStiffnessPhases(m, patches, d, columns, shares, stiffness));
  for (PetscInt i = 0; i < m->n; i++) {
    const PetscInt s = patches->slot[i];

    if (PairSize(stiffness[s]) == 0) continue;
    const PetscReal angle = PairAngle(DiagonalPhase(m, d, columns, i), stiffness[s]);

    if (PetscAbsReal(angle) <= PETSC_PI / 2 + NEAR_AXIS) range[s] = MakePair(PetscMax(range[s][0], -angle), PetscMax(range[s][1], angle));
  }
  PetscCall(GroupsCombinePairs(patches, MPI_MAX, range));
  for (PetscInt i = 0; i < m->n; i++) {
    const PetscInt s = patches->slot[i];

    if (PairSize(stiffness[s]) == 0) continue;
    const Pair end = PairTimes(stiffness[s], PairFromAngle(range[s][1] >= range[s][0] ? -range[s][0] : range[s][1]));

    d[i] = PairTimes(d[i], columns ? end : PairConjugate(end));
  }
  PetscCall(PetscFree3(shares, stiffness, range));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFactors(const Mirrored *m, Pair d[], PetscBool *columns)
{
  PetscBool symmetric;
  Groups    patches;

  PetscFunctionBegin;
  *columns = PETSC_FALSE;
  for (PetscInt i = 0; i < m->n; i++) d[i] = MakePair(1, 0);
  PetscCall(MeshIsSymmetric(m, &symmetric));
  if (!symmetric) {
    PetscCall(PatchesCreate(m, &patches, d));
    PetscCall(ChooseSide(m, &patches, d, columns));
    PetscCall(Normalise(m, &patches, *columns, d));
    PetscCall(GroupsDestroy(&patches));
  }
  PetscCall(PatchesAttachHubs(m, d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingSymmetrise(Mirrored *m, Pair left[], Pair right[])
{
  PetscBool columns, usable = PETSC_TRUE;
  Pair     *d;

  PetscFunctionBegin;
  PetscCall(MallocLarge(m->n + m->ghostCount, &d));
  PetscCall(FindFactors(m, d, &columns));
  for (PetscInt i = 0; i < m->n; i++) {
    const PetscReal size = PairSize(d[i]);

    if (!(size < LARGEST_FACTOR && size > 1 / LARGEST_FACTOR)) usable = PETSC_FALSE;
  }
  PetscCall(ReduceAll(m->rows->comm, &usable));
  if (usable) {
    Pair *factors = columns ? right : left;

    for (PetscInt i = 0; i < m->n; i++) factors[i] = columns ? PairDivide(MakePair(1, 0), d[i]) : d[i];
    PetscCall(MirroredFetch(m, factors));
    MirroredScale(m, columns ? NULL : factors, columns ? factors : NULL);
  }
  PetscCall(PetscFree(d));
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
