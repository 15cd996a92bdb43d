/*
  A few unknowns that do not fit W + iT: multipliers, circuits, output rows. The normal form is then [W + iT, B; E, C], though
  the border's rows stay where they are. W and T have a positive diagonal entry there, and nothing else.
*/
#ifndef TSCSP_BORDER_H
#define TSCSP_BORDER_H

#include "system/mirrored.h"

/* The entries of B and E between one row of the core and one unknown of the border */
typedef struct {
  PetscInt row, index;
  Pair     b, e;
} Link;

typedef struct {
  PetscInt   size;                /* over all ranks */
  PetscInt   first, count, *rows; /* this rank's unknowns: the index of the first, and their local rows */
  PetscReal *scales;              /* of those rows, as Jacobi's method sees them */
  PetscInt   linkCount;
  Link      *links;
  Pair      *corner;         /* C by rows, on every rank */
  PetscBool  constrainsCore; /* it has a multiplier, without which the core may be singular */
} Border;

/* The most unknowns that the border of so large a system may have */
PetscInt BorderLimit(PetscInt size);
/* Marks a small set of nodes as border, so that the rest is symmetric. It gives up once there are more than the limit. */
PetscErrorCode BorderCover(Mirrored *m, PetscBool *found);
/* Adds these rows, if all have room */
PetscErrorCode BorderEnlarge(Mirrored *m, const PetscBool wanted[]);
/* Takes B, E and C from the nodes that are marked */
PetscErrorCode BorderCreate(const Mirrored *m, Border *border);
/* Applies the map to every entry */
void           BorderMap(Map2 map, Border *border);
PetscErrorCode BorderDestroy(Border *border);

#endif
