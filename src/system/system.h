/*
  From the user's matrix to a normal form W + iT, in which both diagonals are positive on the whole and Dirichlet rows
  are gone, and from the user's vectors to its pairs. Nothing above this folder knows the layout, the form or the signs.
*/
#ifndef TSCSP_SYSTEM_H
#define TSCSP_SYSTEM_H

#include "failure.h"
#include "system/pairing.h"
#include "system/pencil.h"

/* What the user has told us. Every object may be NULL. */
typedef struct {
  PCSplittingLayout layout;
  PCSplittingForm   form;
  IS                parts[2];
  Mat               W, T;
  DM                dm;
  PetscBool         needsW; /* if W is zero, let T take its place */
} SystemInput;

/* Isolated rows that are solved on their own, in the user's form and signs */
typedef struct {
  PetscInt   count, globalCount, *rows;
  Map2      *ofPencil, *ofOperator;   /* the inverses of their diagonals, as they were read and as a solve has found them */
  Map2      *inverses;                /* the one of the two that is in use */
  PetscBool *penalised, anyPenalised; /* its own row is there too, and mirrors its column; some row on some rank is so */
  PetscBool  coupled;                 /* some of their columns, on some rank, were left in */
} FixedRows;

typedef struct {
  Mat              matrix;
  PetscObjectState matrixState;
  Pairing         *pairing;
  PCSplittingForm  form;
  Pencil           pencil;      /* empty for a matrix-free system */
  PetscBool        faithful;    /* the pencil is the matrix, as it was at matrixState */
  Map2             in, out;     /* the inverse of the matrix is out (W + iT)^-1 in */
  PetscBool        negative[2]; /* W, T as the user has them */
  PetscBool        swapped;
  FixedRows        fixed;
  PetscInt         nullity; /* null vectors that were pinned */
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

/* The user's matrix is this map times the pencil as it was read */
static inline Map2 SystemFormMap(const System *system)
{
  return system->form == PC_SPLITTING_FORM_ROTATION ? MAP2_IDENTITY : MAP2_CONJUGATE;
}

/* Whether W and T are this matrix, as it is now */
PetscErrorCode SystemIsReadFrom(const System *system, Mat A, PetscBool *same);

/* y = w W x + t T x, for complex w and t */
PetscErrorCode SystemMult(System *system, Pair w, Pair t, Block x, Block y);
/* y = (W + iT) x or (W - iT) x, with the W and T of another matrix of the same layout and form */
PetscErrorCode SystemMultMatrix(System *system, Mat A, PetscBool adjoint, Block x, Block y);
/* Noise that is zero on the fixed rows */
PetscErrorCode SystemSetNoise(const System *system, Block x, unsigned seed);

/* Whether the user's vectors are the pairs as they stand */
PetscBool SystemSharesVectors(const System *system);
/* The right-hand side of the normal form, for a solve with the matrix or its transpose. held keeps what the fixed rows need. */
PetscErrorCode SystemRestrict(System *system, PetscBool transpose, const PetscScalar user[], Pair r[], Pair held[]);
/* The user's solution from that of the normal form, which it may overwrite */
PetscErrorCode SystemExtend(System *system, PetscBool transpose, Pair z[], const Pair held[], PetscScalar user[]);

#endif
