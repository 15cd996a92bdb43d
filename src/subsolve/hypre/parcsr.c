#include "subsolve/hypre/parcsr.h"

#if TSCSP_HAVE_HYPRE
  #if HYPRE_RELEASE_NUMBER >= 22900
static PetscErrorCode Finalise(void)
{
  if (HYPRE_Initialized()) (void)HYPRE_Finalize();
  return PETSC_SUCCESS;
}

/* PETSc gives hypre its settings, and ends it, only if it finds it not yet initialised. Creating a PC lets it go first. */
static PetscErrorCode Initialise(void)
{
  PC pc;

  PetscFunctionBegin;
  if (PetscDefined(HAVE_HYPRE) && !HYPRE_Initialized()) {
    PetscCall(PCCreate(PETSC_COMM_SELF, &pc));
    PetscCall(PCSetType(pc, PCHYPRE));
    PetscCall(PCDestroy(&pc));
  }
  if (HYPRE_Initialized()) PetscFunctionReturn(PETSC_SUCCESS);
  (void)HYPRE_Initialize();
  PetscCall(PetscRegisterFinalize(Finalise));
  PetscFunctionReturn(PETSC_SUCCESS);
}
  #endif

PetscErrorCode HypreEnter(HypreState *saved)
{
  PetscFunctionBegin;
  #if HYPRE_RELEASE_NUMBER >= 22900
  PetscCall(Initialise());
  #endif
  (void)HYPRE_GetMemoryLocation(&saved->memory);
  (void)HYPRE_GetExecutionPolicy(&saved->execution);
  (void)HYPRE_SetMemoryLocation(HYPRE_MEMORY_HOST);
  (void)HYPRE_SetExecutionPolicy(HYPRE_EXEC_HOST);
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* hypre's flag says little: it is local to a rank, is raised for a solver that was not asked to converge, and a failed allocation aborts */
PetscErrorCode HypreLeave(const HypreState *saved)
{
  const HYPRE_Int error = HYPRE_GetError();

  PetscFunctionBegin;
  (void)HYPRE_ClearAllErrors();
  if (error & ~HYPRE_ERROR_CONV) PetscCall(PetscInfo(NULL, "hypre flagged error %d\n", (int)error));
  PetscCall(PetscFPTrapPop());
  (void)HYPRE_SetMemoryLocation(saved->memory);
  (void)HYPRE_SetExecutionPolicy(saved->execution);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of both triangles of the diagonal block */
static size_t CountLocalEntries(const Pattern *p)
{
  return (size_t)p->rows->n + 2 * (size_t)p->start[p->rows->n];
}

PetscErrorCode HypreCheckSize(const Pattern *p, PetscInt64 auxiliaryRows)
{
  const PetscInt64 rows    = PetscMax(p->rows->N, auxiliaryRows);
  const PetscBool  isWide  = (PetscBool)(sizeof(HYPRE_BigInt) > sizeof(int32_t));
  PetscBool        allHold = (PetscBool)(CountLocalEntries(p) < INT32_MAX && (size_t)p->remoteCount < INT32_MAX);

  PetscFunctionBegin;
  PetscCheck(isWide || rows < INT32_MAX, p->rows->comm, PETSC_ERR_SUP,
             "A matrix of %" PetscInt64_FMT " rows is too large for the 32-bit indices of this hypre. Build the plugin with HYPRE_DIR set to a 64-bit hypre",
             rows);
  PetscCall(ReduceAll(p->rows->comm, &allHold));
  PetscCheck(allHold, p->rows->comm, PETSC_ERR_SUP, TOO_MANY_ENTRIES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParVectorCreate(MPI_Comm comm, PetscLayout rows, hypre_ParVector **v)
{
  HYPRE_BigInt range[2] = {(HYPRE_BigInt)rows->rstart, (HYPRE_BigInt)rows->rend};

  PetscFunctionBegin;
  *v = hypre_ParVectorCreate(comm, (HYPRE_BigInt)rows->N, range);
  (void)hypre_ParVectorInitialize_v2(*v, HYPRE_MEMORY_HOST);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both triangles, each row with its diagonal first, as hypre requires */
static PetscErrorCode FillDiagonalBlock(SymMatrix H, hypre_CSRMatrix *block)
{
  const Pattern *p     = H.pattern;
  HYPRE_Int     *start = hypre_CSRMatrixI(block), *column = hypre_CSRMatrixJ(block);
  PetscReal     *value = hypre_CSRMatrixData(block);
  PetscInt      *next;

  PetscFunctionBegin;
  PreferHugePages(column, hypre_CSRMatrixNumNonzeros(block) * sizeof(*column));
  PreferHugePages(value, hypre_CSRMatrixNumNonzeros(block) * sizeof(*value));
  PetscCall(MallocLarge(p->rows->n, &next));
  PetscCall(PatternGetRowLengths(p, next));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    HYPRE_Int k = start[i];

    start[i + 1] = k + (HYPRE_Int)next[i];
    column[k]    = (HYPRE_Int)i;
    value[k++]   = H.diagonal[i];
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++, k++) {
      const PetscInt mirror = next[p->column[e]]++;

      column[k]      = (HYPRE_Int)p->column[e];
      column[mirror] = (HYPRE_Int)i;
      value[k] = value[mirror] = H.lower[e];
    }
    next[i] = k;
  }
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillRemoteBlock(SymMatrix H, hypre_ParCSRMatrix *A)
{
  const Pattern   *p     = H.pattern;
  hypre_CSRMatrix *block = hypre_ParCSRMatrixOffd(A);
  HYPRE_Int       *start = hypre_CSRMatrixI(block);

  for (PetscInt e = 0; e < p->remoteCount; e++) {
    start[p->remoteRow[e] + 1]++;
    hypre_CSRMatrixJ(block)[e]    = (HYPRE_Int)p->remoteGhost[e];
    hypre_CSRMatrixData(block)[e] = H.remote[e];
  }
  for (PetscInt i = 0; i < p->rows->n; i++) start[i + 1] += start[i];
  for (PetscInt g = 0; g < p->ghostCount; g++) hypre_ParCSRMatrixColMapOffd(A)[g] = (HYPRE_BigInt)p->ghosts[g];
}

PetscErrorCode ParSystemCreate(SymMatrix H, ParSystem *system)
{
  const Pattern     *p        = H.pattern;
  const PetscLayout  rows     = p->rows;
  const HYPRE_BigInt N        = (HYPRE_BigInt)rows->N;
  HYPRE_BigInt       range[2] = {(HYPRE_BigInt)rows->rstart, (HYPRE_BigInt)rows->rend};

  PetscFunctionBegin;
  /* The reference keeps the communicator alive for as long as hypre's is out on loan */
  PetscCall(PetscCommDuplicate(rows->comm, &system->petscComm, NULL));
  PetscCall(PetscCommGetComm(system->petscComm, &system->comm));
  system->A = hypre_ParCSRMatrixCreate(system->comm, N, N, range, range, (HYPRE_Int)p->ghostCount, (HYPRE_Int)CountLocalEntries(p), (HYPRE_Int)p->remoteCount);
  (void)hypre_ParCSRMatrixInitialize_v2(system->A, HYPRE_MEMORY_HOST);
  PetscCall(FillDiagonalBlock(H, hypre_ParCSRMatrixDiag(system->A)));
  FillRemoteBlock(H, system->A);
  (void)hypre_MatvecCommPkgCreate(system->A);
  PetscCall(ParVectorCreate(system->comm, rows, &system->b));
  PetscCall(ParVectorCreate(system->comm, rows, &system->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParSystemDestroy(ParSystem *system)
{
  PetscFunctionBegin;
  if (!system->A) PetscFunctionReturn(PETSC_SUCCESS);
  (void)hypre_ParCSRMatrixDestroy(system->A);
  (void)hypre_ParVectorDestroy(system->b);
  (void)hypre_ParVectorDestroy(system->x);
  system->A = NULL;
  PetscCall(PetscCommRestoreComm(system->petscComm, &system->comm));
  PetscCall(PetscCommDestroy(&system->petscComm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
