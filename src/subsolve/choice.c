/* What the user has asked of the nested KSP, and what the default makes of the rest. */
#include <tscsp.h>
#include "subsolve/subsolve.h"
#include "algebra/eigen.h"
#include "subsolve/factor/factor.h"
#include <petsc/private/kspimpl.h>

#if defined(TSCSP_HAVE_HYPRE)
  #define WITH_HYPRE PETSC_TRUE
#else
  #define WITH_HYPRE PETSC_FALSE
#endif

#define ALWAYS_FACTORED 4000  /* rows; beyond, multigrid is faster even on a tridiagonal matrix */
#define WORST_CYCLE     0.003 /* the lowest eigenvalue of (cycle) H that is still worth iterating with */
#define PROBE_STEPS     24

static PetscErrorCode ReadRequest(Subsolve *sub, PC pc)
{
  MatSolverType package = NULL;
  PetscBool     ours    = PETSC_FALSE, ourPackage, cholesky;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  if (cholesky) PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscStrcmp(package, sub->chosenPackage, &ourPackage));
  if (sub->chosenType) PetscCall(PetscObjectTypeCompare((PetscObject)pc, sub->chosenType, &ours));
  if (ours && (!package || ourPackage)) PetscFunctionReturn(PETSC_SUCCESS);
  sub->request    = !((PetscObject)pc)->type_name ? REQUEST_AUTOMATIC : cholesky && !package ? REQUEST_CHOLESKY : REQUEST_AS_GIVEN;
  sub->chosenType = sub->chosenPackage = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ours take a MATPAIRED. A package that the user names is PETSc's own, unless that would factor in complex arithmetic. */
static PetscErrorCode BuildAsItIs(Subsolve *sub, PC pc)
{
  MatSolverType package = NULL;
  PetscBool     paired, cholesky, cholmod = PETSC_FALSE, mumps = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &paired, PCPAIRAMG, PetscDefined(HAVE_HYPRE) ? PCPAIRAMG : PCHYPRE, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  if (cholesky && PetscDefined(USE_COMPLEX)) PetscCall(PCFactorGetMatSolverType(pc, &package));
  if (package) {
    PetscCall(PetscStrcmp(package, FactorCholmod.name, &cholmod));
    PetscCall(PetscStrcmp(package, FactorMumps.name, &mumps));
  }
  PetscCall(SubsolveBuild(sub, (PetscBool)(paired || cholmod || mumps)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultH(void *sub, Block x, Block y)
{
  return SymMatrixMult(((Subsolve *)sub)->H, x, y);
}

static PetscErrorCode Cycle(void *sub, Block x, Block y)
{
  return SubsolveApply((Subsolve *)sub, x, y);
}

/*
  The range of the eigenvalues of (cycle) H. The start is smooth in one part, since smooth errors are those that a poor
  hierarchy misses, and random in the other. A good cycle is known after a few steps.
*/
static PetscErrorCode Probe(Subsolve *sub, PetscReal *lowest, PetscReal *highest)
{
  const PetscLayout rows = sub->H.pattern->rows;
  Lanczos           lanczos;
  PetscReal         before = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(LanczosCreate(rows->comm, rows->n, MultH, Cycle, sub, &lanczos));
  for (PetscInt i = 0; i < rows->n; i++)
    lanczos.next.values[i] = PetscSqrtReal(PetscAbsReal(sub->H.diagonal[i])) * MakePair(1, PairNoise(rows->rstart + i, 0)[0]);
  while (!lanczos.finished && lanczos.steps < PROBE_STEPS) {
    PetscCall(LanczosStep(&lanczos));
    if (lanczos.lowest < WORST_CYCLE || (lanczos.steps >= 3 && lanczos.lowest > 0.85 * before && lanczos.lowest * PetscSqr(lanczos.steps) > 2)) break;
    before = lanczos.lowest;
  }
  *lowest  = lanczos.indefinite || sub->failure[0] ? -1 : lanczos.lowest;
  *highest = lanczos.highest;
  PetscCall(LanczosDestroy(&lanczos));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The polynomial is still a fixed symmetric operator. Its degree leaves a condition number near 5, 2 and 1.2 for the three demands. */
void SubsolveSetDemand(Subsolve *sub, SubsolveDemand demand)
{
  static const PetscReal slopes[] = {0, 0.42, 0.9, 1.5}, offsets[] = {0, 1.45, 0.95, 0.5};
  const PetscReal        lowest = sub->range[0], highest = sub->range[1];

  sub->degree = lowest > 0 ? (PetscInt)(slopes[demand] * PetscSqrtReal(highest / lowest) + offsets[demand]) : 0;
  if (sub->degree < 2) sub->degree = 0;
  sub->damping = sub->degree && demand == DEMAND_STATIONARY ? 1 / (1 + 1 / cosh(sub->degree * acosh((highest + lowest) / (highest - lowest)))) : 1;
}

static PetscErrorCode RecordRange(Subsolve *sub, PetscReal lowest, PetscReal highest)
{
  PetscBool cycle;

  PetscFunctionBegin;
  PetscCall(SubsolveIsCycle(sub, &cycle));
  if (!cycle || lowest < WORST_CYCLE) PetscFunctionReturn(PETSC_SUCCESS);
  sub->range[0] = lowest;
  sub->range[1] = highest > 1.01 ? 1.1 * highest : 1.02; /* a Galerkin cycle stays below 1 */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Our own cycle is strengthened whoever chose it. Any other solver is left as the user has set it. */
static PetscErrorCode BuildAsGiven(Subsolve *sub, PC pc)
{
  PetscReal lowest = -1, highest = 1;
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(BuildAsItIs(sub, pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCPAIRAMG, &ours));
  if (ours) PetscCall(SubsolveIsCycle(sub, &ours));
  if (ours && !sub->failure[0]) PetscCall(Probe(sub, &lowest, &highest));
  PetscCall(RecordRange(sub, lowest, highest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveIsCycle(const Subsolve *sub, PetscBool *cycle)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)sub->ksp, KSPPREONLY, cycle));
  if (*cycle) PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, cycle, PCPAIRAMG, PCGAMG, PCHYPRE, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryMultigrid(Subsolve *sub, PC pc, PetscBool *works)
{
  PetscReal lowest = -1, highest = 1;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(SubsolveSetType(sub, WITH_HYPRE ? PCPAIRAMG : PCGAMG));
  PetscCall(BuildAsItIs(sub, pc));
  if (!sub->failure[0]) PetscCall(Probe(sub, &lowest, &highest));
  PetscCall(SubsolveHasOption(sub, "-pc_pairamg_agg_nl", &given));
  /* A large factorisation costs far more than a second try without aggressive coarsening */
  if (WITH_HYPRE && !given && lowest > 0 && lowest < WORST_CYCLE) {
    PetscCall(PCPairAMGSetAggressiveLevels(pc, 0));
    PetscCall(BuildAsItIs(sub, pc));
    if (!sub->failure[0]) PetscCall(Probe(sub, &lowest, &highest));
  }
  *works = (PetscBool)(lowest >= WORST_CYCLE);
  if (!*works) {
    PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "factored, since multigrid does not contract (%s)",
                         lowest < 0 ? "the matrix is not positive definite" : "it misses the smooth errors"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "multigrid, since it is large and a cycle contracts by %.2f%s", (double)PetscMax(1 - lowest, 0),
                       WITH_HYPRE ? "" : "; GAMG, since there is no hypre"));
  PetscCall(RecordRange(sub, lowest, highest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseDefault(Subsolve *sub, PC pc)
{
  const PetscInt  limit = sub->hints->factorLimit;
  const PetscBool cheap = (PetscBool)(sub->H.pattern->rows->N <= (limit < 0 ? ALWAYS_FACTORED : limit));
  PetscBool       works = PETSC_FALSE;

  PetscFunctionBegin;
  /* At any size, since without conductivity the subsystem is singular and cannot be factored */
  if (sub->hints->gradient && WITH_HYPRE) {
    PetscCheck(sub->hints->dimension, PetscObjectComm(sub->parent), PETSC_ERR_ARG_WRONGSTATE,
               "A discrete gradient is attached, and AMS needs the vertices with it. Call PCSetCoordinates(), or use -splitting_pc_type cholesky");
    PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "AMS, since a discrete gradient is attached"));
    PetscCall(SubsolveSetType(sub, PCHYPRE));
    PetscCall(BuildAsItIs(sub, pc));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (cheap) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "factored, since it is small"));
  else if (sub->factorsFirst) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "factored, since multigrid does not contract (on earlier values)"));
  else PetscCall(TryMultigrid(sub, pc, &works));
  sub->factorsFirst = (PetscBool)(!cheap && !works);
  if (!works) PetscCall(SubsolveFactor(sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveChoose(Subsolve *sub)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(ReadRequest(sub, pc));
  sub->reason[0] = '\0';
  sub->degree    = 0;
  sub->range[0] = sub->range[1] = 0;
  if (sub->request == REQUEST_AUTOMATIC) PetscCall(ChooseDefault(sub, pc));
  else {
    PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "%s, as asked", sub->request == REQUEST_CHOLESKY ? "factored" : ((PetscObject)pc)->type_name));
    if (sub->request == REQUEST_CHOLESKY) PetscCall(SubsolveFactor(sub));
    else PetscCall(BuildAsGiven(sub, pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
