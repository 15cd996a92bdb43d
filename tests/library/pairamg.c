/* The paired cycle B is a fixed, real, symmetric and positive definite operator. SCSP at alpha = 1 shows it, as (1 - i) B. */
#include "support/identities.h"

#define CYCLE "-pc_type scsp -pc_scsp_alpha 1" PAIRAMG

static PetscErrorCode StoreRandomGrid(PetscInt m, Stored *s)
{
  Mat          W, T;
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(GraphLaplacian(m, 1, &W));
  PetscCall(Combine(0, W, 0.01, NULL, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(StorePlainly(&problem, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = (1 - i) B (f + ig), as a new vector */
static PetscErrorCode Cycle(const Stored *s, Vec f, Vec g, Vec *z)
{
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(Join(s, f, g, &r));
  PetscCall(NewVector(s->A, z));
  PetscCall(PCApply(s->pc, r, *z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u^T B v, with u and v each in the given part of a vector */
static PetscErrorCode Form(const Stored *s, Vec u, int uPart, Vec v, int vPart, PetscReal *value)
{
  Vec         left, right;
  PetscScalar product;

  PetscFunctionBeginUser;
  PetscCall(Join(s, uPart ? NULL : u, uPart ? u : NULL, &left));
  PetscCall(Cycle(s, vPart ? NULL : v, vPart ? v : NULL, &right));
  PetscCall(VecDot(right, left, &product));
  *value = (uPart > vPart ? -1 : 1) * PetscRealPart(product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSymmetricAndLinear(const char settings[])
{
  Vec       f, g, whole, parts[2];
  PetscReal reference, value, energy;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreRandomGrid(strstr(settings, "pairings 1") ? 80 : 40, &s)); /* the larger keeps its second level on every rank */
  PetscCall(UseSolver(&s, Format(CYCLE " %s", settings)));
  f = s.problem.f;
  g = s.problem.g;
  PetscCall(Form(&s, f, 0, f, 0, &energy));
  Expect(energy > 0, "f^T B f is %g", (double)energy);
  PetscCall(Form(&s, f, 0, g, 0, &reference));
  for (int k = 0; k < 4; k++) {
    PetscCall(Form(&s, g, k / 2, f, k % 2, &value));
    Expect(PetscAbsReal(value - reference) <= ROUNDING * energy, "g^T B f is %.12g in parts %d and %d, and f^T B g is %.12g", (double)value, k / 2, k % 2,
           (double)reference);
  }

  PetscCall(Cycle(&s, f, NULL, &parts[0]));
  PetscCall(Cycle(&s, g, f, &parts[1]));
  PetscCall(VecAXPY(parts[1], -2.5, parts[0]));
  PetscCall(VecAXPY(g, -2.5, f));
  PetscCall(Cycle(&s, g, f, &whole));
  PetscCall(ExpectClose(whole, parts[1], "the cycle of a sum"));
  PetscCall(ExpectColumnsMatch(&s, 5));
  PetscCall(ExpectTransposeMatches(&s, PETSC_FALSE));
  PetscCall(ExpectOptionsUsed());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameCycle(const Stored *s, Vec reference, PetscBool same)
{
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(PCApply(s->pc, s->b, s->z));
  PetscCall(Distance(s->z, reference, &distance));
  Expect(same ? distance < 1e-13 : distance > 1e-4, "the two cycles differ by %.1e", (double)distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasAFunctionForEachOption(void)
{
  static const char *const settings[] = {"sweeps 3", "agg_nl 2", "threshold 0.9", "P_max 1", "pairings 1"};
  Vec                      byOption;
  PC                       pc;
  Stored                   s;

  PetscFunctionBeginUser;
  PetscCall(StoreRandomGrid(40, &s));
  for (int k = 0; k < COUNT(settings); k++) {
    PetscCall(UseSolver(&s, Format(CYCLE " -splitting_pc_pairamg_%s", settings[k])));
    PetscCall(Cycle(&s, s.problem.f, s.problem.g, &byOption));
    PetscCall(UseSolver(&s, CYCLE));
    PetscCall(ExpectSameCycle(&s, byOption, PETSC_FALSE));
    PetscCall(UseSolver(&s, "-pc_type scsp -pc_scsp_alpha 1"));
    PetscCall(GetSubPC(&s, 0, &pc));
    PetscCall(PCSetType(pc, PCPAIRAMG));
    if (k == 0) PetscCall(PCPairAMGSetSweeps(pc, 3));
    if (k == 1) PetscCall(PCPairAMGSetAggressiveLevels(pc, 2));
    if (k == 2) PetscCall(PCPairAMGSetThreshold(pc, 0.9));
    if (k == 3) PetscCall(PCPairAMGSetInterpolationSize(pc, 1));
    if (k == 4) PetscCall(PCPairAMGSetPairings(pc, 1));
    PetscCall(ExpectSameCycle(&s, byOption, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScalesWithTheMesh(const char options[], PetscInt coarse, PetscInt dim)
{
  int          limit = ANY_COUNT;
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(Model("eddy", coarse * (k ? 6 - dim : 1), dim, &problem));
    PetscCall(RandomRightHandSide(0, &problem));
    PetscCall(StorePlainly(&problem, &s));
    PetscCall(ExpectSolvesWith(&s, options, limit));
    limit = 3 * Iterations(&s) / 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServesAnInnerCG(void)
{
  KSP                inner;
  KSPConvergedReason reason;
  Stored             s;

  PetscFunctionBeginUser;
  PetscCall(StoreRandomGrid(40, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP PAIRAMG " -ksp_type fgmres -splitting_ksp_type cg -splitting_ksp_rtol 1e-10 -splitting_ksp_max_it 30", PROMISED));
  PetscCall(PCSplittingGetSubKSP(s.pc, 0, &inner));
  PetscCall(KSPGetConvergedReason(inner, &reason));
  Expect(reason > 0, "the inner CG ended in %s", KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(pairamg)
{
  static const char *const settings[] = {"", "-splitting_pc_pairamg_sweeps 2", "-splitting_pc_pairamg_agg_nl 1 -splitting_pc_pairamg_P_max 2",
                                         "-splitting_pc_pairamg_pairings 3", "-splitting_pc_pairamg_pairings 1 -splitting_pc_pairamg_sweeps 2"};

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(settings); k++)
    TEST_IF(NEEDS_HYPRE, IsSymmetricAndLinear(settings[k]), "the cycle is linear, symmetric and the same for both parts, with %s",
            k ? settings[k] : "its defaults");
  TEST_IF(NEEDS_HYPRE, HasAFunctionForEachOption(), "each option changes the cycle, and its function does the same");
  TEST_IF(NEEDS_HYPRE, ServesAnInnerCG(), "CG converges with the cycle");
  TEST_IF(NEEDS_HYPRE, ScalesWithTheMesh(TSCSP PAIRAMG, 32, 2), "16 times the unknowns in 2D take at most half as many iterations again");
  TEST_IF(NEEDS_HYPRE, ScalesWithTheMesh("-ksp_type tscsp" PAIRAMG, 10, 3), "27 times the unknowns in 3D take at most half as many iterations again");
  PetscFunctionReturn(PETSC_SUCCESS);
}
