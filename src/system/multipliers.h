/*
  Lagrange multipliers that only pin or tie unknowns, once they are eliminated. A constraint makes one unknown, its slave, a multiple of another,
  its master, plus an offset; a pin has no master. Row operations L and R take the matrix to L A R, in which the slaves are substituted, and the
  rows of slaves and multipliers are isolated. All else takes those for Dirichlet rows.
*/
#ifndef TSCSP_MULTIPLIERS_H
#define TSCSP_MULTIPLIERS_H

#include "system/rowoperation.h"

/* Each takes a pass over the matrix, and about halves a chain of ties. Chains of 10,000 were seen to go. */
#define MOST_ELIMINATION_LEVELS 16

/* The isolated rows have the slave's diagonal entry, and each of their unknowns has its unit */
typedef enum {
  ROLE_KEPT,
  ROLE_SLAVE, /* its place holds the force on it */
  ROLE_FIRST, /* the multiplier, whose place holds the offset */
  ROLE_SECOND /* of a doubled one. Its place holds what the block of the two makes of them. */
} EliminationRole;

/* The factors of L and of R, each in the order in which they act on a vector */
typedef enum {
  LEFT_FIND_OFFSETS,
  LEFT_SUBTRACT_OFFSETS, /* times the slaves' columns */
  LEFT_ADD_TO_MASTERS,
  RIGHT_FIND_FORCES, /* from the slaves' rows */
  RIGHT_RECOVER,     /* slaves and multipliers */
  FACTOR_COUNT
} LevelFactor;

/* Constraints that are eliminated together: no slave among them is the master of another */
typedef struct {
  RowOperation factors[FACTOR_COUNT];
} EliminationLevel;

typedef struct {
  int              sharers; /* beside its first owner. Each calls MultipliersDestroy(). */
  int              levelCount;
  EliminationLevel levels[MOST_ELIMINATION_LEVELS];
  PetscInt        *roles;               /* an EliminationRole for each local row */
  PetscInt         pins, ties, doubled; /* constraints, over all ranks */
} Multipliers;

/* It takes NULL, which stands for none */
static inline EliminationRole MultipliersGetRole(const Multipliers *multipliers, PetscInt row)
{
  return multipliers ? (EliminationRole)multipliers->roles[row] : ROLE_KEPT;
}

/* Of slaves and multipliers, over all ranks */
static inline PetscInt MultipliersCountRows(const Multipliers *multipliers)
{
  return multipliers ? 2 * (multipliers->pins + multipliers->ties) + multipliers->doubled : 0;
}

PetscErrorCode MultipliersDestroy(Multipliers **multipliers);
/* r becomes L r, or R^T r */
PetscErrorCode MultipliersReduce(const Multipliers *multipliers, PetscBool transpose, Pair r[]);
/* z becomes R z, or L^T z */
PetscErrorCode MultipliersRecover(const Multipliers *multipliers, PetscBool transpose, Pair z[]);

#endif
