/* The parts of bench-solve. */
#ifndef TSCSP_BENCH_DRIVER_H
#define TSCSP_BENCH_DRIVER_H

#include "problems/problems.h"
#include "compat.h"

typedef struct {
  char              name[32];
  char              folder[PETSC_MAX_PATH_LEN]; /* of the finite-element systems */
  PetscInt          m, dim;
  PCSplittingLayout layout;
  PetscBool         symmetricForm; /* [W T; T -W], for MINRES */
} Case;

/* case.c */
PetscErrorCode CaseSetFromOptions(Case *c);
PetscErrorCode CaseAssemble(const Case *c, Mat *A);
PetscErrorCode CaseSetFrequency(const Case *c, PetscReal omega, Mat *A);
PetscErrorCode CaseSetRandom(const Case *c, PetscInt seed, Vec b);

/* elements.c. W carries the rigid-body modes of the elasticity problem. */
PetscBool      IsFiniteElementCase(const Case *c);
PetscErrorCode FiniteElementsLoad(const Case *c, Problem *problem);

/* peers.c */
PetscErrorCode UseBlockDiagonal(KSP ksp);
PetscErrorCode StopAtTrueResidual(KSP ksp);

/* memory.c: resident megabytes, summed over the ranks */
PetscErrorCode MemoryRestartPeak(PetscReal *resident);
PetscErrorCode MemoryGetPeak(PetscReal *peak);

#endif
