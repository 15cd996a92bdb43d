/* The search for the pins and ties of one level in the rows of a matrix. What it finds does not depend on the number of ranks. */
#ifndef TSCSP_CONSTRAINTS_H
#define TSCSP_CONSTRAINTS_H

#include "algebra/groups.h"
#include "system/reader.h"

#define NO_NODE (-1)

enum {
  SLAVE,
  MASTER
};

/* It is on the rank of its first multiplier, and names nodes of the reader. What it lacks is NO_NODE, and has zero entries. */
typedef struct {
  PetscInt  multipliers[2], unknowns[2];
  Pair      rows[2][2], columns[2][2]; /* the multipliers' entries, by multiplier and unknown */
  Pair      block[2][2];               /* those among the multipliers: zero, or of rank one */
  PetscBool isDropped;
} Constraint;

/* An array "by nodes" has the local rows, and then the reader's ghosts */
typedef struct {
  const Reader *reader;
  Groups        nodes;
  Pair         *diagonal;   /* by nodes */
  PetscInt     *isIsolated; /* likewise */
  PetscBool     pinsOnly;
  PetscInt      count;
  Constraint   *items;
  PetscBool     any; /* on some rank */
} Constraints;

#define FOR_EACH_CONSTRAINT(c, list) for (Constraint * (c) = (list)->items; (c) < (list)->items + (list)->count; (c)++)

static inline int ConstraintCountMultipliers(const Constraint *c)
{
  return c->multipliers[1] == NO_NODE ? 1 : 2;
}

static inline int ConstraintCountUnknowns(const Constraint *c)
{
  return c->unknowns[MASTER] == NO_NODE ? 1 : 2;
}

/* Collective. No two of them share a slave, and no slave is a master. The diagonal is that of the local rows. */
PetscErrorCode ConstraintsFind(const Reader *reader, const Pair diagonal[], const PetscBool isolated[], PetscBool pinsOnly, Constraints *list);
PetscErrorCode ConstraintsDestroy(Constraints *list);

#endif
