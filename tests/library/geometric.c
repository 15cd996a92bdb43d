/* -splitting_pc_type mg: the levels that it gets from a DMDA, and what it says where there are none. */
#include "support/solve.h"
#include <petscdmda.h>
#include <petscdmplex.h>
#include <petscsnes.h>

#define MG      " -splitting_pc_type mg"
#define PARTS   (IS_COMPLEX ? 1 : 2) /* scalars to an unknown */
#define FEW     30                   /* iterations; one level takes over 200 on the largest grid here */
#define NO_GRID "needs a DMDA|KSPSetDM|leave out -splitting_pc_type"

typedef struct {
  PetscInt  nodes[3]; /* zero beyond the dimension */
  PetscInt  extra;    /* unknowns at a node, beside the first */
  PetscBool periodic, cellCentred;
  PetscBool byParts; /* a node has its real parts, and then its imaginary ones */
} Grid;

static const Grid square = {.nodes = {33, 33}};

static PetscErrorCode CreateDMDA(Grid grid, PetscInt parts, DM *da)
{
  const DMBoundaryType boundary = grid.periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(WORLD, da));
  PetscCall(Keep(*da));
  PetscCall(DMSetDimension(*da, 1 + (grid.nodes[1] > 0) + (grid.nodes[2] > 0)));
  PetscCall(DMDASetSizes(*da, grid.nodes[0], PetscMax(grid.nodes[1], 1), PetscMax(grid.nodes[2], 1)));
  PetscCall(DMDASetBoundaryType(*da, boundary, grid.nodes[1] ? boundary : DM_BOUNDARY_NONE, grid.nodes[2] ? boundary : DM_BOUNDARY_NONE));
  PetscCall(DMDASetDof(*da, parts * (1 + grid.extra)));
  PetscCall(DMDASetStencilType(*da, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(*da, 1));
  if (grid.cellCentred) PetscCall(DMDASetInterpolationType(*da, DMDA_Q0));
  PetscCall(DMSetUp(*da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds w + it between two unknowns, whose numbers within their nodes are in the field c */
static PetscErrorCode Add(Grid grid, Mat A, MatStencil row, MatStencil column, PetscReal w, PetscReal t)
{
#if defined(PETSC_USE_COMPLEX)
  const PetscScalar values[] = {PetscCMPLX(w, t)};
#else
  const PetscScalar values[] = {w, -t, t, w};
#endif
  MatStencil rows[2] = {row, row}, columns[2] = {column, column};

  PetscFunctionBeginUser;
  for (int p = 0; p < PARTS; p++) {
    rows[p].c    = grid.byParts ? p * (1 + grid.extra) + row.c : PARTS * row.c + p;
    columns[p].c = grid.byParts ? p * (1 + grid.extra) + column.c : PARTS * column.c + p;
  }
  PetscCall(MatSetValuesStencil(A, PARTS, rows, PARTS, columns, values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row of -laplace(u) + i omega u. The unknowns of a node are coupled in T. Unless the grid is periodic, its boundary has Dirichlet rows. */
static PetscErrorCode AddRow(Grid grid, PetscReal omega, MatStencil row, Mat A)
{
  const PetscInt position[3] = {row.i, row.j, row.k};

  PetscFunctionBeginUser;
  for (int d = 0; d < 3 && !grid.periodic; d++) {
    if (grid.nodes[d] > 1 && position[d] % (grid.nodes[d] - 1) == 0) PetscFunctionReturn(Add(grid, A, row, row, 1, 0));
  }
  for (int d = 0; d < 3; d++) {
    for (int step = -1; step <= 1 && grid.nodes[d] > 1; step += 2) {
      const MatStencil neighbour = {.i = row.i + step * (d == 0), .j = row.j + step * (d == 1), .k = row.k + step * (d == 2), .c = row.c};

      PetscCall(Add(grid, A, row, row, PetscSqr(grid.nodes[0]), 0));
      PetscCall(Add(grid, A, row, neighbour, -PetscSqr(grid.nodes[0]), 0));
    }
  }
  for (MatStencil other = {.i = row.i, .j = row.j, .k = row.k}; other.c <= grid.extra; other.c++)
    PetscCall(Add(grid, A, row, other, 0, other.c == row.c ? omega : omega / 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(Grid grid, DM da, PetscReal omega, Mat A)
{
  DMDALocalInfo own;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &own));
  PetscCall(MatZeroEntries(A));
  for (PetscInt n = 0; n < own.xm * own.ym * own.zm; n++) {
    MatStencil row = {.i = own.xs + n % own.xm, .j = own.ys + n / own.xm % own.ym, .k = own.zs + n / own.xm / own.ym};

    for (; row.c <= grid.extra; row.c++) PetscCall(AddRow(grid, omega, row, A));
  }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix has the DMDA, as it comes from DMCreateMatrix() */
static PetscErrorCode StoreOnGrid(Grid grid, DM *da, Stored *s)
{
  PetscFunctionBeginUser;
  *s = (Stored){0};
  PetscCall(CreateDMDA(grid, PARTS, da));
  PetscCall(DMCreateMatrix(*da, &s->A));
  PetscCall(Keep(s->A));
  PetscCall(Fill(grid, *da, 100, s->A));
  PetscCall(NewVector(s->A, &s->z));
  PetscCall(NewVector(s->A, &s->b));
  PetscCall(FillWithNoise(1, s->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectLevels(const Stored *s, int index, PetscInt expected)
{
  PetscInt levels;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCall(GetSubPC(s, index, &pc));
  PetscCall(PCMGGetLevels(pc, &levels));
  Expect(levels == expected, "subsystem %d has %d levels instead of %d", index, (int)levels, (int)expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It replaces the options */
static PetscErrorCode ExpectSolvesQuickly(Stored *s)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectSolves(s, FEW));
  PetscCall(ExpectMatchesLU(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solves(Grid grid, const char options[], PetscInt levels)
{
  Stored s;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(grid, &da, &s));
  PetscCall(UseSolver(&s, Format("%s" MG, options)));
  PetscCall(ExpectSolvesQuickly(&s));
  PetscCall(ExpectLevels(&s, 0, levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServesEveryMethod(void)
{
  Stored s;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid((Grid){.nodes = {13, 13}}, &da, &s));
  for (int k = 0; k < METHOD_COUNT; k++) {
    PetscCall(ExpectSolvesWith(&s, Format("%s" MG, methods[k].options), ANY_COUNT));
    PetscCall(ExpectLevels(&s, 0, 3));
    PetscCall(ExpectMatchesLU(&s));
  }
  PetscCall(ExpectSolvesWith(&s, TWO_STEPS MG " -splitting_0_pc_mg_levels 2", FEW));
  PetscCall(ExpectLevels(&s, 0, 2));
  PetscCall(ExpectLevels(&s, 1, 3));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadsTheOptionsOfItsLevels(void)
{
  Stored s;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(square, &da, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP MG " -splitting_pc_mg_distinct_smoothup -splitting_mg_levels_ksp_max_it 3 -splitting_mg_levels_up_ksp_max_it 3", FEW));
  PetscCall(ExpectOptionsUsed());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeOperator(KSP ksp, PETSC_UNUSED Mat A, Mat P, void *calls)
{
  DM da;

  PetscFunctionBeginUser;
  ++*(int *)calls;
  PetscCall(KSPGetDM(ksp, &da));
  PetscCall(Fill(square, da, 100, P));
  PetscCall(MatSetDM(P, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesAnActiveDM(const char options[])
{
  PetscInt dof;
  Stored   s;
  DM       da, after, coarse;
  int      calls = 0;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(square, &da, &s));
  PetscCall(UseSolver(&s, Format("%s" MG, options)));
  PetscCall(KSPSetDM(s.ksp, da));
  PetscCall(KSPSetComputeOperators(s.ksp, ComputeOperator, &calls));
  PetscCall(ExpectSolvesQuickly(&s));
  PetscCall(KSPGetDM(s.ksp, &after));
  PetscCall(DMDAGetDof(da, &dof));
  PetscCall(DMGetCoarseDM(da, &coarse));
  Expect(calls == 1, "the operator was computed %d times", calls);
  Expect(after == da && dof == PARTS && !coarse, "the user's DM was changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(PETSC_UNUSED SNES snes, Vec z, Vec f, void *s)
{
  return MatResidual(((Stored *)s)->A, ((Stored *)s)->b, z, f);
}

static PetscErrorCode Jacobian(PETSC_UNUSED SNES snes, PETSC_UNUSED Vec z, PETSC_UNUSED Mat A, Mat P, void *s)
{
  PetscFunctionBeginUser;
  PetscCall(MatCopy(((Stored *)s)->A, P, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(P, -1));
  PetscCall(MatSetDM(P, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP of a SNES has its DM, but not as an active one */
static PetscErrorCode TakesTheDMOfASNES(void)
{
  Stored s;
  SNES   snes;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(square, &da, &s));
  PetscCall(SetOptions("-snes_type ksponly -ksp_type tscsp" MG));
  PetscCall(SNESCreate(WORLD, &snes));
  PetscCall(Keep(snes));
  PetscCall(SNESSetDM(snes, da));
  PetscCall(SNESSetFunction(snes, NULL, Residual, &s));
  PetscCall(SNESSetJacobian(snes, NULL, NULL, Jacobian, &s));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(VecZeroEntries(s.z));
  PetscCall(SNESSolve(snes, NULL, s.z));
  PetscCall(SNESGetKSP(snes, &s.ksp));
  Expect(Iterations(&s) <= FEW, "%d iterations", Iterations(&s));
  PetscCall(ExpectMatchesLU(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesTheDMOfOnePart(void)
{
  Stored s;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(square, &da, &s));
  PetscCall(CreateDMDA(square, 1, &da));
  PetscCall(MatSetDM(s.A, da));
  PetscCall(UseSolver(&s, TSCSP MG));
  PetscCall(ExpectSolvesQuickly(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The index sets list the nodes in their order, or backwards */
static PetscErrorCode FollowsIndexSets(PetscBool backwards)
{
  const Grid grid = {.nodes = {17, 17}, .extra = 1, .byParts = PETSC_TRUE};
  PetscInt   first, end, *rows;
  Stored     s;
  DM         da;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(grid, &da, &s));
  PetscCall(MatGetOwnershipRange(s.A, &first, &end));
  const PetscInt k = 1 + grid.extra, n = (end - first) / 2;

  rows = Scratch(n, sizeof(PetscInt));
  for (int part = 0; part < 2; part++) {
    for (PetscInt i = 0; i < n; i++) rows[backwards ? n - 1 - i : i] = first + 2 * k * (i / k) + part * k + i % k;
    PetscCall(ISCreateGeneral(WORLD, n, rows, PETSC_COPY_VALUES, &s.parts[part]));
    PetscCall(Keep(s.parts[part]));
  }
  PetscCall(UseSolver(&s, TSCSP MG));
  PetscCall(PCSplittingSetIS(s.pc, s.parts[0], s.parts[1]));
  PetscCall(backwards ? ExpectRefused(&s, NO_GRID) : ExpectSolvesQuickly(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values, and after a reset another grid */
static PetscErrorCode FollowsTheMatrix(const char options[], PetscInt finerLevels)
{
  Stored s, next;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid((Grid){.nodes = {13, 13}}, &da, &s));
  PetscCall(ExpectSolvesWith(&s, options, FEW));
  PetscCall(Fill((Grid){.nodes = {13, 13}}, da, 1e4, s.A));
  PetscCall(ExpectSolves(&s, FEW));
  PetscCall(StoreOnGrid((Grid){.nodes = {25, 25}}, &da, &next));
  PetscCall(KSPReset(s.ksp));
  PetscCall(MoveSolver(&s, &next));
  PetscCall(ExpectSolvesQuickly(&s));
  PetscCall(ExpectLevels(&s, 0, finerLevels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a matrix with no DM: by a DMDA on each nested PC, or by its interpolation. MHSS has a third solver, to estimate the error. */
static PetscErrorCode KeepsLevelsSetByHand(const char method[], int subsystems, int limit, PetscBool byDM)
{
  Stored s;
  DM     da, coarse, held;
  Mat    interpolation;
  PC     pc;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid((Grid){.nodes = {13, 13}}, &da, &s));
  PetscCall(MatSetDM(s.A, NULL));
  PetscCall(CreateDMDA((Grid){.nodes = {13, 13}}, 1, &da));
  PetscCall(DMCoarsen(da, WORLD, &coarse));
  PetscCall(Keep(coarse));
  PetscCall(DMCreateInterpolation(coarse, da, &interpolation, NULL));
  PetscCall(Keep(interpolation));
  PetscCall(UseSolver(&s, Format("%s" MG " -splitting_pc_mg_levels 2 -splitting_pc_mg_galerkin both", method)));
  for (int k = 0; k < subsystems; k++) {
    PetscCall(GetSubPC(&s, k, &pc));
    PetscCall(byDM ? PCSetDM(pc, da) : PCMGSetInterpolation(pc, 1, interpolation));
  }
  PetscCall(ExpectSolves(&s, limit));
  PetscCall(ExpectMatchesLU(&s));
  PetscCall(GetSubPC(&s, 0, &pc));
  PetscCall(PCGetDM(pc, &held));
  Expect(held == (byDM ? da : NULL), "the nested PC has another DM");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fieldsplit, for one, would take its fields from it */
static PetscErrorCode GivesNoOtherPCADM(void)
{
  Stored s;
  DM     da, held;
  PC     pc;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(square, &da, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP MG, FEW));
  PetscCall(GetSubPC(&s, 0, &pc));
  PetscCall(PCSetType(pc, PCGAMG));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(PCGetDM(pc, &held));
  Expect(!held, "GAMG has a DM");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refuses(Grid grid, const char options[], const char words[])
{
  Stored s;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(grid, &da, &s));
  PetscCall(UseSolver(&s, Format(TSCSP MG " %s", options)));
  PetscCall(ExpectRefused(&s, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cure that the message names must work on the same solver */
static PetscErrorCode AsksForADMDA(PetscBool hasPlex, const char levels[])
{
  Stored s;
  DM     da, plex = NULL;

  PetscFunctionBeginUser;
  PetscCall(StoreOnGrid(square, &da, &s));
  if (hasPlex) PetscCall(DMPlexCreate(WORLD, &plex));
  if (hasPlex) PetscCall(Keep(plex));
  PetscCall(MatSetDM(s.A, plex));
  PetscCall(UseSolver(&s, Format("-em_ksp_type tscsp -em_splitting_pc_type mg %s", levels)));
  PetscCall(KSPSetOptionsPrefix(s.ksp, "em_"));
  PetscCall(KSPSetFromOptions(s.ksp));
  PetscCall(ExpectRefused(&s, "needs a DMDA|MatSetDM|leave out -em_splitting_pc_type"));
  PetscCall(MatSetDM(s.A, da));
  PetscCall(ExpectSolvesQuickly(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesOneLevelIfAsked(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 10, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP MG " -splitting_pc_mg_levels 1", ANY_COUNT));
  PetscCall(ExpectLevels(&s, 0, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(geometric)
{
  const Grid large = {.nodes = {129, 129}};

  PetscFunctionBeginUser;
  /* Coarsening ends where a rank has one node: at 3 nodes on two ranks, and at 5 on three */
  TEST(Solves(large, TSCSP, 9 - Ranks()), "a Laplacian on 129 x 129 nodes takes few iterations, on all the levels that it has");
  TEST(Solves(large, "-ksp_type tscsp -splitting_pc_mg_levels 3", 3), "so it does under -ksp_type tscsp, on three levels");
  TEST(Solves((Grid){.nodes = {97}}, TSCSP, 6), "a grid in 1D");
  TEST(Solves((Grid){.nodes = {13, 9, 9}}, TSCSP, 3), "a grid in 3D");
  TEST(Solves((Grid){.nodes = {25, 1, 25}}, TSCSP, 4), "a grid that is one node thick");
  TEST(Solves((Grid){.nodes = {24, 24}, .periodic = PETSC_TRUE}, TSCSP, 4), "a periodic grid");
  TEST(Solves((Grid){.nodes = {24, 24}, .cellCentred = PETSC_TRUE}, "-ksp_type tscsp -splitting_pc_mg_cycle_type w", 4), "a cell-centred grid");
  TEST(Solves((Grid){.nodes = {13, 13}, .extra = 2}, TSCSP, 3), "three unknowns at a node");
  TEST(ServesEveryMethod(), "every method, with levels for each subsystem");
  TEST(ReadsTheOptionsOfItsLevels(), "the options of PCMG reach the levels that we choose");
  TEST(TakesAnActiveDM(TSCSP), "an active DM on the KSP serves, and stays as it was");
  TEST(TakesAnActiveDM("-ksp_type tscsp"), "so it does under -ksp_type tscsp");
  TEST(TakesAnActiveDM(TSCSP " -ksp_type preonly"), "and under preonly");
  TEST(TakesTheDMOfASNES(), "the DM of a SNES serves");
  if (!IS_COMPLEX) {
    TEST(TakesTheDMOfOnePart(), "a DMDA of one part serves");
    TEST(FollowsIndexSets(PETSC_FALSE), "index sets may arrange the parts within a node");
    TEST(FollowsIndexSets(PETSC_TRUE), "index sets that leave the order of the nodes are refused");
  }
  TEST(FollowsTheMatrix(TSCSP MG, 4), "the levels follow new values and a new grid");
  TEST(FollowsTheMatrix(TSCSP MG " -splitting_pc_mg_levels 3", 3), "so do levels whose number is given");
  TEST(KeepsLevelsSetByHand(TSCSP, 1, FEW, PETSC_FALSE), "interpolations that the program sets need no DM");
  TEST(KeepsLevelsSetByHand("-pc_type mhss", 2, ANY_COUNT, PETSC_FALSE), "nor do they under MHSS");
  TEST(KeepsLevelsSetByHand(TSCSP, 1, FEW, PETSC_TRUE), "a DM that the program sets on the nested PC is kept");
  TEST(TakesOneLevelIfAsked(), "one level needs no DM, if it is asked for");
  TEST(GivesNoOtherPCADM(), "a nested PC of another type has no DM");
  TEST(Refuses((Grid){.nodes = {13, 13}}, "-splitting_pc_mg_levels 4", "room for 3|not for 4|-splitting_pc_mg_levels"), "too many levels are refused");
  TEST(Refuses((Grid){.nodes = {13, 12}}, "", "cannot coarsen|odd number"), "a grid that cannot be coarsened is refused");
  TEST(AsksForADMDA(PETSC_FALSE, ""), "without a DM there is one message, with the prefix");
  TEST(AsksForADMDA(PETSC_TRUE, "-em_splitting_pc_mg_levels 3"), "so there is for three levels on a DMPlex");
  PetscFunctionReturn(PETSC_SUCCESS);
}
