/* What a method needs to know of W and T to choose its parameters. The estimates solve with its pilot. */
#ifndef TSCSP_ESTIMATE_H
#define TSCSP_ESTIMATE_H

#include "method/scheme.h"

/* The quadratic forms of W and T at the lowest and the highest eigenvector of a subsystem */
typedef struct {
  Pair low, high;
} Modes;

/* How well the ends of the range are to be known */
typedef enum {
  ENDS_AS_ANGLES, /* arctan mu, in which all far ends are much alike */
  ENDS_AS_RATIOS  /* mu itself, which takes about sqrt(mu + 1/mu) steps */
} Ends;

/* Sets s->mu */
PetscErrorCode SchemeEstimateSpectrum(Scheme *s, Ends ends);
PetscErrorCode SchemeEstimateModes(Scheme *s, Modes *modes);
/* Whether an end is where the estimate is cut off, as for a singular T or W */
PetscBool SpectrumIsSingular(Spectrum mu);
/* The least beta = mu + 1/mu, and the greatest */
PetscReal SpectrumLowestBeta(Spectrum mu);
PetscReal SpectrumHighestBeta(Spectrum mu);
/* The omega for which (omega - i) A is nearest to a real matrix, and the spectral radius of W^-1 T for any such product */
PetscReal SpectrumBestTurn(Spectrum mu);
PetscReal SpectrumTurnedRadius(Spectrum mu, PetscReal omega);
/* Both are for this spectral radius of W^-1 T */
PetscReal BlockSORBestAlpha(PetscReal radius);
PetscReal BlockSORRate(PetscReal radius, PetscReal alpha);

#endif
