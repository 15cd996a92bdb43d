/* What a PC of the family holds, and its types. */
#ifndef TSCSP_TYPES_H
#define TSCSP_TYPES_H

#include "control/rounds.h"

#define DESCRIPTION_LENGTH 2048

/* What the PC knows of the KSP that solves with it */
typedef struct {
  PetscBool   trueResidual;   /* -pc_splitting_true_residual */
  Supervisor *supervisor;     /* during its rounds; it will announce a failure */
  PetscBool   preonlyChecked; /* it has been warned, or found to be part of another PC */
  PetscBool   madeLinear;     /* the last application was, for a Krylov method around another PC */
} Guest;

typedef struct {
  Splitting splitting;
  Guest     guest;
  int       offers; /* of PCHYPRE, to nested KSPs that the program holds */
  char      description[DESCRIPTION_LENGTH];
} PC_Splitting;

/* NULL if the PC is not of the family */
PC_Splitting *PCGetFamily(PC pc);
/* NULL if the name is not that of a method */
const Method *FamilyFindMethod(const char name[]);
/* Registers the same constructor under each name */
PetscErrorCode FamilyRegister(PetscErrorCode (*create)(PC));

#endif
