/* Which two rows of the user's matrix make each complex unknown, and the moves between the user's vectors and pairs. */
#ifndef TSCSP_PAIRING_H
#define TSCSP_PAIRING_H

#include <tscsp.h>
#include "algebra/operator.h"
#include "system/reader.h"

typedef struct {
  PCSplittingLayout layout;
  PetscLayout       rows, userRows;
  PetscInt          blockSize;
  PetscInt         *user;    /* the user's rows of each pair's two parts: local, or global if there is a scatter; NULL if they are interleaved */
  PetscSF           scatter; /* only when some part lives on another rank than its pair */
  RemoteCodes       remote;
  int               sharers; /* beside its first owner. Each calls PairingDestroy(). */
} Pairing;

/* Whether a pair is two of the user's scalars */
static inline PetscBool PairingHasParts(const Pairing *pairing)
{
  return (PetscBool)(pairing->layout != PC_SPLITTING_LAYOUT_COMPLEX && pairing->layout != PC_SPLITTING_LAYOUT_REAL);
}

typedef struct {
  PCSplittingLayout layout;
  const IS         *parts; /* the user's two index sets, and the user's DM, where they exist */
  DM                dm;
  PetscInt          half; /* the rows in each half of a node */
} PairingRecipe;

/* *pairing is NULL if A cannot be in this layout */
PetscErrorCode PairingCreate(Mat A, PairingRecipe recipe, Pairing **pairing);
PetscErrorCode PairingDestroy(Pairing **pairing);
/* Whether the blocks of A are the parts as they lie. A matrix that was a nest may since have been converted in place. */
PetscErrorCode PairingFollowsBlocks(const Pairing *pairing, Mat A, PetscBool *follows);
/* pairs = map (user) */
PetscErrorCode PairingGather(const Pairing *pairing, Map2 map, const PetscScalar user[], Pair pairs[]);
/* user = map (pairs). It may overwrite pairs. */
PetscErrorCode PairingScatter(const Pairing *pairing, Map2 map, Pair pairs[], PetscScalar user[]);
/* y = after A before x, column by column. x may be y. */
PetscErrorCode PairingMult(const Pairing *pairing, Map2 after, Operator A, Map2 before, Vec work[2], Block x, Block y);
/* A new array with 2 * (global pair) + part for each of the user's local rows */
PetscErrorCode PairingGetCodes(const Pairing *pairing, PetscInt **codes);

#endif
