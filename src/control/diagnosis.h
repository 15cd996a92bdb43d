/* The one message of a solve that has not converged. */
#ifndef TSCSP_DIAGNOSIS_H
#define TSCSP_DIAGNOSIS_H

#include "control/request.h"
#include "control/setup.h"

typedef struct {
  KSP                ksp;
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscBool          asAsked;       /* the user's own test or limit has ended it */
  PetscBool          hasStagnated;  /* a round has gained nothing */
  PetscBool          hidesModes;    /* the solver is unfit for that reason, and no other was left */
  PetscBool          isOurs;        /* the iteration is of KSPTSCSP */
  PetscBool          isUnsymmetric; /* the operator is, under an acceleration that the user has named */
  const Acceptance  *acceptance;
} Evidence;

/* A singular system is recorded as a failure of the PC. Any other cause is printed, unless the end was as asked and needs no word. */
PetscErrorCode Diagnose(Splitting *s, const Evidence *evidence);
PetscErrorCode DiagnoseStationaryStall(Failure *failure);

#endif
