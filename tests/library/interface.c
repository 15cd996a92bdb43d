/* -help, -ksp_view, -log_view, and a function for every option. */
#include "support/solve.h"

/* PETSc prints the help of each prefix only once in a run */
static PetscErrorCode HelpLists(const char options[], const char names[])
{
  static int     calls;
  const char    *help, *prefix = Format("help%d_", calls++);
  PetscErrorCode outcome;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 6, &s));
  PetscCall(SetOptions(Format("-help -prefix_push %s %s -prefix_pop", prefix, options)));
  PetscCall(KSPCreate(WORLD, &s.ksp));
  PetscCall(Keep(s.ksp));
  PetscCall(KSPSetOptionsPrefix(s.ksp, prefix));
  PetscCall(KSPSetOperators(s.ksp, s.A, s.A));
  PetscCall(CaptureBegin(stdout));
  outcome = KSPSetFromOptions(s.ksp);
  if (!outcome) outcome = KSPSetUp(s.ksp);
  PetscCall(CaptureEnd(&help));
  PetscCall(outcome);
  ExpectWords(help, names);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewShows(const char options[], const char words[])
{
  const char    *view;
  PetscErrorCode outcome;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 16, &s));
  PetscCall(UseSolver(&s, Format("%s -ksp_view", options)));
  PetscCall(CaptureBegin(stdout));
  outcome = KSPSolve(s.ksp, s.b, s.z);
  PetscCall(CaptureEnd(&view));
  PetscCall(outcome);
  Note("%s", view);
  ExpectWords(view, words);
  Expect(Occurrences(view, "256 complex unknowns") == 1, "the size must be shown once in\n%s", view);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogShows(const char options[], const char events[])
{
  const char    *log, *stage;
  PetscErrorCode outcome;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(LogAfresh(&stage));
  PetscCall(StoreModel("example1", 16, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  PetscCall(CaptureBegin(stdout));
  outcome = PetscLogView(PETSC_VIEWER_STDOUT_WORLD);
  PetscCall(CaptureEnd(&log));
  PetscCall(outcome);
  PetscCall(LogAfresh(NULL));
  /* The first mention is in the summary of the stages, and the second heads its events */
  const char *summary = strstr(log, stage), *section = summary ? strstr(summary + 1, stage) : NULL;

  ExpectWords(section ? section : "", events);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSettings(Stored *s)
{
  PCSplittingLayout layout;
  PCSplittingForm   form;
  PetscReal         alpha, omega;
  PetscBool         reuse;

  PetscFunctionBeginUser;
  for (int solved = 0; solved < 2; solved++) {
    if (solved) PetscCall(ExpectSolves(s, ANY_COUNT));
    PetscCall(PCSplittingGetAlpha(s->pc, &alpha));
    PetscCall(PCSplittingGetOmega(s->pc, &omega));
    PetscCall(PCSplittingGetReuse(s->pc, &reuse));
    PetscCall(PCSplittingGetLayout(s->pc, &layout));
    PetscCall(PCSplittingGetForm(s->pc, &form));
    Expect(alpha == 0.875 && omega == 1.25 && reuse, "alpha %g, omega %g, reuse %d", (double)alpha, (double)omega, (int)reuse);
    Expect(IS_COMPLEX || (layout == PC_SPLITTING_LAYOUT_INTERLEAVED && form == PC_SPLITTING_FORM_ROTATION), "layout %s, form %s", PCSplittingLayouts[layout],
           PCSplittingForms[form]);
  }
  PetscCall(ExpectDescription(s, "multigrid"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetEverything(PC pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCSplittingSetAlpha(pc, 0.875));
  PetscCall(PCSplittingSetOmega(pc, 1.25));
  PetscCall(PCSplittingSetReuse(pc, PETSC_TRUE));
  PetscCall(PCSplittingSetLayout(pc, PC_SPLITTING_LAYOUT_INTERLEAVED));
  PetscCall(PCSplittingSetForm(pc, PC_SPLITTING_FORM_ROTATION));
  PetscCall(PCSplittingSetFactorLimit(pc, 0));
  PetscCall(PCSplittingSetMemoryBudget(pc, 500));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasAFunctionForEachOption(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 16, &s));
  PetscCall(UseSolver(
      &s,
      "-ksp_type fgmres -pc_type pgsor -pc_pgsor_alpha 0.875 -pc_pgsor_omega 1.25 -pc_splitting_reuse -pc_splitting_layout interleaved -pc_splitting_form rotation -pc_splitting_factor_limit 0 -pc_splitting_memory_budget 500"));
  PetscCall(ExpectSettings(&s));
  PetscCall(ExpectOptionsUsed());
  PetscCall(UseSolver(&s, "-ksp_type fgmres -pc_type pgsor"));
  PetscCall(SetEverything(s.pc));
  PetscCall(KSPSetFromOptions(s.ksp));
  PetscCall(ExpectSettings(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As with PCFactorSetFill() and its like, so that a program can keep its calls and try another -pc_type */
static PetscErrorCode SettersIgnoreOtherTypes(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 6, &s));
  PetscCall(UseSolver(&s, "-pc_type jacobi -ksp_pc_side right"));
  PetscCall(SetEverything(s.pc));
  PetscCall(PCSplittingSetMatrices(s.pc, s.problem.W, s.problem.T));
  PetscCall(PCSplittingSetIS(s.pc, s.parts[0], s.parts[1]));
  PetscCall(PCSplittingSetV(s.pc, s.problem.W));
  PetscCall(PCPairAMGSetSweeps(s.pc, 2));
  PetscCall(KSPTSCSPSetAcceleration(s.ksp, KSP_TSCSP_ACCELERATION_NONE));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PredictsTheRateOfTheView(void)
{
  const char *view;
  PetscReal   rate;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(UseSolver(&s, TSCSP " -ksp_type richardson"));
  PetscCall(TSCSPEstimateSpectrum(s.ksp, NULL, NULL, NULL));
  PetscCall(TSCSPEstimateSpectrum(s.ksp, NULL, NULL, &rate));
  PetscCall(ViewText(s.ksp, &view));
  ExpectWords(view, Format("predicted rate %.3g", (double)rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnowsItsVersion(void)
{
  PetscInt major, minor, subminor;

  PetscFunctionBeginUser;
  PetscCall(TSCSPInitializePackage()); /* a second call is harmless */
  PetscCall(TSCSPGetVersionNumber(&major, &minor, &subminor));
  Expect(major == TSCSP_VERSION_MAJOR && minor == TSCSP_VERSION_MINOR && subminor == TSCSP_VERSION_SUBMINOR, "version %d.%d.%d", (int)major, (int)minor,
         (int)subminor);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(interface)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < METHOD_COUNT; k++) {
    const char *name = methods[k].name;

    TEST(HelpLists(methods[k].options, Format("_pc_splitting_layout|_pc_splitting_form|_pc_splitting_reuse|_splitting_ksp_type|%s",
                                              strcmp(name, "presb") != 0 ? Format("_pc_%s_alpha", name) : "")),
         "-help lists the options of %s", name);
    TEST(ViewShows(methods[k].options, Format("type: %s|layout|signs|(splitting_)|factored, since", name)), "-ksp_view shows what %s found and chose", name);
  }
  TEST(HelpLists("-ksp_type fgmres -pc_type pgsor", "_pc_pgsor_omega"), "-help lists omega");
  TEST(HelpLists("-ksp_type tscsp", "_ksp_tscsp_acceleration|chebyshev|_pc_tscsp_alpha"), "-help lists the options of the KSP");
  TEST_IF(NEEDS_HYPRE,
          HelpLists(TSCSP PAIRAMG, "_splitting_pc_pairamg_sweeps|_splitting_pc_pairamg_agg_nl|_splitting_pc_pairamg_threshold|_splitting_pc_pairamg_P_max"),
          "-help lists the options of the paired multigrid");
  TEST_IF(NEEDS_HYPRE, ViewShows(TSCSP PAIRAMG, "type: pairamg|level 0: 256 rows|as asked"), "-ksp_view shows the paired multigrid's levels");
  TEST(ViewShows(TWO_STEPS " -splitting_1_pc_type jacobi", "alpha|0.5|(splitting_1_)|type: jacobi"), "-ksp_view shows both subsystems");
  TEST(LogShows(TSCSP " -ksp_type richardson", "SplitRecognise|SplitSubSetUp|" SUBSOLVE_EVENT "|SplitMult|SplitEstimate"),
       "-log_view shows the events of the PC");
  TEST_IF(NEEDS_HYPRE, LogShows(TSCSP PAIRAMG, "PairAMGSetUp|PairAMGCycle"), "-log_view shows the events of the paired multigrid");
  TEST(HasAFunctionForEachOption(), "options and functions give the same settings");
  TEST(SettersIgnoreOtherTypes(), "the setters ignore a solver of another type");
  TEST(PredictsTheRateOfTheView(), "TSCSPEstimateSpectrum() takes NULL, and gives the rate of -ksp_view");
  TEST(KnowsItsVersion(), "the library has the version of its header");
  PetscFunctionReturn(PETSC_SUCCESS);
}
