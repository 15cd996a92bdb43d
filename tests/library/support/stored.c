#include "stored.h"

const char *const storageNames[10] = {
    "AIJ", "BAIJ", "SBAIJ", "dense", "pairs cut by the partition", "halves", "global halves", "nest", "unsorted index sets", "index sets across ranks"};
const PCSplittingForm forms[3] = {PC_SPLITTING_FORM_ROTATION, PC_SPLITTING_FORM_NEGATED_ROW, PC_SPLITTING_FORM_NEGATED_COLUMN};

/* Block (r, c) of a form is this sign times W, if r == c, or else T */
static PetscReal BlockSign(PCSplittingForm form, int r, int c)
{
  const PetscReal rotation = r < c ? -1 : 1;

  return (form == PC_SPLITTING_FORM_NEGATED_ROW && r) || (form == PC_SPLITTING_FORM_NEGATED_COLUMN && c) ? -rotation : rotation;
}

/* Permutes the rows that were given to the unknowns from start to end */
static void Shuffle(Stored *s, PetscInt start, PetscInt end)
{
  for (PetscInt k = 2 * (end - start) - 1; k > 0; k--) {
    const PetscInt other = (PetscInt)((Noise(7, start + k) + 1) / 2 * (k + 1));
    PetscInt      *a = &s->rows[k % 2][start + k / 2], *b = &s->rows[other % 2][start + other / 2], kept = *a;

    *a = *b;
    *b = kept;
  }
}

static PetscErrorCode NumberRows(Stored *s)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)s->problem.W);
  const PetscInt *starts;
  int             rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(MatGetOwnershipRanges(s->problem.W, &starts));
  for (int part = 0; part < 2; part++) s->rows[part] = Scratch(starts[size], sizeof(PetscInt));
  for (int r = 0; r < size; r++) {
    for (PetscInt k = 2 * starts[r]; k < 2 * starts[r + 1]; k++) {
      const PetscInt i = k / 2, part = k % 2;

      if (IS_COMPLEX) s->rows[part][i] = i;
      else if (s->storage == STORAGE_HALVES || s->storage == STORAGE_NEST) s->rows[part][i] = i + starts[r + part];
      else s->rows[part][i] = s->storage == STORAGE_GLOBAL_HALVES ? i + part * starts[size] : k;
    }
    if (s->storage == STORAGE_SHUFFLED) Shuffle(s, starts[r], starts[r + 1]);
  }
  if (s->storage == STORAGE_SCATTERED) Shuffle(s, 0, starts[size]);
  for (int part = 0; part < 2; part++) {
    PetscCall(ISCreateGeneral(comm, starts[rank + 1] - starts[rank], s->rows[part] + starts[rank], PETSC_COPY_VALUES, &s->parts[part]));
    PetscCall(Keep(s->parts[part]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scalar that a real or an imaginary part is multiplied by on its way into a matrix or a vector */
static PetscScalar Unit(int part)
{
#if defined(PETSC_USE_COMPLEX)
  return part ? PETSC_i : 1;
#else
  (void)part;
  return 1;
#endif
}

PetscErrorCode Refill(Stored *s, PetscReal wScale, PetscReal tScale)
{
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscInt           start, end, length, size, *places;
  PetscScalar       *entries;
  PetscBool          assembled;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(s->problem.W, NULL, &size));
  PetscCall(PetscMalloc2(size, &places, size, &entries));
  PetscCall(MatAssembled(s->A, &assembled));
  if (assembled) PetscCall(MatZeroEntries(s->A));
  PetscCall(MatGetOwnershipRange(s->problem.W, &start, &end));
  for (int block = 0; block < (IS_COMPLEX ? 2 : 4); block++) {
    const int         r = block % 2, c = block / 2;
    const PetscScalar factor = Unit(r) * BlockSign(s->form, r, c) * (r == c ? wScale : tScale);
    Mat               part   = r == c ? s->problem.W : s->problem.T;

    for (PetscInt i = start; i < end; i++) {
      PetscCall(MatGetRow(part, i, &length, &columns, &values));
      for (PetscInt k = 0; k < length; k++) {
        places[k]  = s->rows[c][columns[k]];
        entries[k] = factor * values[k];
      }
      PetscCall(MatSetValues(s->A, 1, &s->rows[r][i], length, places, entries, ADD_VALUES));
      PetscCall(MatRestoreRow(part, i, &length, &columns, &values));
    }
  }
  PetscCall(PetscFree2(places, entries));
  PetscCall(Assemble(s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LongestRow(Mat A, PetscInt *longest)
{
  PetscInt start, end, length;

  PetscFunctionBeginUser;
  *longest = 0;
  PetscCall(MatGetOwnershipRange(A, &start, &end));
  for (PetscInt i = start; i < end; i++) {
    PetscCall(MatGetRow(A, i, &length, NULL, NULL));
    *longest = PetscMax(*longest, length);
    PetscCall(MatRestoreRow(A, i, &length, NULL, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, longest, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreAssembled(Stored *s)
{
  const PetscInt  scalars  = IS_COMPLEX ? 1 : 2;
  const PetscBool anySplit = (PetscBool)(s->storage == STORAGE_ANY_SPLIT || s->storage == STORAGE_GLOBAL_HALVES);
  PetscInt        n, N, wLength, tLength, blockSize;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(s->problem.W, &n, NULL));
  PetscCall(MatGetSize(s->problem.W, &N, NULL));
  PetscCall(MatGetBlockSize(s->problem.W, &blockSize));
  PetscCall(LongestRow(s->problem.W, &wLength));
  PetscCall(LongestRow(s->problem.T, &tLength));
  PetscCall(EmptyMatrix(PetscObjectComm((PetscObject)s->problem.W), anySplit ? PETSC_DECIDE : scalars * n, scalars * N, wLength + tLength, &s->A));
  if (s->storage == STORAGE_BAIJ || (s->storage == STORAGE_AIJ && blockSize > 1)) PetscCall(MatSetBlockSize(s->A, scalars * blockSize));
  else if (s->storage == STORAGE_HALVES) PetscCall(MatSetBlockSize(s->A, blockSize));
  PetscCall(Refill(s, 1, 1));
  if (s->storage == STORAGE_SBAIJ) PetscCall(MatSetOption(s->A, MAT_SYMMETRIC, PETSC_TRUE));
  if (s->storage >= STORAGE_BAIJ && s->storage <= STORAGE_DENSE) {
    PetscCall(MatConvert(s->A, s->storage == STORAGE_BAIJ ? MATBAIJ : s->storage == STORAGE_SBAIJ ? MATSBAIJ : MATDENSE, MAT_INITIAL_MATRIX, &s->A));
    PetscCall(Keep(s->A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreNest(Stored *s)
{
  Mat blocks[4];

  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++) PetscCall(Combine(BlockSign(s->form, k / 2, k % 2), k / 2 == k % 2 ? s->problem.W : s->problem.T, 0, NULL, &blocks[k]));
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)s->problem.W), 2, NULL, 2, NULL, blocks, &s->A));
  PetscCall(Keep(s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPart(const Stored *s, Vec source, int part, PetscReal sign, Vec joined)
{
  const PetscScalar *values;
  PetscInt           start, end;

  PetscFunctionBeginUser;
  if (!source) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetOwnershipRange(source, &start, &end));
  PetscCall(VecGetArrayRead(source, &values));
  for (PetscInt i = start; i < end; i++) PetscCall(VecSetValue(joined, s->rows[part][i], sign * Unit(part) * values[i - start], ADD_VALUES));
  PetscCall(VecRestoreArrayRead(source, &values));
  PetscCall(VecAssemblyBegin(joined));
  PetscCall(VecAssemblyEnd(joined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Join(const Stored *s, Vec f, Vec g, Vec *joined)
{
  PetscFunctionBeginUser;
  PetscCall(NewVector(s->A, joined));
  PetscCall(AddPart(s, f, 0, 1, *joined));
  PetscCall(AddPart(s, g, 1, 1, *joined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RandomVector(const Stored *s, unsigned seed, Vec *x)
{
  ModelProblem random;

  PetscFunctionBeginUser;
  if (!s->problem.W) { /* a real matrix */
    PetscCall(NewVector(s->A, x));
    PetscCall(FillWithNoise(seed, *x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FromParts(s->problem.W, s->problem.T, &random));
  PetscCall(RandomRightHandSide(seed, &random));
  PetscCall(Join(s, random.f, random.g, x));
  PetscCall(Release(random.f));
  PetscCall(Release(random.g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Store(const ModelProblem *problem, Storage storage, PCSplittingForm form, Stored *s)
{
  PetscFunctionBeginUser;
  *s = (Stored){.problem = *problem, .storage = storage, .form = IS_COMPLEX ? PC_SPLITTING_FORM_ROTATION : form};
  PetscCall(NumberRows(s));
  PetscCall(storage == STORAGE_NEST ? StoreNest(s) : StoreAssembled(s));
  PetscCall(Join(s, problem->f, NULL, &s->b));
  PetscCall(AddPart(s, problem->g, 1, s->form == PC_SPLITTING_FORM_NEGATED_ROW ? -1 : 1, s->b));
  PetscCall(NewVector(s->A, &s->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StorePlainly(const ModelProblem *problem, Stored *s)
{
  PetscFunctionBeginUser;
  PetscCall(Store(problem, STORAGE_AIJ, PC_SPLITTING_FORM_ROTATION, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreModel(const char name[], PetscInt m, Stored *s)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(Model(name, m, 2, &problem));
  PetscCall(RandomRightHandSide(0, &problem));
  PetscCall(StorePlainly(&problem, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreSingular(PetscInt m, Stored *s)
{
  Mat          W, T;
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(GraphLaplacian(m, 1, &W));
  PetscCall(GraphLaplacian(m, 2, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(StorePlainly(&problem, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultHidden(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HideEntries(Mat A, Mat *shell)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), n, n, PETSC_DETERMINE, PETSC_DETERMINE, A, shell));
  PetscCall(Keep(*shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (void (*)(void))MultHidden));
  PetscFunctionReturn(PETSC_SUCCESS);
}
