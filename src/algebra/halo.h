/* The exchange of the rows that other ranks own, on PetscSF. An item is `pairs` consecutive pairs. */
#ifndef TSCSP_HALO_H
#define TSCSP_HALO_H

#include "algebra/block.h"
#include <petscsf.h>

/* The star forest that fetches these global rows. It is NULL on one rank, where the exchanges do nothing. */
PetscErrorCode HaloCreate(PetscLayout rows, PetscInt count, const PetscInt ghosts[], PetscSF *halo);
PetscErrorCode HaloFetchBegin(PetscSF halo, PetscInt pairs, const void *owned, void *ghost);
PetscErrorCode HaloFetchEnd(PetscSF halo, PetscInt pairs, const void *owned, void *ghost);
PetscErrorCode HaloFetch(PetscSF halo, PetscInt pairs, const void *owned, void *ghost);
/* Adds the ghost values to their owners' */
PetscErrorCode HaloAdd(PetscSF halo, PetscInt pairs, const void *ghost, void *owned);
/* The same for panels in single precision */
PetscErrorCode HaloAddSingles(PetscSF halo, const void *ghost, void *owned);
/* A fetch and a sum for items of any type */
PetscErrorCode HaloFetchItems(PetscSF halo, MPI_Datatype unit, const void *owned, void *ghost);
PetscErrorCode HaloAddItems(PetscSF halo, MPI_Datatype unit, const void *ghost, void *owned);

/* The MPI type of one pair, or of PANEL_PAIRS of them */
PetscErrorCode HaloGetUnit(PetscInt pairs, MPI_Datatype *unit);

#endif
