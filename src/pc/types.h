/* What a PC of the family holds, and its types. */
#ifndef TSCSP_TYPES_H
#define TSCSP_TYPES_H

#include "control/setup.h"

#define DESCRIPTION_LENGTH 2048

typedef struct Outer Outer;

/* What the PC knows of the KSP that solves with it */
typedef struct {
  PetscBool  trueResidual;  /* -pc_splitting_true_residual */
  PetscBool  errorProbe;    /* -pc_splitting_error_probe */
  PetscBool3 componentwise; /* -pc_splitting_componentwise, if it is given */
  Outer     *outer;         /* while the driver is at work, which will announce a failure */
  PetscBool  isTested;      /* and then the KSP tests its result */
  PetscBool  isNewSolve;    /* one has begun since KSPMatSolve() last ended a batch of columns */
  PetscBool  madeLinear;    /* the last application was, at extra cost */
} Guest;

/* The PC as the whole solver, under KSPPREONLY */
typedef struct {
  PetscBool applyOnce;                     /* -pc_splitting_apply_once */
  PetscBool solvesVector, solvesBlock;     /* the next application to one is a solve */
  PetscReal optionTolerance, kspTolerance; /* -ksp_rtol, which KSPPREONLY does not read, and the KSP's own; zero if not known */
  PetscBool usesDefault;                   /* a solve is at work, and neither of those was given */
  PetscReal solvedTo;                      /* the tolerance of the last solve; zero if that was not under KSPPREONLY */
  PetscInt  iterations;                    /* that it took */
} Preonly;

/* At the start of any solve */
static inline void PreonlyForget(Preonly *preonly)
{
  preonly->solvesVector = preonly->solvesBlock = PETSC_FALSE;
  preonly->solvedTo                            = 0;
}

typedef struct {
  Splitting splitting;
  Guest     guest;
  Preonly   preonly;
  int       offers; /* of PCHYPRE, to nested KSPs that the program holds */
  char      description[DESCRIPTION_LENGTH];
} PC_Splitting;

/* NULL if the PC is not of the family */
PC_Splitting *PCGetFamily(PC pc);
/* After a change of the user's choices: the next use sets the PC up again, and keeps no old solver */
void FamilyOutdate(PC_Splitting *family);
/* Replaces an object that the PC holds for the user */
PetscErrorCode FamilyReplace(PetscObject object, PetscObject *held);
/* NULL if the name is not that of a method */
const Method *FamilyFindMethod(const char name[]);
/* Registers the same constructor under each name */
PetscErrorCode FamilyRegister(PetscErrorCode (*create)(PC));

#endif
