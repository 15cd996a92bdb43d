/* The plugin as a guest: it leaves PETSc and the user's KSP as it found them. */
#include "support/solve.h"

#if defined(PETSC_HAVE_HYPRE)
  #define PETSC_HAS_HYPRE 1
#else
  #define PETSC_HAS_HYPRE 0
#endif

/* The orthogonalisation was a setting of GMRES alone before this release */
#if PETSC_VERSION_LT(3, 26, 0)
  #define KSPOrthogonalizationCGSRefinementType    KSPGMRESCGSRefinementType
  #define KSPOrthogonalizationCGSRefinementTypes   KSPGMRESCGSRefinementTypes
  #define KSPOrthogonalizationSetCGSRefinementType KSPGMRESSetCGSRefinementType
  #define KSPOrthogonalizationGetCGSRefinementType KSPGMRESGetCGSRefinementType
  #define KSP_ORTHOGONALIZATION_CGS_REFINE_NEVER   KSP_GMRES_CGS_REFINE_NEVER
  #define KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS  KSP_GMRES_CGS_REFINE_ALWAYS
#endif

typedef struct {
  PCSide                                side;
  KSPNormType                           norm;
  PetscInt                              restart;
  KSPOrthogonalizationCGSRefinementType refinement;
} Settings;

static PetscErrorCode GetSettings(KSP ksp, Settings *settings)
{
  PetscFunctionBeginUser;
  PetscCall(KSPGetPCSide(ksp, &settings->side));
  PetscCall(KSPGetNormType(ksp, &settings->norm));
  PetscCall(KSPGMRESGetRestart(ksp, &settings->restart));
  PetscCall(KSPOrthogonalizationGetCGSRefinementType(ksp, &settings->refinement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WatchSettings(KSP ksp, PETSC_UNUSED PetscInt step, PETSC_UNUSED PetscReal norm, void *settings)
{
  return GetSettings(ksp, settings);
}

static void ExpectSettings(Settings found, Settings expected)
{
  Expect(found.side == expected.side && found.norm == expected.norm && found.restart == expected.restart && found.refinement == expected.refinement,
         "side %s, norm %s, restart %d, %s", PCSides[found.side], KSPNormTypes[found.norm], (int)found.restart,
         KSPOrthogonalizationCGSRefinementTypes[found.refinement]);
}

static PetscErrorCode KeepsWhatTheUserSet(void)
{
  const Settings chosen = {PC_RIGHT, KSP_NORM_UNPRECONDITIONED, 77, KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS};
  Settings       during, after;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("helmholtz -k2 300", 10, &s));
  PetscCall(UseSolver(&s, TSCSP));
  PetscCall(KSPSetPCSide(s.ksp, chosen.side));
  PetscCall(KSPGMRESSetRestart(s.ksp, chosen.restart));
  PetscCall(KSPOrthogonalizationSetCGSRefinementType(s.ksp, chosen.refinement));
  PetscCall(KSPMonitorSet(s.ksp, WatchSettings, &during, NULL));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(GetSettings(s.ksp, &after));
  ExpectSettings(during, chosen);
  ExpectSettings(after, chosen);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeavesNothingBehind(void)
{
  Settings after;
  Stored   s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("helmholtz -k2 300", 10, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP, ANY_COUNT));
  PetscCall(GetSettings(s.ksp, &after));
  ExpectSettings(after, (Settings){PC_LEFT, KSP_NORM_PRECONDITIONED, 30, KSP_ORTHOGONALIZATION_CGS_REFINE_NEVER});
  PetscCall(KSPSetPCSide(s.ksp, PC_LEFT));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(KSPSetPCSide(s.ksp, PC_RIGHT));
  PetscCall(KSPSetNormType(s.ksp, KSP_NORM_UNPRECONDITIONED)); /* with any PC, PETSc keeps the norm of the first solve */
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(PCSetType(s.pc, PCREDUNDANT));
  PetscCall(ExpectSolves(&s, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CanBeLeftAlone(PetscBool byFunction)
{
  const char *right = TSCSP " -ksp_pc_side right";
  int         both;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  for (PetscInt row = 0; row < (IS_COMPLEX ? 1 : 2); row++) PetscCall(AddEntry(s.A, row, row, 1e8));
  PetscCall(MatMult(s.A, s.b, s.z));
  PetscCall(VecCopy(s.z, s.b));
  PetscCall(ExpectSolvesWith(&s, right, ANY_COUNT));
  both = Iterations(&s);
  PetscCall(UseSolver(&s, Format("%s%s", right, byFunction ? "" : " -pc_splitting_true_residual 0")));
  if (byFunction) PetscCall(PCSplittingSetTrueResidual(s.pc, PETSC_FALSE));
  PetscCall(ExpectSolves(&s, both - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurvivesAChangeOfTypeAfterPreSolve(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(UseSolver(&s, TSCSP));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(PCPreSolve(s.pc, s.ksp));
  PetscCall(PCPostSolve(s.pc, s.ksp));
  PetscCall(PCSetType(s.pc, PCREDUNDANT));
  PetscCall(ExpectSolves(&s, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsANestConvertedInPlace(const char options[])
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", 8, 2, &problem));
  PetscCall(Store(&problem, STORAGE_NEST, PC_SPLITTING_FORM_ROTATION, &s));
  PetscCall(ExpectSolvesWith(&s, options, PROMISED));
  PetscCall(MatConvert(s.A, MATAIJ, MAT_INPLACE_MATRIX, &s.A));
  PetscCall(ExpectSolves(&s, PROMISED));
  PetscCall(MatScale(s.A, 2));
  PetscCall(ExpectSolves(&s, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own flexible methods are built in this way */
static PetscErrorCode CreateDerived(KSP ksp)
{
  PetscErrorCode (*create)(KSP);

  PetscFunctionBeginUser;
  PetscCall(PetscFunctionListFind(KSPList, KSPFGMRES, &create));
  PetscCall(create(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServesAUsersKSPType(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(KSPRegister("derived", CreateDerived));
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(ExpectSolvesWith(&s, "-ksp_type derived -pc_type jacobi", ANY_COUNT));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscCall(ExpectSolvesWith(&s, "-ksp_type derived " TSCSP, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program may try hypre, and fall back on GAMG if PETSc has none */
static PetscErrorCode OffersHypreToSubsystemsAlone(void)
{
  Stored s;
  PC     pc;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP " -splitting_pc_type hypre", ANY_COUNT));
  PetscCall(PCCreate(WORLD, &pc));
  PetscCall(Keep(pc));
  EXPECT_ERROR(PCSetType(pc, PCHYPRE), "hypre");
  PetscCall(UseSolver(&s, TSCSP));
  PetscCall(GetSubPC(&s, 0, &pc));
  PetscCall(PCSetType(pc, PCHYPRE));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(PCCreate(WORLD, &pc));
  PetscCall(Keep(pc));
  EXPECT_ERROR(PCSetType(pc, PCHYPRE), "hypre");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GMRES takes its PC for a linear one, and here no hook of ours sees GMRES */
static PetscErrorCode IsLinearInsideComposite(const char inner[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 8, &s));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(UseSolver(&s, Format("-pc_type composite -pc_composite_pcs %s", inner)));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectOptionsUsed());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* METIS calls srand(). From about 24^3 unknowns on it orders a factor, also one that the route only prices after some solves. */
static PetscErrorCode LeavesRandAlone(const char model[], const char options[], int solves)
{
  int         *expected = Scratch(solves, sizeof(int));
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model(model, 24, 3, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, options));
  srand(7);
  for (int k = 0; k < solves; k++) expected[k] = rand();
  srand(7);
  for (int k = 0; k < solves; k++) {
    PetscCall(ExpectSolves(&s, ANY_COUNT));
    Expect(rand() == expected[k], "solve %d has changed the sequence", k + 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesASpectrum(const char method[])
{
  static const char *const requests[] = {"-ksp_view_eigenvalues_explicit", "-ksp_view_preconditioned_operator_explicit", "-ksp_view_singularvalues"};
  Vec                      work;
  Stored                   s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 4, &s));
  for (int k = 0; k < COUNT(requests); k++) {
    PetscCall(UseSolver(&s, Format("%s %s", method, requests[k])));
    PetscCall(ExpectRefused(&s, "linear over the reals|real PETSc"));
  }
  PetscCall(ExpectSolvesWith(&s, method, ANY_COUNT));
  PetscCall(NewVector(s.A, &work));
  /* KSPComputeEigenvaluesExplicitly() makes this call, and would leak its matrix */
  EXPECT_ERROR(PCApplyBAorAB(s.pc, PC_RIGHT, s.b, s.z, work), "linear over the reals|real PETSc");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(guest)
{
  static const char *const nonlinear[] = {"presb", "gsor", "tscsp -sub_0_splitting_ksp_type cg -sub_0_splitting_ksp_rtol 0.1 -sub_0_splitting_pc_type jacobi"};

  PetscFunctionBeginUser;
  TEST_IF(NEEDS_MUMPS, KeepsWhatTheUserSet(), "a side, restart and refinement that were set by function hold");
  TEST_IF(NEEDS_MUMPS, LeavesNothingBehind(), "after a solve the KSP is as it was, and takes another side or PC");
  TEST(CanBeLeftAlone(PETSC_FALSE), "-pc_splitting_true_residual 0 leaves the stopping to the KSP");
  TEST(CanBeLeftAlone(PETSC_TRUE), "PCSplittingSetTrueResidual() does the same");
  TEST(SurvivesAChangeOfTypeAfterPreSolve(), "PCPreSolve(), PCPostSolve(), PCSetType() and KSPSolve()");
  if (!IS_COMPLEX) TEST(FollowsANestConvertedInPlace(TSCSP), "a nest that becomes AIJ between solves, under GMRES");
  if (!IS_COMPLEX) TEST(FollowsANestConvertedInPlace("-ksp_type tscsp"), "a nest that becomes AIJ between solves, under the KSP");
  TEST(ServesAUsersKSPType(), "a KSP type that derives from FGMRES");
  if (!PETSC_HAS_HYPRE) TEST_IF(NEEDS_HYPRE, OffersHypreToSubsystemsAlone(), "a PETSc without hypre has PCHYPRE for the subsystems alone");
  for (int k = 0; k < COUNT(nonlinear); k++) TEST(IsLinearInsideComposite(nonlinear[k]), "inside PCCOMPOSITE under GMRES: %s", nonlinear[k]);
  TEST(LeavesRandAlone("example2", AUTOMATIC, 30), "pricing a factor leaves rand() alone");
  TEST_IF(NEEDS_CHOLESKY, LeavesRandAlone("example2", AUTOMATIC CHOLESKY, 1), "a factor of the subsystem leaves rand() alone");
  TEST_IF(NEEDS_MUMPS, LeavesRandAlone("helmholtz -k2 300", AUTOMATIC, 1), "a direct solver leaves rand() alone");
  for (int k = 0; k < METHOD_COUNT; k++) {
    if (IS_COMPLEX && methods[k].realLinear) TEST(RefusesASpectrum(methods[k].options), "%s has no spectrum in complex arithmetic", methods[k].name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
