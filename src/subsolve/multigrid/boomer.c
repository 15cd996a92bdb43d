#include "subsolve/multigrid/boomer.h"
#include "subsolve/hypre/parcsr.h"

#if TSCSP_HAVE_HYPRE
struct Boomer {
  ParSystem    system;
  HYPRE_Solver solver;
  HypreState   saved;
};

static void Configure(HYPRE_Solver solver, const BoomerChoices *choices)
{
  HYPRE_BoomerAMGSetCoarsenType(solver, 10);                                      /* HMIS */
  HYPRE_BoomerAMGSetInterpType(solver, 6);                                        /* extended+i */
  HYPRE_BoomerAMGSetAggInterpType(solver, HYPRE_RELEASE_NUMBER >= 22600 ? 8 : 4); /* multipass, in its faster form where there is one */
  HYPRE_BoomerAMGSetNumPaths(solver, (HYPRE_Int)choices->paths);
  HYPRE_BoomerAMGSetPMaxElmts(solver, (HYPRE_Int)choices->interpolationSize);
  HYPRE_BoomerAMGSetAggNumLevels(solver, (HYPRE_Int)choices->aggressiveLevels);
  HYPRE_BoomerAMGSetStrongThreshold(solver, choices->threshold);
  HYPRE_BoomerAMGSetNumFunctions(solver, (HYPRE_Int)choices->blockSize);
  HYPRE_BoomerAMGSetMaxCoarseSize(solver, COARSEST_ROWS);
  /* hypre's smoothers are never run, and Jacobi needs no set-up */
  for (HYPRE_Int k = 1; k <= 3; k++) HYPRE_BoomerAMGSetCycleRelaxType(solver, 0, k);
}

/* Gives the memory of the entries back early. What is left of the matrix is fit only to be destroyed. */
static void DropEntries(hypre_ParCSRMatrix *A)
{
  (void)hypre_CSRMatrixDestroy(hypre_ParCSRMatrixDiag(A));
  hypre_ParCSRMatrixDiag(A) = hypre_CSRMatrixCreate(0, 0, 0);
}

PetscErrorCode BoomerCreate(SymMatrix A, const BoomerChoices *choices, Boomer **boomer, PetscInt *count)
{
  Boomer *b;

  PetscFunctionBegin;
  PetscCall(HypreCheckSize(A.pattern, 0));
  PetscCall(PetscNew(&b));
  PetscCall(HypreEnter(&b->saved));
  PetscCall(ParSystemCreate(A, &b->system));
  HYPRE_BoomerAMGCreate(&b->solver);
  Configure(b->solver, choices);
  HYPRE_BoomerAMGSetup(b->solver, b->system.A, b->system.b, b->system.x);
  DropEntries(b->system.A);
  *count  = hypre_ParAMGDataNumLevels((hypre_ParAMGData *)b->solver) - 1;
  *boomer = b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeEntries(hypre_ParCSRMatrix *A, PetscBool lowerOnly, Triplets *list)
{
  const PetscInt firstRow = (PetscInt)hypre_ParCSRMatrixFirstRowIndex(A), firstColumn = (PetscInt)hypre_ParCSRMatrixFirstColDiag(A);

  PetscFunctionBegin;
  for (int remote = 0; remote < 2; remote++) {
    const hypre_CSRMatrix *block = remote ? hypre_ParCSRMatrixOffd(A) : hypre_ParCSRMatrixDiag(A);
    const HYPRE_Int       *start = hypre_CSRMatrixI(block), *columns = hypre_CSRMatrixJ(block), n = hypre_CSRMatrixNumRows(block);

    if (!n || !hypre_CSRMatrixNumCols(block)) continue;
    PetscCall(TripletsReserve(list, start[n]));
    for (PetscInt i = 0; i < n; i++) {
      for (HYPRE_Int e = start[i]; e < start[i + 1]; e++) {
        const PetscInt column = remote ? (PetscInt)hypre_ParCSRMatrixColMapOffd(A)[columns[e]] : firstColumn + columns[e];

        TripletsPushIf(list, (PetscBool)(!lowerOnly || column <= firstRow + i), firstRow + i, column, hypre_CSRMatrixData(block)[e]);
      }
    }
  }
  DropEntries(A);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoomerTakeLevel(Boomer *boomer, PetscInt l, PetscLayout *rows, Triplets *interpolation, Triplets *terms)
{
  const hypre_ParAMGData *data = (hypre_ParAMGData *)boomer->solver;
  hypre_ParCSRMatrix     *A    = hypre_ParAMGDataAArray(data)[l + 1];

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(boomer->system.petscComm, hypre_ParCSRMatrixNumRows(A), PETSC_DETERMINE, 1, rows));
  PetscCall(TakeEntries(hypre_ParAMGDataPArray(data)[l], PETSC_FALSE, interpolation));
  PetscCall(TakeEntries(A, PETSC_TRUE, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoomerDestroy(Boomer **boomer)
{
  PetscFunctionBegin;
  HYPRE_BoomerAMGDestroy((*boomer)->solver);
  PetscCall(ParSystemDestroy(&(*boomer)->system));
  PetscCall(HypreLeave(&(*boomer)->saved));
  PetscCall(PetscFree(*boomer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode BoomerCreate(SymMatrix A, PETSC_UNUSED const BoomerChoices *choices, PETSC_UNUSED Boomer **boomer, PETSC_UNUSED PetscInt *count)
{
  SETERRQ(A.pattern->rows->comm, PETSC_ERR_SUP, "This plugin was built without hypre");
}

PetscErrorCode BoomerTakeLevel(PETSC_UNUSED Boomer *boomer, PETSC_UNUSED PetscInt l, PETSC_UNUSED PetscLayout *rows, PETSC_UNUSED Triplets *interpolation,
                               PETSC_UNUSED Triplets *terms)
{
  return PETSC_ERR_SUP;
}

PetscErrorCode BoomerDestroy(PETSC_UNUSED Boomer **boomer)
{
  return PETSC_ERR_SUP;
}
#endif
