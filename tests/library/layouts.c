/* Layouts, forms and signs are recognised with no hint, and none of them costs iterations. */
#include "support/solve.h"
#include <petscdmcomposite.h>
#include <petscdmda.h>
#include <petscdmshell.h>
#include <petscsection.h>
#include <petscsf.h>
#include <unistd.h>

enum {
  SIDE = 7 /* an odd number of unknowns, which no partition divides evenly */
};

static PetscErrorCode ExpectLayout(const Stored *s, PCSplittingLayout expected)
{
  PCSplittingLayout layout;
  const char       *view;

  PetscFunctionBeginUser;
  PetscCall(PCSplittingGetLayout(s->pc, &layout));
  Expect(layout == expected, "found the layout %s instead of %s", PCSplittingLayouts[layout], PCSplittingLayouts[expected]);
  PetscCall(ViewText(s->ksp, &view));
  ExpectWords(view, Format("layout %s", PCSplittingLayouts[expected]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PCSplittingLayout LayoutOf(Storage storage)
{
  if (IS_COMPLEX) return PC_SPLITTING_LAYOUT_COMPLEX;
  if (storage == STORAGE_HALVES || (storage == STORAGE_GLOBAL_HALVES && Ranks() == 1)) return PC_SPLITTING_LAYOUT_HALVES;
  if (storage == STORAGE_GLOBAL_HALVES) return PC_SPLITTING_LAYOUT_GLOBAL_HALVES;
  if (storage == STORAGE_NEST) return PC_SPLITTING_LAYOUT_NEST;
  return storage >= STORAGE_SHUFFLED ? PC_SPLITTING_LAYOUT_IS : PC_SPLITTING_LAYOUT_INTERLEAVED;
}

/* Example 2 with these signs. Where they differ its matrix is conjugated, and so is the right-hand side. */
static PetscErrorCode StoreSigned(Storage storage, PCSplittingForm form, int signs, Stored *s)
{
  const PetscReal wSign = signs & 2 ? -1 : 1, tSign = signs & 1 ? -1 : 1;
  ModelProblem    problem;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(RandomRightHandSide(0, &problem));
  PetscCall(MatScale(problem.W, wSign));
  PetscCall(MatScale(problem.T, tSign));
  PetscCall(VecScale(problem.g, wSign * tSign));
  PetscCall(Store(&problem, storage, form, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlainCount(const char options[], int *count)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  *count = Iterations(&s);
  PetscCall(Release(s.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRecognised(Storage storage, PCSplittingForm form)
{
  PCSplittingForm found;
  int             plain;
  Stored          s;

  PetscFunctionBeginUser;
  PetscCall(PlainCount(TSCSP CHOLESKY, &plain));
  for (int signs = 0; signs < 4; signs++) {
    PetscCall(StoreSigned(storage, form, signs, &s));
    PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, plain + 1));
    PetscCall(ExpectLayout(&s, LayoutOf(storage)));
    PetscCall(ExpectDescription(&s, signs & 2 ? "W negative" : "W positive"));
    /* The two negated forms differ in the sign of T alone, so only like signs tell them apart */
    if (form == PC_SPLITTING_FORM_ROTATION || signs % 3 == 0) {
      PetscCall(PCSplittingGetForm(s.pc, &found));
      Expect(found == form, "found the form %s", PCSplittingForms[found]);
      PetscCall(ExpectDescription(&s, Format("%s|%s", signs & 1 ? "T negative" : "T positive", IS_COMPLEX ? "T" : PCSplittingForms[form])));
    }
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each storage once, while the forms and the signs take turns */
static PetscErrorCode WorksInEveryLayout(const char options[], int turn)
{
  int    plain;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(PlainCount(options, &plain));
  for (Storage storage = 0; storage < STORAGE_COUNT; storage++, turn++) {
    PetscCall(StoreSigned(storage, forms[storage == STORAGE_SBAIJ ? 1 + turn % 2 : turn % 3], turn % 4, &s));
    PetscCall(ExpectSolvesWith(&s, options, plain + 1));
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesHints(Storage storage, PCSplittingLayout layout)
{
  Stored s;

  PetscFunctionBeginUser;
  for (int f = 0; f < FORM_COUNT; f++) {
    PetscCall(StoreSigned(storage, forms[f], f, &s));
    PetscCall(ExpectSolvesWith(
        &s, Exact(Format(TSCSP " -pc_splitting_layout %s -pc_splitting_form %s", PCSplittingLayouts[layout], PCSplittingForms[forms[f]])), PROMISED));
    PetscCall(ExpectOptionsUsed());
    PetscCall(ExpectLayout(&s, layout));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesAMatrixFromAFile(void)
{
  char        path[] = "/tmp/tscsp-matrix-XXXXXX";
  PetscViewer viewer;
  Mat         loaded;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreSigned(IS_COMPLEX ? STORAGE_AIJ : STORAGE_GLOBAL_HALVES, PC_SPLITTING_FORM_ROTATION, 0, &s));
  if (Rank() == 0) PetscCheck(close(mkstemp(path)) == 0, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot create %s", path);
  PetscCallMPI(MPI_Bcast(path, sizeof(path), MPI_CHAR, 0, WORLD));
  PetscCall(SetOptions("-viewer_binary_skip_info"));
  PetscCall(MatCreate(WORLD, &loaded));
  PetscCall(Keep(loaded));
  for (int reading = 0; reading < 2; reading++) {
    PetscCall(PetscViewerBinaryOpen(WORLD, path, reading ? FILE_MODE_READ : FILE_MODE_WRITE, &viewer));
    PetscCall(reading ? MatLoad(loaded, viewer) : MatView(s.A, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  if (Rank() == 0) remove(path);
  s.A = loaded;
  PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  NEST_SHARED_W,
  NEST_SHARED_T,
  NEST_SCALED,
  NEST_SCALED_LAZILY,
  NEST_TRANSPOSED,
  NEST_WITHOUT_T,
  NEST_WITHOUT_W,
  NEST_OF_SBAIJ,
  NEST_INTERLEAVED
} NestKind;
static const char *const nestNames[] = {"one W in both blocks",  "one T in both blocks", "scaled blocks", "a block that is -1 times another",
                                        "a virtual transpose",   "no T blocks",          "no W blocks",   "SBAIJ blocks",
                                        "interleaved index sets"};

static PetscErrorCode SolvesNest(NestKind kind)
{
  Mat    W, T, blocks[4], made = NULL;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreSigned(STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, 0, &s));
  blocks[0] = blocks[3] = W = s.problem.W;
  blocks[2] = T = s.problem.T;
  PetscCall(Combine(-1, T, 0, NULL, &blocks[1]));
  if (kind == NEST_SHARED_T) blocks[1] = T;
  if (kind == NEST_SHARED_T || kind == NEST_SCALED) PetscCall(Combine(kind == NEST_SCALED ? 1 : -1, W, 0, NULL, &blocks[3]));
  if (kind == NEST_WITHOUT_T) blocks[1] = blocks[2] = NULL;
  if (kind == NEST_WITHOUT_W) blocks[0] = blocks[3] = NULL;
  if (kind == NEST_SCALED_LAZILY) {
    PetscCall(MatCreateComposite(WORLD, 1, &T, &made));
    PetscCall(MatScale(made, -1));
    blocks[1] = made;
  } else if (kind == NEST_TRANSPOSED) {
    PetscCall(MatCreateTranspose(blocks[1], &made));
    blocks[1] = made;
  } else if (kind == NEST_OF_SBAIJ) {
    PetscCall(MatSetOption(W, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatConvert(W, MATSBAIJ, MAT_INITIAL_MATRIX, &made));
    blocks[0] = blocks[3] = made;
  }
  PetscCall(MatCreateNest(WORLD, 2, kind == NEST_INTERLEAVED ? s.parts : NULL, 2, kind == NEST_INTERLEAVED ? s.parts : NULL, blocks, &s.A));
  PetscCall(Keep(s.A));
  PetscCall(MatDestroy(&made));
  if (kind == NEST_SCALED) PetscCall(MatScale(s.A, -3));
  PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  PetscCall(ExpectLayout(&s, PC_SPLITTING_LAYOUT_NEST));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLine(const Stored *s, PetscInt fields, DM *dm)
{
  PetscInt *sizes = Scratch(Ranks(), sizeof(PetscInt)), n;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(s->problem.W, &n, NULL));
  PetscCallMPI(MPI_Allgather(&n, 1, MPIU_INT, sizes, 1, MPIU_INT, WORLD));
  PetscCall(DMDACreate1d(WORLD, DM_BOUNDARY_NONE, SIDE * SIDE, fields, 1, sizes, dm));
  PetscCall(Keep(*dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesOnADM(PetscBool composite)
{
  DM     dm, line;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreSigned(composite ? STORAGE_HALVES : STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, 1, &s));
  PetscCall(CreateLine(&s, composite ? 1 : 2, &dm));
  if (composite) {
    line = dm;
    PetscCall(DMCompositeCreate(WORLD, &dm));
    PetscCall(Keep(dm));
    for (int part = 0; part < 2; part++) PetscCall(DMCompositeAddDM(dm, line));
    PetscCall(DMSetUp(dm));
  }
  PetscCall(MatSetDM(s.A, dm));
  PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each point of the section holds a few real parts and then their imaginary parts, an order that only the DM knows */
static PetscErrorCode SolvesOnASection(void)
{
  PetscSection section;
  PetscSF      shared;
  PetscInt     start, end, *order;
  IS           permutation;
  DM           dm;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(StoreSigned(STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, 0, &s));
  PetscCall(MatGetOwnershipRange(s.problem.W, &start, &end));
  order = Scratch(2 * (end - start), sizeof(PetscInt));
  PetscCall(PetscSectionCreate(WORLD, &section));
  PetscCall(Keep(section));
  PetscCall(PetscSectionSetNumFields(section, 2));
  PetscCall(PetscSectionSetChart(section, 0, (end - start + 2) / 3));
  for (PetscInt point = 0, next = 0; 3 * point < end - start; point++) {
    const PetscInt count = PetscMin(3, end - start - 3 * point);

    PetscCall(PetscSectionSetDof(section, point, 2 * count));
    for (int part = 0; part < 2; part++) {
      PetscCall(PetscSectionSetFieldDof(section, point, part, count));
      for (PetscInt k = 0; k < count; k++) order[next++] = s.rows[part][start + 3 * point + k];
    }
  }
  PetscCall(PetscSectionSetUp(section));
  PetscCall(ISCreateGeneral(WORLD, 2 * (end - start), order, PETSC_COPY_VALUES, &permutation));
  PetscCall(Keep(permutation));
  PetscCall(MatPermute(s.A, permutation, permutation, &s.A));
  PetscCall(Keep(s.A));
  PetscCall(DMShellCreate(WORLD, &dm));
  PetscCall(Keep(dm));
  PetscCall(DMGetPointSF(dm, &shared));
  PetscCall(PetscSFSetGraph(shared, (end - start + 2) / 3, 0, NULL, PETSC_COPY_VALUES, NULL, PETSC_COPY_VALUES));
  PetscCall(DMSetLocalSection(dm, section));
  PetscCall(MatSetDM(s.A, dm));
  PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  PetscCall(ExpectLayout(&s, PC_SPLITTING_LAYOUT_FIELDS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* So many unknowns of a grid make a node. Without a block size PETSc's partition may cut one in two. */
static PetscErrorCode FindsTheHalvesOfNodes(PetscInt half, PetscInt side, PetscBool hasBlockSize, const char options[])
{
  ModelProblem problem;
  Vec          solution;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", side, 2, &problem));
  PetscCall(Store(&problem, STORAGE_ANY_SPLIT, forms[half % 3], &s));
  for (PetscInt i = 0; i < side * side; i++) {
    for (int part = 0; part < 2; part++) s.rows[part][i] = 2 * i - i % half + part * half;
  }
  PetscCall(EmptyMatrix(WORLD, hasBlockSize ? 2 * side * side / Ranks() : PETSC_DECIDE, 2 * side * side, 20, &s.A));
  if (hasBlockSize) PetscCall(MatSetBlockSize(s.A, 2 * half));
  PetscCall(Refill(&s, 1, 1));
  PetscCall(NewVector(s.A, &solution));
  PetscCall(FillWithNoise(0, solution));
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectAccurate(&s, solution));
  Expect(Iterations(&s) <= PROMISED, "%d iterations", Iterations(&s));
  PetscCall(ExpectLayout(&s, PC_SPLITTING_LAYOUT_NODE_HALVES));
  PetscCall(ExpectDescription(&s, Format("block size %d,", (int)half)));
  PetscCall(ExpectSolvesTranspose(&s, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunRealTests(void)
{
  PetscFunctionBeginUser;
  for (NestKind kind = 0; kind <= NEST_INTERLEAVED; kind++) TEST(SolvesNest(kind), "a nest with %s", nestNames[kind]);
  TEST(SolvesOnADM(PETSC_FALSE), "the two fields of a DMDA");
  TEST(SolvesOnADM(PETSC_TRUE), "the two fields of a DMComposite");
  TEST(SolvesOnASection(), "the two fields of a DM with a section");
  for (int half = 2; half <= 7; half++) TEST(FindsTheHalvesOfNodes(half, 3 * half, PETSC_FALSE, TSCSP), "nodes of %d real and %d imaginary parts", half, half);
  TEST(FindsTheHalvesOfNodes(3, 9, PETSC_FALSE, "-ksp_type tscsp"), "such nodes in a small system, which is factored at once");
  TEST(FindsTheHalvesOfNodes(3, 9, PETSC_FALSE, TSCSP " -pc_splitting_layout node_halves"), "named: such nodes");
  if (Ranks() <= 3) TEST(FindsTheHalvesOfNodes(54, 18, PETSC_TRUE, TSCSP), "large ones, by the block size");
  TEST(TakesHints(STORAGE_AIJ, PC_SPLITTING_LAYOUT_INTERLEAVED), "named: interleaved, in each form");
  TEST(TakesHints(STORAGE_HALVES, PC_SPLITTING_LAYOUT_HALVES), "named: halves, in each form");
  TEST(TakesHints(STORAGE_GLOBAL_HALVES, PC_SPLITTING_LAYOUT_GLOBAL_HALVES), "named: global halves, in each form");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(layouts)
{
  PetscFunctionBeginUser;
  for (Storage storage = 0; storage < STORAGE_COUNT; storage++) {
    for (int f = storage == STORAGE_SBAIJ && !IS_COMPLEX; f < FORM_COUNT; f++)
      TEST(IsRecognised(storage, forms[f]), "%s, %s, with all four signs", storageNames[storage], IS_COMPLEX ? "complex" : PCSplittingForms[forms[f]]);
  }
  for (int k = 1; k < METHOD_COUNT; k++) TEST(WorksInEveryLayout(Exact(methods[k].options), k + Ranks()), "%s in every layout", methods[k].name);
  TEST(WorksInEveryLayout("-ksp_type tscsp" CHOLESKY, Ranks()), "-ksp_type tscsp in every layout");
  TEST(SolvesAMatrixFromAFile(), "a matrix loaded from a file");
  if (!IS_COMPLEX) PetscCall(RunRealTests());
  PetscFunctionReturn(PETSC_SUCCESS);
}
