/* The best LU factorisation that this PETSc has, for a matrix of the user's as it is. */
#ifndef TSCSP_LU_H
#define TSCSP_LU_H

#include "failure.h"
#include "subsolve/room.h"

typedef struct {
  Mat           A; /* the copy that is factored, which a package may read in its solves */
  Mat           F;
  MatSolverType package;
  Vec           scales[2]; /* of its rows and its columns, if it is equilibrated */
  VecScatter    toAll;     /* without a parallel package each rank factors a copy */
  Vec           gathered[2];
  PetscReal     needs, room; /* in bytes for each rank, where the package gives an estimate */
} Lu;

typedef enum {
  LU_DONE,
  LU_ZERO_PIVOT,
  LU_NO_ROOM
} LuOutcome;

/* What is done to the copy before it is factored */
typedef struct {
  PetscBool equilibrate;
  PetscReal shift; /* a share of the diagonal, after that */
} LuChanges;

/* Factors A by the best package if that is NULL. The owner gives the options, and their prefix. Every rank gets the same outcome. */
PetscErrorCode LuFactor(PetscObject owner, Mat A, LuChanges changes, MatSolverType package, Lu *lu, LuOutcome *outcome);
/* It overwrites b */
PetscErrorCode LuSolve(const Lu *lu, PetscBool transpose, Vec b, Vec x);
PetscErrorCode LuDestroy(Lu *lu);

#endif
