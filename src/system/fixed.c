/*
  Dirichlet rows. Their diagonal is a convention of the user's code and says nothing about W and T, whose signs and spectrum
  it would spoil. They are solved exactly, and their columns are moved to the right-hand side.
*/
#include "system/system.h"

static PetscBool Invert(Map2 m, Map2 *inverse)
{
  const PetscReal scale = PairSize(m.column[0]) + PairSize(m.column[1]);
  Pair            a, b;
  PetscReal       determinant;

  if (scale == 0) return PETSC_FALSE;
  a           = m.column[0] / scale;
  b           = m.column[1] / scale;
  determinant = a[0] * b[1] - a[1] * b[0];
  if (determinant == 0) return PETSC_FALSE;
  *inverse = (Map2){{MakePair(b[1], -a[1]) / (determinant * scale), MakePair(-b[0], a[0]) / (determinant * scale)}};
  return PETSC_TRUE;
}

/* An isolated row that is none of these is an equation like any other, and stays in W and T */
static PetscBool MustFix(const System *system, PetscInt i, Map2 block, PetscBool hasNeighbours)
{
  const PetscReal w = system->pencil.W.diagonal[i], t = system->pencil.T.diagonal[i];
  const Map2      expected = Map2Product(Map2Transpose(system->in), Map2Product(Map2FromPair(MakePair(w, t)), Map2Transpose(system->out)));

  if (system->fixed.coupled || w < 0 || t < 0 || Map2Distance(block, expected) != 0) return PETSC_TRUE;
  return (PetscBool)(hasNeighbours && (w == 0 || t == 0 || w == t));
}

PetscErrorCode SystemFixRows(System *system, const Block blocks[2])
{
  const Pencil  *pencil     = &system->pencil;
  const PetscInt n          = system->pairing->rows->n;
  FixedRows     *fixed      = &system->fixed;
  PetscReal      largest[2] = {0}, total;
  PetscInt       isolated   = 0;

  PetscFunctionBegin;
  largest[0] = pencil->couplingCount;
  for (PetscInt i = 0; i < n; i++) {
    if (pencil->isolated[i]) isolated++;
    else largest[1] = 1;
  }
  PetscCall(ReduceMax(SystemComm(system), 2, largest));
  fixed->coupled = (PetscBool)(largest[0] > 0);
  PetscCall(PetscMalloc2(isolated, &fixed->rows, isolated, &fixed->inverses));
  for (PetscInt i = 0; i < n; i++) {
    Map2 block;

    if (!pencil->isolated[i]) continue;
    block = (Map2){{blocks[0].values[i], blocks[1].values[i]}};
    /* A row that cannot be inverted stays, and is either in the attached null space or makes the subsystem singular */
    if (!MustFix(system, i, block, (PetscBool)(largest[1] > 0)) || !Invert(block, &fixed->inverses[fixed->count])) continue;
    fixed->rows[fixed->count++] = i;
    pencil->W.diagonal[i] = pencil->T.diagonal[i] = PairSize(block.column[0]);
  }
  total = fixed->count;
  PetscCall(ReduceSum(SystemComm(system), 1, &total));
  fixed->globalCount = (PetscInt)total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Map2 CouplingMap(const System *system, const Coupling *coupling)
{
  return Map2Product(SystemFormMap(system), Map2FromPair(coupling->value));
}

PetscErrorCode SystemEliminate(const System *system, PetscBool transpose, Pair r[], Pair held[])
{
  const FixedRows *fixed  = &system->fixed;
  const Pencil    *pencil = &system->pencil;
  const Pattern   *p      = pencil->W.pattern;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < fixed->count; k++) held[k] = r[fixed->rows[k]] = transpose ? r[fixed->rows[k]] : Map2Apply(fixed->inverses[k], r[fixed->rows[k]]);
  if (fixed->coupled && !transpose) {
    PetscCall(HaloFetch(p->halo, 1, r, p->ghostValues));
    for (const Coupling *c = pencil->couplings; c < pencil->couplings + pencil->couplingCount; c++) {
      r[c->row] -= Map2Apply(CouplingMap(system, c), c->column < p->rows->n ? r[c->column] : p->ghostValues[c->column - p->rows->n]);
    }
  }
  for (PetscInt k = 0; k < fixed->count; k++) r[fixed->rows[k]] = MakePair(0, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemSubstitute(const System *system, PetscBool transpose, Pair z[], const Pair held[])
{
  const FixedRows *fixed  = &system->fixed;
  const Pencil    *pencil = &system->pencil;
  const Pattern   *p      = pencil->W.pattern;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < fixed->count; k++) z[fixed->rows[k]] = held[k];
  if (!transpose) PetscFunctionReturn(PETSC_SUCCESS);
  if (fixed->coupled) {
    PetscCall(PetscArrayzero(p->ghostValues, p->ghostCount));
    for (const Coupling *c = pencil->couplings; c < pencil->couplings + pencil->couplingCount; c++) {
      Pair *target = c->column < p->rows->n ? &z[c->column] : &p->ghostValues[c->column - p->rows->n];

      *target -= Map2Apply(Map2Transpose(CouplingMap(system, c)), z[c->row]);
    }
    PetscCall(HaloAdd(p->halo, 1, p->ghostValues, z));
  }
  for (PetscInt k = 0; k < fixed->count; k++) z[fixed->rows[k]] = Map2Apply(Map2Transpose(fixed->inverses[k]), z[fixed->rows[k]]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
