#include "gradient/star.h"

#define SAME_RATIO 1e-2 /* relative; a mass term leaves less */

static PetscBool Cancels(PetscReal a, PetscReal ratio, PetscReal b)
{
  return (PetscBool)(PetscAbsReal(a - ratio * b) <= SAME_RATIO * PetscAbsReal(a));
}

PetscBool StarShorten(Star *a, const Star *b)
{
  PetscReal onA[LARGEST_STAR] = {0}, ratio = 0; /* the values of b on the edges of a */
  PetscBool isShared[LARGEST_STAR] = {PETSC_FALSE};
  PetscInt  added = b->count, most = 0, kept = 0;

  for (PetscInt i = 0; i < a->count; i++) {
    for (PetscInt j = 0; j < b->count; j++) {
      if (a->edge[i] != b->edge[j]) continue;
      onA[i]      = b->value[j];
      isShared[j] = PETSC_TRUE;
      added--;
    }
  }
  for (PetscInt i = 0; i < a->count; i++) {
    PetscInt cancelled = 0;

    for (PetscInt j = 0; onA[i] != 0 && j < a->count; j++) cancelled += Cancels(a->value[j], a->value[i] / onA[i], onA[j]);
    if (cancelled <= most) continue;
    most  = cancelled;
    ratio = a->value[i] / onA[i];
  }
  if (most <= added) return PETSC_FALSE;
  for (PetscInt i = 0; i < a->count; i++) {
    if (Cancels(a->value[i], ratio, onA[i])) continue;
    a->edge[kept]    = a->edge[i];
    a->value[kept++] = a->value[i] - ratio * onA[i];
  }
  for (PetscInt j = 0; j < b->count; j++) {
    if (isShared[j]) continue;
    a->edge[kept]    = b->edge[j];
    a->value[kept++] = -ratio * b->value[j];
  }
  a->count = kept;
  return PETSC_TRUE;
}

PetscBool StarHasEdge(const Star *star, PetscInt edge)
{
  for (PetscInt k = 0; k < star->count; k++) {
    if (star->edge[k] == edge) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
