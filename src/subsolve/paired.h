/* MATPAIRED: a real symmetric matrix that acts on vectors of pairs. Our own subsystem solvers take it as their operator. */
#ifndef TSCSP_PAIRED_H
#define TSCSP_PAIRED_H

#include "algebra/panels.h"
#include "algebra/symmetric.h"

#define MATPAIRED "pairedreal"

/* It borrows *H, whose values may change in place as long as MatPairedNoteChange() follows. */
PetscErrorCode MatCreatePaired(const SymMatrix *H, PetscInt blockSize, Mat *A);
/* Tells a solver that holds the matrix to set itself up again */
PetscErrorCode MatPairedNoteChange(Mat A);
/* Another type of matrix is an error, which names the solver that was given it */
PetscErrorCode MatPairedGetMatrix(Mat A, PetscObject solver, SymMatrix *H, PetscInt *blockSize);
/* Where the matrix keeps the budget of a MemoryRequest for its factors */
PetscReal *MatPairedMemoryBudget(Mat A);

/* Runs an operation on the pairs of two vectors */
PetscErrorCode VecApplyToPairs(BlockOperator operation, void *context, Vec x, Vec y);
/* Likewise for all columns of two dense matrices */
PetscErrorCode MatApplyToPairs(BlockOperator operation, void *context, Mat X, Mat Y);

/* What pairamg and pairams share. It is the first member of their PC's data, which the cycle gets as its context. */
typedef struct {
  PanelsOperator apply; /* symmetric */
  PetscLogEvent  event;
  Panels         work[2]; /* for the columns of a dense matrix */
} PairedCycle;
/* Gives the PC its data, which it frees after a reset, and all its ways to be applied */
void      PCSetPairedCycle(PC pc, PairedCycle *data);
PetscBool PCHasPairedCycle(PC pc);
/* PCMatApply() for panels */
PetscErrorCode PCApplyPairedCycle(PC pc, Panels b, Panels x);

#endif
