/*
  Two multigrid cycles B in one product. B (w W + t T) B squares the condition number of B H, which doubles the iterations.
  Adding c (B - B H B) changes nothing for an exact solve, needs no further cycle, and for a fitting c cancels the
  error of the cycles to first order.
*/
#ifndef TSCSP_CORRECTION_H
#define TSCSP_CORRECTION_H

#include "method/scheme.h"

/* z = H^-1 (w W + t T) H^-1 r for the one subsystem H = W + T, corrected if that is the demand on its cycle */
PetscErrorCode SchemeCorrectedSandwich(Scheme *s, PetscBool transpose, Pair w, Pair t, Block r, Block z);

#endif
