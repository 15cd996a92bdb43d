/* What the user tells of the mesh, beyond the public functions. */
#ifndef TSCSP_GEOMETRY_H
#define TSCSP_GEOMETRY_H

#include "compat.h"

PetscErrorCode PCSetCoordinates_Splitting(PC pc, PetscInt dimension, PetscInt points, PetscReal coordinates[]);

#endif
