/* From a method's recipes to matrices. */
#ifndef TSCSP_RECIPE_H
#define TSCSP_RECIPE_H

#include "method/scheme.h"

/* A new matrix: the recipe's, or the user's stand-in for every recipe */
PetscErrorCode SchemeComposeMatrix(Scheme *s, int index, Recipe recipe, SymMatrix *H);
/* Sets realV from V */
PetscErrorCode SchemeReadV(Scheme *s);
PetscBool      RecipeEqual(Recipe a, Recipe b);
/* Appends lines of text, on its parameters and its subsystems */
PetscErrorCode SchemeDescribe(const Scheme *scheme, char text[], size_t size);

#endif
