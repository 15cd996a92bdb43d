/* The discrete gradient and the interpolation, as AMS reads them from what the user has attached. They vanish on fixed rows. */
#ifndef TSCSP_GRADIENT_H
#define TSCSP_GRADIENT_H

#include "subsolve/pairams/mapping.h"
#include "subsolve/subsolve.h"

/* All are collective. The hints must have passed SubsolvePassHints(). */

/* In a new array. A row that is coupled to no other is a Dirichlet row, which the smoother solves exactly. */
PetscErrorCode FindFreeRows(SymMatrix H, PetscBool *isFree[]);
PetscErrorCode GradientCreate(PetscLayout rows, const SubsolveHints *hints, const PetscBool isFree[], Mapping *gradient);
/* The user's, or else one from the coordinates. The entries come by rows, and the components of a node are side by side. */
PetscErrorCode InterpolationCreate(PetscLayout rows, const SubsolveHints *hints, const PetscBool isFree[], const Mapping *gradient, Triplets *interpolation,
                                   PetscLayout *columns);

#endif
