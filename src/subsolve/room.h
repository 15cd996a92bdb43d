/* How much more memory this process may take, as far as Linux tells. */
#ifndef TSCSP_ROOM_H
#define TSCSP_ROOM_H

#include "compat.h"

/* In bytes, for the rank that has least. Ranks on one node share what the node and their control group have. */
PetscErrorCode MemoryGetRoom(MPI_Comm comm, PetscReal *room);

#endif
