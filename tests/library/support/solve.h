/* Solving a stored problem, and judging the outcome by its true residual and its error. */
#ifndef TSCSP_TESTS_SOLVE_H
#define TSCSP_TESTS_SOLVE_H

#include "observe.h"
#include "stored.h"

#define CHOLESKY    " -splitting_pc_type cholesky"
#define PAIRAMG     " -splitting_pc_type pairamg"
#define TSCSP       "-pc_type tscsp"
#define AUTOMATIC   "-ksp_type tscsp -pc_splitting_factor_limit 4000" /* the limit keeps a small system from going to a direct solver at once */
#define MUMPS_ONLY  " -splitting_mat_mumps_icntl_4 0"                 /* any option for it makes it the only direct solver */
#define SPLIT_ONLY  " -pc_splitting_fallback false"
#define TWO_STEPS   "-pc_type tscsp -pc_tscsp_alpha 0.5" /* two subsystems */
#define ANY_COUNT   500                                  /* the limit on the iterations of every solve */
#define AMPLE_LIMIT " -ksp_max_it 3000"                  /* for a solve that is to fail by itself; the limit would leave its best iterate */
#define PROMISED    12                                   /* GMRES iterations of TSCSP with exact subsystems, for any semidefinite W and T */

/* Without MUMPS, a PETSc cannot factor across ranks, or pivot */
#define NEEDS_CHOLESKY (Ranks() == 1 ? NULL : NEEDS_MUMPS)
/* The options, with Cholesky subsystems */
const char *Exact(const char options[]);

typedef struct {
  const char *name;
  const char *options; /* the PC under a Krylov method that suits it */
  PetscBool   realLinear;
} Method;
enum {
  METHOD_COUNT = 8
};
extern const Method      methods[METHOD_COUNT];
extern const char *const accelerations[5];
/* The options of every way of solving: each method, each acceleration, and Richardson's iteration */
enum {
  WAY_COUNT = METHOD_COUNT + 6
};
const char *WayOfSolving(int index);

/* A new s->ksp with these options alone. The tolerance is 1e-8 unless they name another. */
PetscErrorCode UseSolver(Stored *s, const char options[]);
/* Gives the solver of s another system */
PetscErrorCode MoveSolver(Stored *s, const Stored *next);

/* The solve must converge, to a true residual within its tolerance, in at most `limit` iterations */
PetscErrorCode ExpectSolves(Stored *s, int limit);
PetscErrorCode ExpectSolvesTranspose(Stored *s, int limit);
/* UseSolver() and ExpectSolves() */
PetscErrorCode ExpectSolvesWith(Stored *s, const char options[], int limit);
/* The solution by LU, for a matrix in AIJ storage */
PetscErrorCode SolveDirectly(const Stored *s, Vec b, Vec *z);
/* The solve must converge, with an error of at most a hundred times its tolerance */
PetscErrorCode ExpectAccurate(Stored *s, Vec solution);
/* The solve just made must be that close to the solution of SolveDirectly(), which replaces the options */
PetscErrorCode ExpectMatchesLU(const Stored *s);
/* Of the solve just made */
KSPConvergedReason Reason(const Stored *s);
int                Iterations(const Stored *s);

/* KSPMatSolve() must solve each of a few random columns */
PetscErrorCode ExpectSolvesColumns(Stored *s, int columns);
PetscErrorCode RandomColumns(const Stored *s, int columns, Mat *B, Mat *X);
PetscErrorCode CopyColumn(Mat B, int column, Vec b);

/*
  The solve must end on every rank in an error, or in KSP_DIVERGED_PC_FAILED and one message on standard error.
  The message must hold the words, and the matrix must be as it was.
*/
PetscErrorCode ExpectRefused(Stored *s, const char words[]);
/* As that, but with this reason and no error */
PetscErrorCode ExpectDiverges(Stored *s, KSPConvergedReason reason, const char words[]);

PetscErrorCode ExpectDescription(const Stored *s, const char words[]);
PetscErrorCode ExpectSetUps(const Stored *s, int count);
PetscErrorCode GetSubPC(const Stored *s, int index, PC *pc);
PetscErrorCode ExpectSubPCType(const Stored *s, int index, const char type[]);

#endif
