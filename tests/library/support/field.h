/* A field on a square grid, with the things that real programs add to it. */
#ifndef TSCSP_FIELD_H
#define TSCSP_FIELD_H

#include "solve.h"

/* W is the five-point Laplacian less the shift, and T a mass on the left half. Unknowns that are added come after the grid's. */
typedef struct {
  int       side;
  double    shift;                   /* makes W indefinite */
  double    loss;                    /* the size of T */
  double    rotation;                /* of a flow, which no scaling makes symmetric */
  double    film;                    /* the weight of the links around the middle ninth. T is then a multiple of W. */
  PetscBool floating;                /* the edges are free and T is a multiple of W, so that the constants are a null space */
  PetscBool dirichlet;               /* the first line of the grid has the identity's rows, and keeps its columns */
  int       voltages;                /* a dense row each, as a code has it that solves for the voltage itself */
  int       multipliers;             /* each fixes the mean of a share of the grid, and has a zero diagonal */
  int       outputs;                 /* rows with a column that is no mirror image */
  double    rowSpread, columnSpread; /* decades of a random scaling, with random phases */
} Field;

PetscErrorCode FieldProblem(Field field, ModelProblem *problem);
/* It sets s->b from a random solution */
PetscErrorCode StoreField(Field field, Storage storage, PCSplittingForm form, Stored *s, Vec *solution);
/* The same for W alone, as a real matrix in a real PETSc */
PetscErrorCode StoreRealField(Field field, Stored *s, Vec *solution);

#endif
