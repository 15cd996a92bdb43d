/*
  Finds the layout and the form, and reads W and T. Two products with random vectors screen each layout: a real matrix that
  stands for a complex one commutes with the multiplication by i, or anticommutes with it in the negated forms.
  What is then read from its rows must give the same products.
*/
#ifndef TSCSP_RECOGNISE_H
#define TSCSP_RECOGNISE_H

#include "system/system.h"

/* Leaves the two columns of each isolated row's own 2x2 block in probe. For an unsymmetric matrix it leaves no pairing. */
PetscErrorCode SystemRecognise(System *system, const SystemInput *input, PetscBool sameStructure, Block probe[2]);
/* Raises an error unless the matrix is square, and all that will be read is assembled */
PetscErrorCode SystemCheckInput(Mat A, const SystemInput *input);
/* Whether a real matrix acts like a complex one in every row of some layout, as far as two products with each show */
PetscErrorCode MatMayHoldParts(Mat A, DM dm, PetscBool *mayHold);

#endif
