/* BoomerAMG builds the levels; we keep a compact copy and let hypre's go. */
#include "subsolve/pairamg/hierarchy.h"
#include "algebra/eigen.h"
#include "subsolve/hypre/parcsr.h"

PetscErrorCode HierarchyDestroy(Hierarchy *h)
{
  PetscFunctionBegin;
  PetscCall(HierarchyFreeVectors(h));
  for (PetscInt l = 0; l < h->count; l++) {
    Level *level = &h->levels[l];

    PetscCall(PetscFree(level->rows));
    PetscCall(PetscFree(level->lower));
    PetscCall(PetscFree2(level->remote, level->excess));
    PetscCall(PetscFree(level->interpolation.spans));
    PetscCall(PetscFree(level->interpolation.entries));
    PetscCall(PetscSFDestroy(&level->halo));
    PetscCall(PetscSFDestroy(&level->coarseHalo));
  }
  PetscCall(PetscFree(h->levels));
  PetscCall(PetscFree3(h->inverse, h->counts, h->offsets));
  *h = (Hierarchy){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(TSCSP_HAVE_HYPRE)
  #define COARSEST_ROWS    48   /* where coarsening stops */
  #define WINDOW           1024 /* rows of an interpolation that are sorted together */
  #define LONG_ROW         15   /* longer ones count as equal */
  #define CLEARLY_NEGATIVE 1e-6 /* beside a unit diagonal, and far beyond the rounding of the coarse products */
  #define DENSE_ROWS       200  /* the largest coarsest level that is inverted */

/* One block of a hypre matrix */
typedef struct {
  const HYPRE_Int *start, *column;
  const PetscReal *value;
} Part;

static Part GetPart(const hypre_CSRMatrix *A)
{
  return (Part){hypre_CSRMatrixI(A), hypre_CSRMatrixJ(A), hypre_CSRMatrixData(A)};
}

/* For the remote columns of A */
static PetscErrorCode CreateHalo(MPI_Comm comm, hypre_ParCSRMatrix *A, int32_t *ghostCount, PetscSF *halo)
{
  PetscLayout columns;
  PetscInt   *ghosts;

  PetscFunctionBegin;
  *ghostCount = (int32_t)hypre_CSRMatrixNumCols(hypre_ParCSRMatrixOffd(A));
  PetscCall(PetscMalloc1(*ghostCount + 1, &ghosts));
  for (int32_t g = 0; g < *ghostCount; g++) ghosts[g] = (PetscInt)hypre_ParCSRMatrixColMapOffd(A)[g];
  PetscCall(PetscLayoutCreateFromSizes(comm, hypre_CSRMatrixNumCols(hypre_ParCSRMatrixDiag(A)), PETSC_DETERMINE, 1, &columns));
  PetscCall(HaloCreate(columns, *ghostCount, ghosts, halo));
  PetscCall(PetscLayoutDestroy(&columns));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyOperator(Hierarchy *h, hypre_ParCSRMatrix *A, Level *level)
{
  const Part    local = GetPart(hypre_ParCSRMatrixDiag(A)), remote = GetPart(hypre_ParCSRMatrixOffd(A));
  const int32_t n     = (int32_t)hypre_ParCSRMatrixNumRows(A);
  int32_t       count = 0, remoteCount;
  PetscBool     padded;

  PetscFunctionBegin;
  level->n          = n;
  level->globalSize = (PetscInt)hypre_ParCSRMatrixGlobalNumRows(A);
  PetscCall(CreateHalo(h->comm, A, &level->ghostCount, &level->halo));
  remoteCount = level->ghostCount ? (int32_t)remote.start[n] : 0;
  for (int32_t i = 0; i < n; i++) {
    for (HYPRE_Int e = local.start[i]; e < local.start[i + 1]; e++) count += local.column[e] < i;
  }
  h->entries += 2.0 * count + n + remoteCount;
  PetscCall(MallocLarge(n, &level->rows));
  padded = (PetscBool)(count >= GROUP * (int64_t)n);
  PetscCall(MallocLarge(count + (padded ? (GROUP - 1) * (size_t)n : 0), &level->lower));
  PetscCall(PetscMalloc2(remoteCount, &level->remote, PetscMin(n, remoteCount), &level->excess));
  count = 0;
  for (int32_t i = 0; i < n; i++) {
    const PetscReal diagonal = local.start[i] < local.start[i + 1] && local.column[local.start[i]] == i ? local.value[local.start[i]] : 0;
    PetscReal       outside  = 0, raised, scale;
    Row            *row      = &level->rows[i];

    for (HYPRE_Int e = remoteCount ? remote.start[i] : 0; remoteCount && e < remote.start[i + 1]; e++) {
      level->remote[level->remoteCount++] = (Triple){i, (int32_t)remote.column[e], remote.value[e]};
      outside += PetscAbsReal(remote.value[e]);
    }
    /* The symmetrised sweep is definite once twice the raised diagonal exceeds diagonal + outside */
    raised = copysign(PetscMax(PetscAbsReal(diagonal), 0.6 * (PetscAbsReal(diagonal) + outside)), diagonal);
    if (diagonal < 0) h->findings.unresolved = PETSC_TRUE;
    if (!isnormal(raised)) h->broken = PETSC_TRUE;
    else if (raised != diagonal) level->excess[level->excessCount++] = (Triple){i, i, raised - diagonal};
    *row  = (Row){isnormal(raised) ? raised : 1, 0, 0};
    scale = 1 / row->diagonal;
    for (HYPRE_Int e = local.start[i]; e < local.start[i + 1]; e++) {
      const Entry entry = {(int32_t)local.column[e], (float)(local.value[e] * scale)};

      if (entry.column == i - 1) row->previous = entry.value;
      level->lower[count + row->length] = entry;
      row->length += entry.column < i - 1;
    }
    for (int32_t k = 2; padded && row->length % GROUP; k++) level->lower[count + row->length++] = (Entry){PetscMax(i - k, 0), 0};
    count += row->length;
  }
  level->lowerCount = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SortByLength(int32_t count, Span spans[])
{
  int32_t next[LONG_ROW + 2] = {0};
  Span    copy[WINDOW];

  for (int32_t k = 0; k < count; k++) {
    copy[k] = spans[k];
    next[PetscMin(spans[k].length, LONG_ROW) + 1]++;
  }
  for (int length = 1; length <= LONG_ROW; length++) next[length] += next[length - 1];
  for (int32_t k = 0; k < count; k++) spans[next[PetscMin(copy[k].length, LONG_ROW)]++] = copy[k];
}

static PetscErrorCode CopyInterpolation(MPI_Comm comm, hypre_ParCSRMatrix *P, Level *level)
{
  const Part    parts[2] = {GetPart(hypre_ParCSRMatrixDiag(P)), GetPart(hypre_ParCSRMatrixOffd(P))};
  const int32_t n = (int32_t)hypre_ParCSRMatrixNumRows(P), offsets[2] = {0, (int32_t)hypre_CSRMatrixNumCols(hypre_ParCSRMatrixDiag(P))};
  Transfer     *transfer = &level->interpolation;
  int32_t       count    = 0, partCount;

  PetscFunctionBegin;
  PetscCall(CreateHalo(comm, P, &level->coarseGhostCount, &level->coarseHalo));
  partCount = level->coarseGhostCount ? 2 : 1;
  PetscCall(MallocLarge(n, &transfer->spans));
  for (int32_t i = 0; i < n; i++) {
    transfer->spans[i] = (Span){i, 0};
    for (int k = 0; k < partCount; k++) transfer->spans[i].length += (int32_t)(parts[k].start[i + 1] - parts[k].start[i]);
    transfer->count += transfer->spans[i].length;
  }
  for (int32_t i = 0; i < n; i += WINDOW) SortByLength(PetscMin(WINDOW, n - i), transfer->spans + i);
  PetscCall(MallocLarge(transfer->count, &transfer->entries));
  for (const Span *span = transfer->spans; span < transfer->spans + n; span++) {
    for (int k = 0; k < partCount; k++) {
      for (HYPRE_Int e = parts[k].start[span->row]; e < parts[k].start[span->row + 1]; e++)
        transfer->entries[count++] = (Entry){offsets[k] + (int32_t)parts[k].column[e], (float)parts[k].value[e]};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherDense(MPI_Comm comm, hypre_ParCSRMatrix *A, PetscInt N, PetscReal dense[])
{
  const Part     local = GetPart(hypre_ParCSRMatrixDiag(A)), remote = GetPart(hypre_ParCSRMatrixOffd(A));
  const PetscInt first = (PetscInt)hypre_ParCSRMatrixFirstRowIndex(A);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < hypre_ParCSRMatrixNumRows(A); i++) {
    for (HYPRE_Int e = local.start[i]; e < local.start[i + 1]; e++) dense[(first + i) * N + first + local.column[e]] = local.value[e];
    if (!hypre_CSRMatrixNumCols(hypre_ParCSRMatrixOffd(A))) continue;
    for (HYPRE_Int e = remote.start[i]; e < remote.start[i + 1]; e++)
      dense[(first + i) * N + hypre_ParCSRMatrixColMapOffd(A)[remote.column[e]]] = remote.value[e];
  }
  PetscCall(ReduceSum(comm, N * N, dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pseudo-inverse, after scaling to a unit diagonal */
static PetscErrorCode InvertCoarsest(Hierarchy *h, hypre_ParCSRMatrix *A)
{
  const PetscInt N = (PetscInt)hypre_ParCSRMatrixGlobalNumRows(A), first = (PetscInt)hypre_ParCSRMatrixFirstRowIndex(A);
  PetscMPIInt    size, n                                                 = (PetscMPIInt)hypre_ParCSRMatrixNumRows(A);
  PetscReal     *dense, *scale, *values;
  PetscScalar   *vectors;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(h->comm, &size));
  PetscCall(PetscCalloc3(n * N + 1, &h->inverse, size, &h->counts, size, &h->offsets));
  PetscCallMPI(MPI_Allgather(&n, 1, MPI_INT, h->counts, 1, MPI_INT, h->comm));
  for (PetscMPIInt r = 1; r < size; r++) h->offsets[r] = h->offsets[r - 1] + h->counts[r - 1];
  PetscCall(PetscCalloc4(N * N, &dense, N, &scale, N, &values, N * N, &vectors));
  PetscCall(GatherDense(h->comm, A, N, dense));
  for (PetscInt i = 0; i < N; i++) scale[i] = dense[i * N + i] != 0 ? 1 / PetscSqrtReal(PetscAbsReal(dense[i * N + i])) : 1;
  for (PetscInt e = 0; e < N * N; e++) {
    if (!isfinite(dense[e])) h->broken = PETSC_TRUE;
    else vectors[e] = dense[e] * scale[e / N] * scale[e % N];
  }
  PetscCall(DenseEigensolve(N, vectors, values));
  for (PetscInt k = 0; k < N; k++) {
    const PetscScalar *v = vectors + k * N;

    if (values[k] < -CLEARLY_NEGATIVE) h->findings.indefinite = PETSC_TRUE;
    if (PetscAbsReal(values[k]) < 1e-13) {
      h->findings.singular = PETSC_TRUE;
      continue;
    }
    for (PetscInt e = 0; e < n * N; e++)
      h->inverse[e] += PetscRealPart(v[first + e / N] * PetscConj(v[e % N])) * scale[first + e / N] * scale[e % N] / values[k];
  }
  PetscCall(PetscFree4(dense, scale, values, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Configure(HYPRE_Solver solver, PetscInt blockSize, const HierarchySettings *settings)
{
  HYPRE_BoomerAMGSetCoarsenType(solver, 10);                                      /* HMIS */
  HYPRE_BoomerAMGSetInterpType(solver, 6);                                        /* extended+i */
  HYPRE_BoomerAMGSetAggInterpType(solver, HYPRE_RELEASE_NUMBER >= 22600 ? 8 : 4); /* multipass, in its faster form where there is one */
  HYPRE_BoomerAMGSetNumPaths(solver, (HYPRE_Int)settings->paths);
  HYPRE_BoomerAMGSetPMaxElmts(solver, (HYPRE_Int)settings->interpolationSize);
  HYPRE_BoomerAMGSetAggNumLevels(solver, (HYPRE_Int)settings->aggressiveLevels);
  HYPRE_BoomerAMGSetStrongThreshold(solver, settings->threshold);
  HYPRE_BoomerAMGSetNumFunctions(solver, (HYPRE_Int)blockSize);
  HYPRE_BoomerAMGSetMaxCoarseSize(solver, COARSEST_ROWS);
  /* hypre's smoothers are never run, and Jacobi needs no set-up */
  for (HYPRE_Int k = 1; k <= 3; k++) HYPRE_BoomerAMGSetCycleRelaxType(solver, 0, k);
}

PetscErrorCode HierarchyCreate(SymMatrix H, PetscInt blockSize, const HierarchySettings *settings, Hierarchy *h)
{
  ParSystem            system;
  HYPRE_Solver         solver;
  hypre_ParCSRMatrix **A, **P;
  PetscReal            entries[2], coarseEntries;
  HypreState           saved;

  PetscFunctionBegin;
  *h = (Hierarchy){.comm = H.pattern->rows->comm};
  PetscCall(HypreEnter(&saved));
  PetscCall(ParSystemCreate(H, &system));
  HYPRE_BoomerAMGCreate(&solver);
  Configure(solver, blockSize, settings);
  HYPRE_BoomerAMGSetup(solver, system.A, system.b, system.x);
  A        = hypre_ParAMGDataAArray((hypre_ParAMGData *)solver);
  P        = hypre_ParAMGDataPArray((hypre_ParAMGData *)solver);
  h->count = hypre_ParAMGDataNumLevels((hypre_ParAMGData *)solver);
  PetscCall(PetscCalloc1(h->count, &h->levels));
  for (PetscInt l = 0; l < h->count; l++) {
    Level *level = &h->levels[l];

    if (l) PetscCall(CopyOperator(h, A[l], level));
    level->sweeps = settings->sweeps;
    if (l + 1 < h->count) PetscCall(CopyInterpolation(h->comm, P[l], level));
    else if (hypre_ParCSRMatrixGlobalNumRows(A[l]) <= DENSE_ROWS) PetscCall(InvertCoarsest(h, A[l]));
  }
  HYPRE_BoomerAMGDestroy(solver);
  /* The largest copy comes last, in the memory that hypre has given back */
  coarseEntries = h->entries;
  PetscCall(CopyOperator(h, system.A, h->levels));
  PetscCall(ParSystemDestroy(&system));
  PetscCall(HypreLeave(&saved));
  entries[0] = h->entries;
  entries[1] = h->entries - coarseEntries;
  PetscCall(ReduceSum(h->comm, 2, entries));
  PetscCall(ReduceAny(h->comm, &h->broken));
  PetscCall(ReduceAny(h->comm, &h->findings.unresolved));
  if (h->findings.unresolved) h->findings.indefinite = PETSC_TRUE;
  h->findings.complexity = entries[0] / entries[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
