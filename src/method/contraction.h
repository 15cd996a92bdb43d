/* The published bounds on the rates of the HSS family, whose subsystems are alpha V + W and alpha V + T. V is I unless it is given. */
#ifndef TSCSP_CONTRACTION_H
#define TSCSP_CONTRACTION_H

#include "method/scheme.h"

/* The greatest |alpha - lambda| / (alpha + lambda), for the eigenvalues lambda of V^-1 W if the subsystem is 0, and else of V^-1 T */
PetscErrorCode SchemeEstimateContraction(Scheme *s, int subsystem, PetscReal *contraction);
/* The product of the norms of the two half steps of MHSS, or of PMHSS */
PetscErrorCode SchemeBoundMHSS(Scheme *s, PetscReal *rate);

#endif
