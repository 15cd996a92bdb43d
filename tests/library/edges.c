/* AMS on the edge-element system K + i omega M of the public data. */
#include "support/identities.h"

typedef struct {
  Stored     s;
  Mat        gradient;
  PetscInt   vertices;
  PetscReal *coordinates;
} Edges;

/* The solutions here are noise, with gradient fields in the air that the true residual does not show. AMS itself is judged without them. */
#define BY_RESIDUAL " -ksp_pc_side right -pc_splitting_true_residual 0"
/* Still one cycle a solve, but a nested KSP that is named keeps the route from factoring so small a system */
#define STAYING " -splitting_ksp_type richardson -splitting_ksp_max_it 1"
#define AMS     " -splitting_pc_type hypre -splitting_pc_hypre_type ams"

static PetscErrorCode ReadEdges(Storage storage, Edges *edges)
{
  Mat          K, M, points;
  PetscInt     start, end;
  PetscScalar  value;
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(PublicMatrix("hypre_ams_K", &K, NULL));
  PetscCall(PublicMatrix("hypre_ams_M", &M, NULL));
  PetscCall(PublicMatrix("hypre_ams_G", &edges->gradient, NULL));
  PetscCall(PublicMatrix("hypre_ams_coords", &points, NULL));
  PetscCall(MatGetOwnershipRange(points, &start, &end));
  edges->vertices    = end - start;
  edges->coordinates = Scratch(3 * edges->vertices, sizeof(PetscReal));
  for (PetscInt k = 0; k < 3 * edges->vertices; k++) {
    PetscCall(MatGetValue(points, start + k / 3, k % 3, &value));
    edges->coordinates[k] = PetscRealPart(value);
  }
  PetscCall(FromParts(K, M, &problem));
  PetscCall(ReachableRightHandSide(&problem)); /* the mass in the air is 1e-12 of the stiffness */
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &edges->s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseGradient(Edges *edges, const char options[], PetscBool composed)
{
  PetscFunctionBeginUser;
  PetscCall(UseSolver(&edges->s, options));
  if (composed) PetscCall(PetscObjectCompose((PetscObject)edges->s.A, "splitting_gradient", (PetscObject)edges->gradient));
  else PetscCall(PCSplittingSetDiscreteGradient(edges->s.pc, edges->gradient));
  PetscCall(PCSetCoordinates(edges->s.pc, 3, edges->vertices, edges->coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsTheDefaultAtEveryFrequency(const char options[], int limit)
{
  static const PetscReal frequencies[] = {1e-3, 1e-1, 1, 1e1, 1e3};
  Edges                  edges;

  PetscFunctionBeginUser;
  PetscCall(ReadEdges(STORAGE_AIJ, &edges));
  PetscCall(UseGradient(&edges, options, PETSC_TRUE));
  for (int k = 0; k < COUNT(frequencies); k++) {
    PetscCall(Refill(&edges.s, 1, frequencies[k]));
    PetscCall(FillWithNoise(k, edges.s.z));
    PetscCall(MatMult(edges.s.A, edges.s.z, edges.s.b));
    PetscCall(ExpectSolves(&edges.s, limit));
    PetscCall(ExpectDescription(&edges.s, "AMS"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* hypre's AMS has no transpose of its own */
static PetscErrorCode IsChosenByOption(void)
{
  Edges edges;

  PetscFunctionBeginUser;
  PetscCall(ReadEdges(IS_COMPLEX ? STORAGE_AIJ : STORAGE_NEST, &edges));
  PetscCall(UseGradient(&edges, TSCSP BY_RESIDUAL AMS " -splitting_pc_hypre_ams_cycle_type 1", PETSC_FALSE));
  PetscCall(ExpectSolves(&edges.s, 25));
  PetscCall(ExpectOptionsUsed());
  PetscCall(ExpectSubPCType(&edges.s, 0, PCHYPRE));
  PetscCall(MatMultTranspose(edges.s.A, edges.s.z, edges.s.b));
  PetscCall(ExpectSolvesTranspose(&edges.s, 25));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Serves(const char options[], int limit)
{
  Edges edges;

  PetscFunctionBeginUser;
  PetscCall(ReadEdges(STORAGE_AIJ, &edges));
  PetscCall(UseGradient(&edges, options, PETSC_TRUE));
  PetscCall(ExpectSolves(&edges.s, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NamesWhatIsMissing(void)
{
  Edges edges;

  PetscFunctionBeginUser;
  PetscCall(ReadEdges(STORAGE_AIJ, &edges));
  PetscCall(UseSolver(&edges.s, TSCSP AMS));
  PetscCall(ExpectRefused(&edges.s, "AMS|needs|PCSetCoordinates"));
  PetscCall(UseSolver(&edges.s, TSCSP));
  PetscCall(PCSplittingSetDiscreteGradient(edges.s.pc, edges.gradient));
  PetscCall(ExpectRefused(&edges.s, "vertices|PCSetCoordinates"));
  edges.vertices -= Rank() == Ranks() - 1;
  PetscCall(UseGradient(&edges, TSCSP, PETSC_FALSE));
  PetscCall(ExpectRefused(&edges.s, "do not fit|PCSetCoordinates"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Chooses(const char options[], PCType type)
{
  Edges edges;

  PetscFunctionBeginUser;
  PetscCall(ReadEdges(STORAGE_AIJ, &edges));
  PetscCall(UseGradient(&edges, Format(TSCSP STAYING BY_RESIDUAL " %s", options), PETSC_FALSE));
  PetscCall(ExpectSolves(&edges.s, 25));
  PetscCall(ExpectOptionsUsed());
  PetscCall(ExpectSubPCType(&edges.s, 0, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a mass everywhere, since in air rounding is magnified by 1e11. SCSP at alpha = 1 is the cycle times 1 - i. */
static PetscErrorCode HasASymmetricCycle(void)
{
  Edges        edges;
  ModelProblem problem;
  Mat          T;

  PetscFunctionBeginUser;
  PetscCall(ReadEdges(STORAGE_AIJ, &edges));
  PetscCall(Combine(1, edges.s.problem.T, 1, NULL, &T));
  PetscCall(FromParts(edges.s.problem.W, T, &problem));
  PetscCall(StorePlainly(&problem, &edges.s));
  PetscCall(UseGradient(&edges, "-pc_type scsp -pc_scsp_alpha 1 -splitting_pc_type pairams", PETSC_FALSE));
  PetscCall(ExpectTransposeMatches(&edges.s, PETSC_FALSE));
  PetscCall(ExpectColumnsMatch(&edges.s, 5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The functions reach the set-up, which refuses what does not fit. tests/models/edges.py solves with the same objects. */
static PetscErrorCode ChecksWhatItIsGiven(void)
{
  Edges    edges;
  PetscInt start, end;
  IS       all, twice;

  PetscFunctionBeginUser;
  PetscCall(ReadEdges(STORAGE_AIJ, &edges));
  PetscCall(MatGetOwnershipRange(edges.gradient, &start, &end));
  PetscCall(ISCreateStride(WORLD, end - start, start, 1, &all));
  PetscCall(Keep(all));
  PetscCall(ISCreateStride(WORLD, end - start, start, 0, &twice));
  PetscCall(Keep(twice));
  PetscCall(UseGradient(&edges, TSCSP, PETSC_FALSE));
  PetscCall(PCSplittingSetEdges(edges.s.pc, twice));
  PetscCall(ExpectRefused(&edges.s, "edges do not fit|PCSplittingSetEdges"));
  PetscCall(UseGradient(&edges, TSCSP, PETSC_FALSE));
  PetscCall(PCSplittingSetInterpolation(edges.s.pc, edges.gradient));
  PetscCall(ExpectRefused(&edges.s, "interpolation does not fit|columns for each node"));
  PetscCall(UseSolver(&edges.s, TSCSP));
  PetscCall(PCSplittingSetEdges(edges.s.pc, all));
  PetscCall(ExpectRefused(&edges.s, "no discrete gradient|PCSplittingSetDiscreteGradient"));
  PetscCall(UseGradient(&edges, TSCSP STAYING BY_RESIDUAL, PETSC_FALSE));
  PetscCall(PCSplittingSetEdges(edges.s.pc, all));
  PetscCall(ExpectSolves(&edges.s, 25));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(edges)
{
  const char *need = BOTH(NEEDS_DATA, NEEDS_HYPRE);

  PetscFunctionBeginUser;
  TEST_IF(need, IsTheDefaultAtEveryFrequency(TSCSP STAYING BY_RESIDUAL, 25),
          "AMS is the default with a gradient, and takes at most 25 iterations from omega = 1e-3 to 1e3");
  TEST_IF(need, IsTheDefaultAtEveryFrequency(TSCSP STAYING, ANY_COUNT), "the estimate of the error is met too, at each of those frequencies");
  TEST_IF(need, IsChosenByOption(), "AMS by PETSc's options, and for the transpose");
  if (Ranks() <= 2)
    TEST_IF(need, Serves(TSCSP AMS, Ranks() == 1 ? 21 : 24), "under GMRES hypre's AMS stays within a quarter of its iterations in a complex PETSc");
  TEST_IF(need, Serves("-ksp_type tscsp", ANY_COUNT), "AMS under -ksp_type tscsp");
  TEST_IF(need, Serves(methods[METHOD_COUNT - 1].options, ANY_COUNT), "AMS under PRESB");
  TEST_IF(need, Chooses("", PCPAIRAMS), "the default is AMS on pairs");
  TEST_IF(need, Chooses("-splitting_pc_hypre_ams_cycle_type 1", PCHYPRE), "an option of hypre's AMS gives that one");
  TEST_IF(need, HasASymmetricCycle(), "the cycle is symmetric, and the same for a block of columns");
  TEST_IF(need, ChecksWhatItIsGiven(), "edges or an interpolation that do not fit are refused");
  TEST_IF(need, NamesWhatIsMissing(), "AMS without its gradient or its vertices says so");
  if (!HAVE_HYPRE) TEST_IF(NEEDS_DATA, Serves(TSCSP, ANY_COUNT), "without hypre the default still solves it");
  PetscFunctionReturn(PETSC_SUCCESS);
}
