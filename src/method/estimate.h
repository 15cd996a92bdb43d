/* What a method needs to know of W and T to choose its parameters. The estimates solve with its pilot. */
#ifndef TSCSP_ESTIMATE_H
#define TSCSP_ESTIMATE_H

#include "method/scheme.h"

/* The eigenvalues mu of W^-1 T */
typedef struct {
  PetscReal lowest, highest;
  PetscReal nearestOne; /* or its inverse */
} Spectrum;

/* The quadratic forms of W and T at the lowest and the highest eigenvector of a subsystem */
typedef struct {
  Pair low, high;
} Modes;

PetscErrorCode SchemeEstimateSpectrum(Scheme *s, Spectrum *spectrum);
PetscErrorCode SchemeEstimateModes(Scheme *s, Modes *modes);
/* The omega for which (omega - i) A is nearest to a real matrix, and the spectral radius of W^-1 T for any such product */
PetscReal SpectrumBestTurn(Spectrum mu);
PetscReal SpectrumTurnedRadius(Spectrum mu, PetscReal omega);
/* For this spectral radius of W^-1 T */
PetscReal BlockSORBestAlpha(PetscReal radius);

#endif
