/* The stages that a user can name. tests/models/indefinite.py has systems that are large enough for the route to pick them. */
#include "found/complex_mumps.h"
#include "found/single_mumps.h"
#include "support/field.h"
#include "support/identities.h"

#define NEEDS_SINGLE (TSCSP_HAVE_SINGLE_MUMPS ? NULL : "no single-precision MUMPS")

/* The damping of this wave is on one half, so no phase makes it definite */
static const Field wave = {16, .shift = 0.3, .loss = 0.2, .dirichlet = PETSC_TRUE}, definite = {16, .loss = 1, .dirichlet = PETSC_TRUE};

typedef struct {
  const char *name, *words;
  PetscBool   isEven; /* it needs a wave that is damped everywhere */
} Named;

static const Named stages[] = {
    {"diagonal", "the diagonal of T", PETSC_TRUE},
    {"phase", "most definite phase|multigrid", PETSC_TRUE},
    {"stand_in", "a definite stand-in|multigrid", PETSC_FALSE},
    {"single_subsystem", "W + T: factored|single precision", PETSC_FALSE},
    {"low_rank", "complex LDL^T|single precision, block low-rank", PETSC_FALSE},
    {"single", "complex LDL^T|single precision;", PETSC_FALSE},
    {"ldlt", "complex LDL^T by mumps\n", PETSC_FALSE},
};

static const char *Needs(const Named *stage)
{
  if (strstr(stage->words, "single")) return NEEDS_SINGLE;
  if (strstr(stage->words, "mumps")) return TSCSP_HAVE_COMPLEX_MUMPS ? NULL : "no complex MUMPS";
  return strstr(stage->words, "multigrid") ? NEEDS_HYPRE : NULL;
}

/* The wave's W, with so much damping in every row */
static PetscErrorCode StoreEvenWave(PetscReal loss, Storage storage, PCSplittingForm form, Stored *s, Vec *solution)
{
  ModelProblem problem;
  Mat          T;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem((Field){wave.side, .shift = wave.shift}, &problem));
  PetscCall(Combine(0, problem.W, loss, NULL, &T));
  PetscCall(FromParts(problem.W, T, &problem));
  PetscCall(Store(&problem, storage, form, s));
  PetscCall(RandomVector(s, 1, solution));
  PetscCall(MatMult(s->A, *solution, s->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solves(const Named *stage, const char solver[], Storage storage, PCSplittingForm form)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  if (stage->isEven) PetscCall(StoreEvenWave(0.5, storage, form, &s, &solution));
  else PetscCall(StoreField(strstr(stage->name, "subsystem") ? definite : wave, storage, form, &s, &solution));
  PetscCall(UseSolver(&s, Format("%s -ksp_max_it 2000 -pc_splitting_stage %s", solver, stage->name)));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectDescription(&s, stage->words));
  PetscCall(ExpectSolvesTranspose(&s, 2000));
  PetscCall(ExpectSolvesColumns(&s, 5));
  PetscCall(MatScale(s.A, 1e-60)); /* far beyond the range of single precision */
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectDescription(&s, stage->words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any Krylov method may be at work around an application */
static PetscErrorCode IsLinear(const Named *stage)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(strstr(stage->name, "subsystem") ? definite : wave, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format(TSCSP " -pc_splitting_stage %s", stage->name)));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(ExpectTransposeMatches(&s, PETSC_FALSE));
  PetscCall(ExpectColumnsMatch(&s, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesADisguise(const Named *stage)
{
  Field  field = strstr(stage->name, "subsystem") ? definite : wave;
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  field.outputs   = 2;
  field.rowSpread = 2;
  PetscCall(StoreField(field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, Format("-ksp_type tscsp -ksp_max_it 2000 -pc_splitting_stage %s", stage->name)));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectDescription(&s, Format("%s|scaled|border", stage->words)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rough vectors lie at atan(loss / 3.7), and the smooth ones at 135 degrees */
static PetscErrorCode HalvesTheArc(void)
{
  const char *description;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreEvenWave(wave.shift, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, "-ksp_type tscsp"));
  PetscCall(PCSplittingSetStage(s.pc, PC_SPLITTING_STAGE_PHASE));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(PCSplittingGetDescription(s.pc, &description));
  const double expected = (135 + 180 / PETSC_PI * atan(wave.shift / (4 - wave.shift))) / 2;

  Expect(fabs(NumberAfter(description, "definite phase:") - expected) < 0.1, "it is not %g degrees: %s", expected, description);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refuses(Field field, const char options[], const char words[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectRefused(&s, words));
  PetscCall(PCSplittingSetStage(s.pc, PC_SPLITTING_STAGE_AUTO));
  PetscCall(CaptureBegin(stderr));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(CaptureEnd(&words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(stages)
{
  const Field film = {18, .film = 1e-10}, flow = {12, .loss = 1, .rotation = 0.5};
  int         k = 0;

  PetscFunctionBeginUser;
  for (const Named *stage = stages; stage < stages + PETSC_STATIC_ARRAY_LENGTH(stages); stage++, k++) {
    const Storage other = IS_COMPLEX ? STORAGE_BAIJ : STORAGE_HALVES + k % 3;

    TEST_IF(Needs(stage), Solves(stage, "-ksp_type tscsp", STORAGE_AIJ, forms[0]), "%s solves", stage->name);
    TEST_IF(Needs(stage), Solves(stage, TSCSP, other, forms[k % FORM_COUNT]), "%s solves under GMRES, as %s", stage->name, storageNames[other]);
    TEST_IF(Needs(stage), IsLinear(stage), "%s is a linear operator", stage->name);
    if (!stage->isEven) TEST_IF(Needs(stage), TakesADisguise(stage), "%s takes a scaling and a border", stage->name);
  }
  TEST_IF(NEEDS_HYPRE, HalvesTheArc(), "the phase lies halfway between the rough and the smooth vectors");
  TEST(Refuses(definite, TSCSP " -pc_tscsp_alpha 0.5 -pc_splitting_stage diagonal", "-pc_splitting_stage diagonal cannot go with|alpha"),
       "a stage and an alpha are refused");
  TEST(Refuses(flow, TSCSP " -pc_splitting_stage stand_in", "-pc_splitting_stage stand_in cannot take|complex symmetric"),
       "so is a stage for an unsymmetric matrix");
  for (k = 3; k <= 5; k++)
    TEST_IF(NEEDS_SINGLE, Refuses(film, Format("-ksp_type tscsp -pc_splitting_stage %s", stages[k].name), "too few digits|-pc_splitting_stage"),
            "%s refuses a film that it cannot resolve", stages[k].name);
  PetscFunctionReturn(PETSC_SUCCESS);
}
