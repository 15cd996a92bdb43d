#include "algebra/eigen.h"
#include <petscblaslapack.h>

PetscErrorCode DenseEigensolve(PetscInt n, PetscScalar matrix[], PetscReal eigenvalues[])
{
  PetscBLASInt size = (PetscBLASInt)n, workSize = 3 * size, info = 0;
  PetscScalar *work;
  PetscReal   *realWork;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(workSize, &work, workSize, &realWork));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  LAPACKsyev_("V", "L", &size, matrix, &size, eigenvalues, work, &workSize, realWork, &info);
#else
  LAPACKsyev_("V", "L", &size, matrix, &size, eigenvalues, work, &workSize, &info);
#endif
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree2(work, realWork));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's syev failed with info = %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosCreate(MPI_Comm comm, PetscInt rows, BlockOperator A, BlockOperator B, void *context, Lanczos *lanczos)
{
  PetscFunctionBegin;
  *lanczos = (Lanczos){.comm = comm, .A = A, .B = B, .context = context, .limit = LANCZOS_MAX_STEPS};
  PetscCall(BlockReserve(&lanczos->next, rows, 1));
  PetscCall(BlockReserve(&lanczos->current, rows, 1));
  PetscCall(BlockReserve(&lanczos->previous, rows, 1));
  PetscCall(BlockReserve(&lanczos->direction, rows, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosDestroy(Lanczos *lanczos)
{
  PetscFunctionBegin;
  PetscCall(BlockFree(&lanczos->next));
  PetscCall(BlockFree(&lanczos->current));
  PetscCall(BlockFree(&lanczos->previous));
  PetscCall(BlockFree(&lanczos->direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpdateRitzValues(Lanczos *l)
{
  PetscBLASInt size = (PetscBLASInt)l->steps, one = 1, info = 0;
  PetscReal    values[LANCZOS_EXTENDED_STEPS], offDiagonal[LANCZOS_EXTENDED_STEPS], unused;

  PetscFunctionBegin;
  if (!size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(values, l->diagonal, size));
  PetscCall(PetscArraycpy(offDiagonal, l->offDiagonal + 1, size - 1));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  LAPACKREALsteqr_("N", &size, values, offDiagonal, &unused, &one, &unused, &info);
  PetscCall(PetscFPTrapPop());
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's steqr failed with info = %d", (int)info);
  l->lowest  = values[0];
  l->highest = values[size - 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(Lanczos *l)
{
  const PetscInt  j     = l->steps;
  const PetscReal noise = j ? 1e-14 * PetscSqr(PetscMax(PetscAbsReal(l->lowest), PetscAbsReal(l->highest))) : 0;
  const Block     spare = l->previous;
  PetscReal       square, norm, product;

  PetscFunctionBegin;
  PetscCall(l->B(l->context, l->next, l->direction));
  PetscCall(BlockDot(l->comm, l->next, l->direction, &square));
  l->indefinite = (PetscBool)(PetscIsInfOrNanReal(square) || square < -noise);
  l->finished   = (PetscBool)(l->indefinite || square <= noise);
  if (l->finished) PetscFunctionReturn(PETSC_SUCCESS);

  norm        = PetscSqrtReal(square);
  l->previous = l->current;
  l->current  = l->next;
  l->next     = spare;
  PetscCall(l->A(l->context, l->direction, l->next));
  PetscCall(BlockDot(l->comm, l->next, l->direction, &product));
  l->indefinite = l->finished = PetscIsInfOrNanReal(product);
  if (l->finished) PetscFunctionReturn(PETSC_SUCCESS);
  l->offDiagonal[j] = j ? norm : 0;
  l->diagonal[j]    = product / square;
  for (PetscInt i = 0; i < l->next.rows; i++) {
    l->current.values[i] *= 1 / norm;
    l->next.values[i] = l->next.values[i] * (1 / norm) - l->diagonal[j] * l->current.values[i];
    if (j) l->next.values[i] -= norm * l->previous.values[i];
  }
  l->finished = (PetscBool)(++l->steps == l->limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosStep(Lanczos *l)
{
  PetscFunctionBegin;
  PetscCall(Advance(l));
  PetscCall(UpdateRitzValues(l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosExtend(Lanczos *l, PetscBool *extended)
{
  PetscFunctionBegin;
  *extended = (PetscBool)(l->steps == l->limit && 2 * l->limit <= LANCZOS_EXTENDED_STEPS);
  if (!*extended) PetscFunctionReturn(PETSC_SUCCESS);
  l->limit *= 2;
  do PetscCall(Advance(l));
  while (!l->finished);
  PetscCall(UpdateRitzValues(l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lowest Ritz value of (B A - point)^2. It needs the step after the last, unless the Krylov space is exhausted. */
PetscErrorCode LanczosGetDistance(const Lanczos *l, PetscReal point, PetscReal *distance)
{
  const PetscInt m                                             = l->finished && l->steps < LANCZOS_MAX_STEPS ? l->steps : PetscMax(l->steps - 1, 1);
  PetscScalar    square[LANCZOS_MAX_STEPS * LANCZOS_MAX_STEPS] = {0};
  PetscReal      values[LANCZOS_MAX_STEPS]                     = {0};

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++) {
    const PetscReal *a = l->diagonal + j, *b = l->offDiagonal + j;

    square[j * m + j] = PetscSqr(b[0]) + PetscSqr(a[0] - point) + PetscSqr(b[1]);
    if (j + 1 < m) square[j * m + j + 1] = b[1] * (a[0] + a[1] - 2 * point);
    if (j + 2 < m) square[j * m + j + 2] = b[1] * b[2];
  }
  PetscCall(DenseEigensolve(m, square, values));
  *distance = PetscSqrtReal(PetscMax(values[0], 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
