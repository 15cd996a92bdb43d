/* A factorisation that runs out of memory is a failure with that cause, and no error. tests/python/test_memory.py has a ladder of caps. */
#include "support/solve.h"

#define BY_MUMPS " -splitting_pc_factor_mat_solver_type mumps"
#define ONE_MB   " -splitting_mat_mumps_icntl_23 1"

#define OF_SUBSYSTEM "real subsystem|not fit in memory|-splitting_pc_type"

static PetscErrorCode ExpectFailsWithoutError(Stored *s, const char words[])
{
  PetscFunctionBeginUser;
  PetscCall(ExpectRefused(s, words));
  Expect(Reason(s) == KSP_DIVERGED_PC_FAILED, "the solve ended in %s", KSPConvergedReasons[Reason(s)]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same solver then works, once it has the memory */
static PetscErrorCode FailsWithoutWorkspace(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 100, &s));
  PetscCall(UseSolver(&s, Format("%s" ONE_MB, options)));
  PetscCall(ExpectFailsWithoutError(&s, OF_SUBSYSTEM));
  PetscCall(SetOptions(options));
  PetscCall(Refill(&s, 1, 1));
  PetscCall(ExpectSolves(&s, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new entries have no mirror images, so only LU can take the matrix */
static PetscErrorCode FailsToFactorAnUnsymmetricMatrix(void)
{
  const PetscInt m = 100;
  const char    *printed;
  PetscErrorCode error;
  ModelProblem   problem;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", m, 2, &problem));
  PetscCall(MatSetOption(problem.W, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(problem.W, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(problem.W, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt i = 0; i + 2 < m * m; i++) PetscCall(AddEntry(problem.W, i, i + 2, 0.1));
  PetscCall(Assemble(problem.W));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, AUTOMATIC ONE_MB));
  PetscCall(CaptureBegin(stderr));
  error = KSPSolve(s.ksp, s.b, s.z);
  PetscCall(CaptureEnd(&printed));
  PetscCall(error);
  Expect(Reason(&s) == KSP_DIVERGED_PC_FAILED, "the solve ended in %s", KSPConvergedReasons[Reason(&s)]);
  ExpectWords(printed, "not fit in memory");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor takes some 250 MB, and all else, with the basis of GMRES, under 160. Several ranks share both, and one alone is short of memory. */
static PetscErrorCode FailsUnderACap(void)
{
  const PetscBool isCapped = (PetscBool)(Rank() == Ranks() - 1);
  PetscErrorCode  error;
  ModelProblem    problem;
  Stored          s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", 46, 3, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, TSCSP CHOLESKY));
  if (isCapped) PetscCall(MemoryCapBegin(PetscMin(160, 240 / Ranks())));
  error = ExpectFailsWithoutError(&s, OF_SUBSYSTEM);
  if (isCapped) PetscCall(MemoryCapEnd());
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The megabytes that a solve asks for under too small a budget */
static PetscErrorCode FindNeed(Stored *s, const char options[], double *megabytes)
{
  const char *printed;

  PetscFunctionBeginUser;
  PetscCall(UseSolver(s, Format("%s -pc_splitting_memory_budget 15 -ksp_max_it 50", options)));
  PetscCall(CaptureBegin(stderr));
  PetscCall(KSPSolve(s->ksp, s->b, s->z));
  PetscCall(CaptureEnd(&printed));
  *megabytes = NumberAfter(printed, "it needs");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JudgesOutOfCoreOnItsOwn(void)
{
  const char *const outOfCore = AUTOMATIC " -splitting_mat_mumps_icntl_22 1";
  const PetscInt    side      = Ranks() == 1 ? 26 : 29; /* on several ranks the buffers of the messages would outweigh a smaller factor */
  double            inside, outside;
  ModelProblem      problem;
  Stored            s;

  PetscFunctionBeginUser;
  PetscCall(Model("helmholtz -k2 1000 -delta 1e-4", side, 3, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(FindNeed(&s, AUTOMATIC MUMPS_ONLY, &inside));
  PetscCall(FindNeed(&s, outOfCore, &outside));
  Expect(outside < 0.8 * inside, "it needs %g MB in core, and %g out of core", inside, outside);
  PetscCall(ExpectSolvesWith(&s, Format("%s -pc_splitting_memory_budget %g", outOfCore, 0.9 * inside), 2));
  PetscCall(ExpectDescription(&s, "direct solver|mumps"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(memory)
{
  PetscFunctionBeginUser;
  TEST_IF(NEEDS_MUMPS, FailsWithoutWorkspace(TSCSP CHOLESKY BY_MUMPS), "MUMPS by name, with too little workspace");
  if (Ranks() > 1) TEST_IF(NEEDS_MUMPS, FailsWithoutWorkspace(TSCSP CHOLESKY), "MUMPS by default, with too little workspace");
  TEST_IF(NEEDS_MUMPS, FailsToFactorAnUnsymmetricMatrix(), "LU by MUMPS, with too little workspace");
  TEST_IF(BOTH(NEEDS_MUMPS, NEEDS_HYPRE), JudgesOutOfCoreOnItsOwn(), "factors that fit only out of core are made there");
  if (Ranks() == 1) TEST_IF(NEEDS_CHOLMOD, FailsUnderACap(), "CHOLMOD, under a cap on the memory");
  else TEST_IF(NEEDS_REAL_MUMPS, FailsUnderACap(), "MUMPS, under a cap on the memory of one rank");
  PetscFunctionReturn(PETSC_SUCCESS);
}
