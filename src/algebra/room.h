/* Whether there is memory for what a solver is about to take, as far as Linux tells. */
#ifndef TSCSP_ROOM_H
#define TSCSP_ROOM_H

#include "text.h"

#define MEGABYTE 1e6

/* For each row on a rank: the vectors of a solve and of its tests, which a solver must leave room for */
#define SOLVE_BYTES 200.0

/* In bytes on a rank, and the same on all. Zero for what is needed stands for an amount that is not known. */
typedef struct {
  PetscReal needed, available;
} Room;

static inline PetscBool RoomSuffices(Room room)
{
  return (PetscBool)(room.needed <= room.available);
}

/* What a rank asks for. The largest request counts for all. */
typedef struct {
  PetscReal bytes;
  PetscReal held;      /* of those, what an earlier set-up has taken and this one reuses */
  PetscReal budget;    /* the user's, which takes the place of what the node has free; zero for none */
  PetscBool callsBLAS; /* whose buffer counts under a limit on the address space */
} MemoryRequest;

/* Collective. The ranks on a node share what it and their control group have. */
PetscErrorCode RoomFind(MPI_Comm comm, MemoryRequest request, Room *room);
/* For a message: " (it needs ... MB on a rank, and ... MB are available)", or nothing if that is not known */
#define ROOM_TEXT(room) RoomDescribe(room, (char[MESSAGE_LENGTH]){0})
const char *RoomDescribe(Room room, char text[MESSAGE_LENGTH]);
/* The free bytes of the node, from the files under this root, which is "" but in tests */
PetscReal RoomOnNode(const char root[]);

#endif
