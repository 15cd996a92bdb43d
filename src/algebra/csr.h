/* A whole matrix by rows, on every rank. It serves a factorisation that is too cheap to distribute. */
#ifndef TSCSP_CSR_H
#define TSCSP_CSR_H

#include "algebra/symmetric.h"

/* The most entries that several ranks gather. It keeps the memory of a rank bounded, at some 50 MB with thin factors. */
#define MOST_GATHERED 5e5

static inline PetscBool CsrMayGather(PetscReal ranks, PetscReal entries)
{
  return (PetscBool)(ranks == 1 || entries <= MOST_GATHERED);
}

typedef struct {
  PetscInt         n;
  const PetscInt  *start, *column;
  const PetscReal *values;
  int              parts;   /* the reals in a value */
  PetscBool        isLower; /* the matrix is symmetric, and the entries above the diagonal are left out */
  Mat              lender;  /* of the arrays; NULL if they are ours */
} Csr;

static inline Pair CsrValue(const Csr *A, PetscInt e)
{
  return A->parts == 2 ? ((const Pair *)A->values)[e] : MakePair(A->values[e], 0);
}

/* Both are collective. The matrix is a MATAIJ, and on one rank it lends its own arrays. */
PetscErrorCode CsrFromAIJ(Mat aij, Csr *A);
PetscErrorCode CsrFromParts(SymMatrix W, SymMatrix T, Csr *A);
PetscErrorCode CsrDestroy(Csr *A);

/* Each rank's rows of an array in this layout, with so many bytes a row, to all ranks */
PetscErrorCode GatherRows(PetscLayout rows, size_t bytes, const void *own, void *all);

#endif
