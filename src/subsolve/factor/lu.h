/* The best LU factorisation that this PETSc has, for a matrix of the user's as it is. */
#ifndef TSCSP_LU_H
#define TSCSP_LU_H

#include "failure.h"
#include "algebra/room.h"

typedef struct {
  Mat           A; /* the copy that is factored, which a package may read in its solves */
  Mat           F;
  MatSolverType package;
  Vec           scales[2]; /* of its rows and its columns, if it is equilibrated */
  VecScatter    toAll;     /* without a parallel package each rank factors a copy */
  Vec           gathered[2];
  PetscReal     bytes; /* on the fullest rank, where the package gives an estimate */
  Room          room;  /* as it was found for that */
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

typedef struct {
  MatSolverType package;
  LuChanges     changes;
  PetscReal     budget; /* of a MemoryRequest */
} LuPlan;

/* The best package for factors of about so many bytes */
MatSolverType LuChoosePackage(PetscBool parallel, PetscReal bytes);
/* UMFPACK's routines for 32-bit indices stop at 2 GB, and it may take twice what was forecast */
static inline PetscBool UmfpackTakes(PetscReal bytes)
{
  return (PetscBool)(PetscDefined(HAVE_SUITESPARSE) && (PetscDefined(USE_64BIT_INDICES) || bytes < 1e9));
}

/* Earlier factors on the same pattern lend their analysis. The owner gives the options, and their prefix. Every rank gets the same outcome. */
PetscErrorCode LuFactor(PetscObject owner, Mat A, LuPlan plan, Lu *lu, LuOutcome *outcome);
/* It overwrites b */
PetscErrorCode LuSolve(const Lu *lu, PetscBool transpose, Vec b, Vec x);
/* The same for the columns of a dense matrix, in one pass through the factors. Only MUMPS gains by that, and before PETSc 3.19 not for the transpose. */
static inline PetscBool LuTakesColumns(const Lu *lu, PetscBool transpose)
{
  return (PetscBool)(!transpose && !strcmp(lu->package, MATSOLVERMUMPS));
}
PetscErrorCode LuSolveColumns(const Lu *lu, Mat B, Mat X);
PetscErrorCode LuDestroy(Lu *lu);

#endif
