/* Tells the kinds of edge elements apart, by the patches of some rows and the null vectors around them. */
#ifndef TSCSP_ELEMENTS_H
#define TSCSP_ELEMENTS_H

#include "gradient/overlap.h"

typedef enum {
  ELEMENTS_LOWEST,       /* or any whose patches show no faces */
  ELEMENTS_HIERARCHICAL, /* of the second order, in a basis that extends that of the lowest */
  ELEMENTS_QUADRATIC,    /* of the second order, in a basis of moments or of point values */
  ELEMENTS_OTHER
} ElementKind;

typedef struct {
  ElementKind kind;
  PetscReal   mass; /* the energy that a mass term may leave in a bubble */
} Elements;

/* Collective. The overlap must have kept its zeros. */
PetscErrorCode GuessElements(const Overlap *overlap, Elements *elements);

#endif
