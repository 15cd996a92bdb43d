/*
  From the user's matrix to a normal form W + iT, in which both diagonals are positive on the whole and Dirichlet rows
  are gone, and from the user's vectors to its pairs. Nothing above this folder knows the layout, the form, the signs
  or the scaling.
*/
#ifndef TSCSP_SYSTEM_H
#define TSCSP_SYSTEM_H

#include "failure.h"
#include "system/border.h"
#include "system/multipliers.h"
#include "system/pairing.h"
#include "system/pencil.h"

#define NO_ROOM_TO_READ "the solver's copy of the matrix does not fit in memory%s. Give it more memory, or more nodes"
#define NOT_FINITE      "the matrix holds a NaN or an Inf. Check its assembly"

/* What the user has told us. Every object may be NULL. */
typedef struct {
  PCSplittingLayout layout;
  PCSplittingForm   form;
  IS                parts[2];
  Mat               W, T;
  DM                dm;
  PetscBool         needsW;           /* if W is zero, let T take its place */
  PetscBool         asItIs;           /* other matrices of the user's go with it, so it keeps its multipliers, and gets no scaling and no border */
  PetscBool         keepsSymmetric;   /* a shift makes any subsystem definite, so a symmetric matrix is taken as it is too */
  PetscBool         keepsMultipliers; /* none is eliminated, so they go to the border or to a direct solver */
  PetscBool         keepsTies;        /* only pins are, since a discrete gradient of the user's would not follow a tie */
  PetscBool         takesAny;         /* a matrix that has no normal form is left plain, and no error */
  PetscReal         memoryBudget;     /* of a MemoryRequest */
  Pattern          *sharedPattern;    /* another solver's, which a first reading takes over if it finds the same */
} SystemInput;

/* Isolated rows that are solved on their own, in the user's form and signs. Those of eliminated multipliers and slaves are among them. */
typedef struct {
  PetscInt   count, globalCount, *rows;
  Map2      *ofPencil, *ofOperator;   /* the inverses of their diagonals, as they were read and as a solve has found them */
  Map2      *inverses;                /* the one of the two that is in use */
  PetscBool *penalised, anyPenalised; /* its own row is there too, and mirrors its column; some row on some rank is so */
  PetscBool  coupled;                 /* some of their columns, on some rank, were left in */
  PetscBool  released;                /* some row, on some rank, is no longer isolated in the operator that is followed */
  PetscBool  followed;                /* those of the operator are in use */
} FixedRows;

/* All else sees the matrix left A right, where A is what the multipliers leave */
typedef struct {
  PetscInt count, globalCount, *rows; /* of the unknowns that it changes, ascending */
  Pair    *left, *right;              /* one for each of those */
} Scaling;

/* Those for a residual on its way in, or for a solution on its way out */
static inline const Pair *ScalingGetFactors(const Scaling *scaling, PetscBool transpose, PetscBool residual)
{
  return residual != transpose ? scaling->left : scaling->right;
}

/* What W + iT is to the matrix */
typedef enum {
  PENCIL_EXACT,
  PENCIL_LINEAR_PART, /* its complex-linear part. The rest may be as small as the noise of finite differences, and yet decide the smooth modes. */
  PENCIL_GIVEN        /* the user's W and T, which need only resemble it */
} PencilSource;

typedef struct {
  Mat              matrix;
  PetscObjectState matrixState;
  Pairing         *pairing;
  PCSplittingForm  form;
  Pencil           pencil; /* empty for a matrix-free system */
  PencilSource     source;
  PetscBool        conjugateIsWeak;    /* there is such a term, and it cannot make a weak mode */
  PetscBool        isExactlySymmetric; /* W and T as they were read are the matrix to rounding, and not only to the tolerance of that test */
  Map2             in, out;            /* the inverse of the matrix is out (W + iT)^-1 in */
  PetscBool        negative[2];        /* W, T as the user has them */
  PetscBool        swapped;
  FixedRows        fixed;
  Multipliers     *multipliers;        /* NULL unless some are eliminated */
  PetscBool        carriesMultipliers; /* the operator that is followed has other constraints: see carried.h */
  Scaling          scaling;
  Border           border;
  PetscBool        isPlain;       /* the form is the matrix itself, with no pencil: it has no other, or was not read */
  PetscBool        hasEmptyRows;  /* which make it singular */
  PetscInt         blockSize;     /* the pairing's, or else the one that the entries show, which may cut across ranks */
  PetscBool        isVectorField; /* the entries show that size */
  PetscInt         nullity;       /* null vectors that were pinned */
  Vec              work[2];
  Block            scratch;
  Failure         *failure; /* the solver's, for values that rule a solve out */
} System;

static inline MPI_Comm SystemComm(const System *system)
{
  return system->pairing->rows->comm;
}

static inline PetscBool SystemHasEntries(const System *system)
{
  return (PetscBool)(system->pencil.W.pattern != NULL);
}

/* Whether one of the fixed rows is solved on its own at present */
static inline PetscBool SystemHoldsRow(const System *system, PetscInt row)
{
  return (PetscBool)(!system->carriesMultipliers || MultipliersGetRole(system->multipliers, row) == ROLE_KEPT);
}

/* The user's matrix is this map times the pencil as it was read */
static inline Map2 SystemFormMap(const System *system)
{
  return system->form == PC_SPLITTING_FORM_ROTATION ? MAP2_IDENTITY : MAP2_CONJUGATE;
}

/* Whether W and T, with the border, are the system's own matrix, as it is now */
PetscErrorCode SystemIsAsRead(const System *system, PetscBool *same);
/* Whether W and T alone are this matrix, as it is now */
PetscErrorCode SystemIsReadFrom(const System *system, Mat A, PetscBool *same);
/* The same, but for a weak term in conj(x) */
PetscErrorCode SystemHasModesOf(const System *system, Mat A, PetscBool *has);

/* y = w W x + t T x, for complex w and t. That leaves the border out. */
PetscErrorCode SystemMult(System *system, Pair w, Pair t, Block x, Block y);
/* y += this share of the same for their diagonals alone */
void SystemAddDiagonal(const System *system, PetscReal share, Pair w, Pair t, Block x, Block y);
/* SystemMult() with the diagonal larger by this share */
PetscErrorCode SystemMultShifted(System *system, PetscReal share, Pair w, Pair t, Block x, Block y);
/* The same for a w and a t that are linear over the reals only. The system must have entries. */
PetscErrorCode SystemMultMapped(const System *system, PetscReal share, Map2 w, Map2 t, Block x, Block y);
/* The squares of the columns' norms on this rank, as the user's vectors have them: of residuals, or of solutions */
void SystemLocalSquares(const System *system, PetscBool transpose, PetscBool residual, Block x, PetscReal squares[]);
/* The weight of each row in those squares, in a new array; NULL if this rank has no scaled rows */
PetscErrorCode SystemGetWeights(const System *system, PetscBool transpose, PetscBool residual, PetscReal *weights[]);
/* The largest ratio between two of the factors that would scale the user's unknowns to a unit diagonal. Fixed rows do not count. */
PetscErrorCode SystemGetSpreadOfUnits(const System *system, PetscBool transpose, PetscReal *spread);
/* The 2-norm of a solution of the user's after that scaling, without the fixed rows and the border */
PetscErrorCode SystemNormInUnits(const System *system, PetscBool transpose, Vec x, PetscReal *norm);
/* Noise that is zero on the fixed rows and the border */
PetscErrorCode SystemSetNoise(const System *system, Block x, unsigned seed);

#endif
