/* Groups of strongly coupled rows within a rank, found by pairing them several times over, as in Y. Notay's AGMG. */
#ifndef TSCSP_PAIRS_H
#define TSCSP_PAIRS_H

#include "algebra/symmetric.h"

#define LEFT_OUT (-1) /* in place of a group */

/* A row whose sum is this share of its diagonal is settled by the smoother alone, and joins no group */
#define DOMINANT 0.8

/*
  Sets the group of each row, and their count. The rows of a node stay together, each in the group of its own unknown, so the groups
  come in blocks too. A group has up to 2^pairings rows.
*/
PetscErrorCode GroupRows(SymMatrix A, const PetscReal rowSums[], PetscInt blockSize, PetscInt pairings, PetscInt of[], PetscInt *count);

#endif
