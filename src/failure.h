/*
  The one record of why a solver cannot go on, and the messages to the user. A message is written with bare option names,
  such as -ksp_type. It reaches the user with the solver's prefix in them.
*/
#ifndef TSCSP_FAILURE_H
#define TSCSP_FAILURE_H

#include "text.h"

/* The same on every rank: each function below is collective, though none communicates. */
typedef struct {
  PC               pc;
  const PetscBool *errorIfFailure;        /* the flag of PCSetErrorIfFailure(), which only the PC's own code can read; NULL for never */
  char             cause[MESSAGE_LENGTH]; /* with its cure; empty while all is well */
  PetscBool        announced;
  PetscBool        deferred; /* it is to be raised as an error once PETSc has ended the solve */
} Failure;

static inline PetscBool Failed(const Failure *failure)
{
  return (PetscBool)(failure->cause[0] != '\0');
}

/* Keeps the first cause, and tells nobody yet: another solver may still succeed */
PetscErrorCode FailureRecord(Failure *failure, const char format[], ...) __attribute__((format(printf, 2, 3)));
void           FailureClear(Failure *failure);
/* If there is a failure, marks the PC as failed, and prints the cause once */
PetscErrorCode FailureAnnounce(Failure *failure);
/* Likewise at the end of a set-up, where -ksp_error_if_not_converged turns it into an error */
PetscErrorCode FailureAnnounceSetUp(Failure *failure);
PetscErrorCode FailureRaiseDeferred(Failure *failure);

/* One line on standard error */
PetscErrorCode TellUser(PC pc, const char format[], ...) __attribute__((format(printf, 2, 3)));

/* PetscCheck() for a message that names options of this PETSc object */
#define CheckFor(object, condition, code, ...)                                                                                                                 \
  PetscCheck(condition, PetscObjectComm((PetscObject)(object)), code, "%s", FormatFor((PetscObject)(object), (char[MESSAGE_LENGTH]){0}, __VA_ARGS__))
const char *FormatFor(PetscObject object, char message[MESSAGE_LENGTH], const char format[], ...) __attribute__((format(printf, 3, 4)));

#endif
