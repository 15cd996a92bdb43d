/* The matrix and the right-hand sides that every solver is given. */
#include "driver.h"

PetscErrorCode CaseSetFromOptions(Case *c)
{
  char      program[PETSC_MAX_PATH_LEN] = "";
  char     *slash;
  PetscBool unrelated = PETSC_FALSE;
  PetscEnum layout    = (PetscEnum)PC_SPLITTING_LAYOUT_NEST;

  PetscFunctionBeginUser;
  *c = (Case){.name = "example2", .m = 32, .dim = 2};
  PetscCall(PetscGetProgramName(program, sizeof(program)));
  slash = strrchr(program, '/');
  if (slash) *slash = '\0';
  PetscCall(PetscSNPrintf(c->folder, sizeof(c->folder), "%s/../../systems", slash ? program : "."));
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "The problem", NULL);
  PetscCall(PetscOptionsString("-problem", "example1 to example4, eddy, helmholtz, nodal, elasticity, plate, iron or csem", NULL, c->name, c->name,
                               sizeof(c->name), NULL));
  PetscCall(PetscOptionsInt("-m", "Grid points, or mesh edges, to a unit of length", NULL, c->m, &c->m, NULL));
  PetscCall(PetscOptionsInt("-dim", "Dimension of a grid", NULL, c->dim, &c->dim, NULL));
  PetscCall(PetscOptionsString("-systems", "Where bench/assemble.py wrote its files", NULL, c->folder, c->folder, sizeof(c->folder), NULL));
  PetscCall(PetscOptionsEnum("-layout", "In real PETSc: nest, interleaved or halves", NULL, PCSplittingLayouts, layout, &layout, NULL));
  PetscCall(PetscOptionsBool("-symmetric_form", "In real PETSc: the nest [W T; T -W]", NULL, c->symmetricForm, &c->symmetricForm, NULL));
  PetscCall(PetscOptionsBool("-real_sources", "Random right-hand sides with no imaginary part", NULL, c->realSources, &c->realSources, NULL));
  PetscCall(PetscOptionsBool("-boxes", "Give each rank a box of the grid, and not a slab", NULL, c->inBoxes, &c->inBoxes, NULL));
  PetscCall(PetscOptionsBool("-unrelated", "Scale the rows and columns of each operator of a sweep at random", NULL, unrelated, &unrelated, NULL));
  PetscOptionsEnd();
  c->scalings = unrelated ? 0 : -1;
  c->layout   = PetscDefined(USE_COMPLEX) ? PC_SPLITTING_LAYOUT_COMPLEX : (PCSplittingLayout)layout;
  PetscCheck(!c->symmetricForm || c->layout == PC_SPLITTING_LAYOUT_NEST, PETSC_COMM_WORLD, PETSC_ERR_SUP, "-symmetric_form needs real PETSc and -layout nest");
  PetscCheck(!c->inBoxes || !(IsEdgeCase(c) || IsFiniteElementCase(c)), PETSC_COMM_WORLD, PETSC_ERR_SUP, "-boxes needs one of the grids");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the problem's own W and T, so that the first block keeps its near-null space */
static PetscErrorCode AssembleNest(const Case *c, const ModelProblem *problem, Mat *A)
{
  Mat W = problem->W, T = problem->T, negated;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(c->symmetricForm ? W : T, MAT_COPY_VALUES, &negated));
  PetscCall(MatScale(negated, -1));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, c->symmetricForm ? (Mat[]){W, T, T, negated} : (Mat[]){W, negated, T, W}, A));
  PetscCall(MatDestroy(&negated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassNearNullSpace(const Case *c, Mat W, Mat A)
{
  MatNullSpace space;
  PetscInt     count;
  const Vec   *modes;
  Vec          joined[6];

  PetscFunctionBeginUser;
  PetscCall(MatGetNearNullSpace(W, &space));
  if (!space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(space, NULL, &count, &modes));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatCreateVecs(A, &joined[k], NULL));
    PetscCall(ModelJoinParts(modes[k], NULL, c->layout, joined[k]));
  }
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, count, joined, &space));
  PetscCall(MatSetNearNullSpace(A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  for (PetscInt k = 0; k < count; k++) PetscCall(VecDestroy(&joined[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseAssemble(Case *c, Mat *A)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(MeshDestroy(&c->mesh));
  if (IsEdgeCase(c)) PetscCall(EdgesLoad(c, &problem, &c->mesh));
  else if (IsFiniteElementCase(c)) PetscCall(FiniteElementsLoad(c, &problem));
  else PetscCall(ModelProblemCreate(PETSC_COMM_WORLD, c->name, c->m, c->dim, &problem));
  if (c->inBoxes) PetscCall(GridDealInBoxes(c, &problem));
  if (c->layout == PC_SPLITTING_LAYOUT_NEST) {
    PetscCall(AssembleNest(c, &problem, A));
  } else {
    PetscCall(ModelAssembleMatrix(problem.W, problem.T, c->layout, A));
    PetscCall(PassNearNullSpace(c, problem.W, *A));
  }
  if (IsEdgeCase(c)) {
    PetscCall(MatCreateVecs(*A, NULL, &c->mesh.source));
    PetscCall(ModelJoinParts(problem.f, problem.g, c->layout, c->mesh.source));
  }
  /* MUMPS needs the flag for LDL^T, and it saves GAMG some work */
  if (PetscDefined(USE_COMPLEX)) {
    PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatSetOption(*A, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  }
  PetscCall(ModelProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SplitMix64, scaled to [-1, 1) */
static PetscReal Noise(uint64_t key)
{
  key = (key + 1) * 0x9e3779b97f4a7c15;
  key = (key ^ (key >> 30)) * 0xbf58476d1ce4e5b9;
  key = (key ^ (key >> 27)) * 0x94d049bb133111eb;
  return (PetscReal)(int64_t)(key ^ (key >> 31)) / 0x1p63;
}

/* A = D A D, with a diagonal D between 1/2 and 2 */
static PetscErrorCode ScaleAtRandom(Case *c, Mat A)
{
  PetscInt     n, start, end;
  PetscScalar *values;
  Vec          part, D;

  PetscFunctionBeginUser;
  c->scalings++;
  PetscCall(MatCreateVecs(A, &D, NULL));
  PetscCall(VecGetLocalSize(D, &n));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PetscDefined(USE_COMPLEX) ? n : n / 2, PETSC_DETERMINE, &part));
  PetscCall(VecGetOwnershipRange(part, &start, &end));
  PetscCall(VecGetArrayWrite(part, &values));
  for (PetscInt i = start; i < end; i++) values[i - start] = PetscPowReal(2, Noise(((uint64_t)c->scalings << 40) + (uint64_t)i));
  PetscCall(VecRestoreArrayWrite(part, &values));
  PetscCall(ModelJoinParts(part, PetscDefined(USE_COMPLEX) ? NULL : part, c->layout, D));
  PetscCall(MatDiagonalScale(A, D, D));
  PetscCall(VecDestroy(&part));
  PetscCall(VecDestroy(&D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleAt(Case *c, const char omega[], Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-omega", omega));
  PetscCall(CaseAssemble(c, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates *A, or changes its values in place as a user's loop would. Every model is linear in omega, or in its square. */
PetscErrorCode CaseSetFrequency(Case *c, PetscReal omega, Mat *A)
{
  const PetscInt power = strcmp(c->name, "elasticity") ? 1 : 2;
  Mat            sum;

  PetscFunctionBeginUser;
  if (!*A) {
    PetscCall(AssembleAt(c, "2", A));
    PetscCall(MatDuplicate(*A, MAT_COPY_VALUES, &c->step));
    PetscCall(AssembleAt(c, "1", &c->atOne));
    PetscCall(MatAXPY(c->step, -1, c->atOne, SAME_NONZERO_PATTERN));
  }
  /* In a copy, since two blocks of a nest may be one matrix */
  PetscCall(MatDuplicate(c->atOne, MAT_COPY_VALUES, &sum));
  PetscCall(MatAXPY(sum, (PetscPowRealInt(omega, power) - 1) / (PetscPowRealInt(2, power) - 1), c->step, SAME_NONZERO_PATTERN));
  if (c->scalings >= 0) PetscCall(ScaleAtRandom(c, sum));
  PetscCall(MatCopy(sum, *A, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(MeshDestroy(&c->mesh));
  PetscCall(MatDestroy(&c->atOne));
  PetscCall(MatDestroy(&c->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random, unless the system has its own: the same numbers in every scalar type and layout, on any number of ranks */
PetscErrorCode CaseSetSource(const Case *c, PetscInt seed, Vec b)
{
  PetscInt     n, start, end;
  PetscScalar *values;
  Vec          parts[2];

  PetscFunctionBeginUser;
  if (c->mesh.source) {
    PetscCall(VecCopy(c->mesh.source, b));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(b, &n));
  for (uint64_t part = 0; part < 2; part++) {
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PetscDefined(USE_COMPLEX) ? n : n / 2, PETSC_DETERMINE, &parts[part]));
    PetscCall(VecGetOwnershipRange(parts[part], &start, &end));
    PetscCall(VecGetArrayWrite(parts[part], &values));
    for (PetscInt i = start; i < end; i++) values[i - start] = Noise(((uint64_t)seed << 48) + 2 * (uint64_t)i + part);
    PetscCall(VecRestoreArrayWrite(parts[part], &values));
  }
  PetscCall(ModelJoinParts(parts[0], c->realSources ? NULL : parts[1], c->layout, b));
  for (int part = 0; part < 2; part++) PetscCall(VecDestroy(&parts[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
