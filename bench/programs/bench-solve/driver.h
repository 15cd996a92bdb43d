/* The parts of bench-solve. */
#ifndef TSCSP_BENCH_DRIVER_H
#define TSCSP_BENCH_DRIVER_H

#include "problems/problems.h"
#include "compat.h"

/* What comes with an edge-element system; all is NULL for another */
typedef struct {
  Mat        gradient;
  PetscInt   vertices;
  PetscReal *coordinates;
  Vec        source; /* a random one is out of reach, with air that hardly conducts */
} Mesh;

typedef struct {
  char              name[32];
  char              folder[PETSC_MAX_PATH_LEN]; /* of the finite-element systems */
  PetscInt          m, dim;
  PCSplittingLayout layout;
  PetscBool         symmetricForm; /* [W T; T -W], for MINRES */
  PetscBool         realSources, inBoxes;
  PetscInt          scalings; /* with -unrelated, how many operators have been scaled; else negative */
  Mesh              mesh;
  Mat               atOne, step; /* of a sweep: the matrix at omega = 1, and what omega = 2 adds to it */
} Case;

/* case.c */
PetscErrorCode CaseSetFromOptions(Case *c);
PetscErrorCode CaseAssemble(Case *c, Mat *A);
PetscErrorCode CaseSetFrequency(Case *c, PetscReal omega, Mat *A);
PetscErrorCode CaseSetSource(const Case *c, PetscInt seed, Vec b);
PetscErrorCode CaseDestroy(Case *c);

/* boxes.c. It drops the right-hand side. */
PetscErrorCode GridDealInBoxes(const Case *c, ModelProblem *problem);

/* elements.c. W carries the rigid-body modes of the elasticity problem. */
PetscBool      IsFiniteElementCase(const Case *c);
PetscErrorCode FiniteElementsLoad(const Case *c, ModelProblem *problem);

/* edges.c */
PetscBool      IsEdgeCase(const Case *c);
PetscErrorCode EdgesLoad(const Case *c, ModelProblem *problem, Mesh *mesh);
PetscErrorCode MeshHandOver(const Mesh *mesh, PC pc);
PetscErrorCode MeshDestroy(Mesh *mesh);

/* peers.c */
PetscErrorCode UseBlockDiagonal(KSP ksp, const Mesh *mesh);
PetscErrorCode StopAtTrueResidual(KSP ksp);

/* memory.c: the resident megabytes of this rank */
PetscErrorCode MemoryRestartPeak(PetscReal *resident);
PetscErrorCode MemoryGetPeak(PetscReal *peak);

/* bandwidth.c: the gigabytes a second that all ranks together get from the memory */
PetscErrorCode MeasureBandwidth(PetscReal *gigabytes);

#endif
