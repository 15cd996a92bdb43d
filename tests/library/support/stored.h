/* A problem in one of the many ways in which codes store it. Written apart from the library's view of layouts, so that it can judge that. */
#ifndef TSCSP_TESTS_STORED_H
#define TSCSP_TESTS_STORED_H

#include "pencil.h"

/* A complex PETSc has the first STORAGE_COUNT, as complex matrices */
typedef enum {
  STORAGE_AIJ, /* this and the next four are interleaved in a real PETSc */
  STORAGE_BAIJ,
  STORAGE_SBAIJ, /* in a real PETSc, only for the negated forms */
  STORAGE_DENSE,
  STORAGE_ANY_SPLIT, /* PETSc's own partition of the rows, which may cut a pair in two */
  STORAGE_HALVES,
  STORAGE_GLOBAL_HALVES,
  STORAGE_NEST,
  STORAGE_SHUFFLED, /* unsorted index sets of a rank's own rows */
  STORAGE_SCATTERED /* unsorted index sets of any rank's rows */
} Storage;
#define STORAGE_COUNT (IS_COMPLEX ? STORAGE_ANY_SPLIT : STORAGE_SCATTERED + 1)
#define FORM_COUNT    (IS_COMPLEX ? 1 : 3)
extern const char *const     storageNames[10];
extern const PCSplittingForm forms[3];

typedef struct {
  ModelProblem    problem;
  Storage         storage;
  PCSplittingForm form;
  PetscInt       *rows[2]; /* of A, for the real and the imaginary part of every unknown */
  IS              parts[2];
  Mat             A;
  Vec             b, z;
  KSP             ksp; /* these two come with UseSolver() */
  PC              pc;
} Stored;

/* The right-hand side follows the form, so that each form is the same problem */
PetscErrorCode Store(const ModelProblem *problem, Storage storage, PCSplittingForm form, Stored *s);
PetscErrorCode StorePlainly(const ModelProblem *problem, Stored *s);
/* A model problem in two dimensions with a random right-hand side, stored plainly */
PetscErrorCode StoreModel(const char name[], PetscInt m, Stored *s);
/* Two graph Laplacians, whose null space is the constants, with a random right-hand side that is not in their range */
PetscErrorCode StoreSingular(PetscInt m, Stored *s);
/* Overwrites the values of an assembled s->A with those of wScale W + i tScale T */
PetscErrorCode Refill(Stored *s, PetscReal wScale, PetscReal tScale);
/* The vector f + ig, in the layout of s->A. Either part may be NULL. */
PetscErrorCode Join(const Stored *s, Vec f, Vec g, Vec *joined);
/* A vector whose two parts are both random */
PetscErrorCode RandomVector(const Stored *s, unsigned seed, Vec *x);
/* A matrix that can only multiply, as A does */
PetscErrorCode HideEntries(Mat A, Mat *shell);

#endif
