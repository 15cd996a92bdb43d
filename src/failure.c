#include "failure.h"
#include <stdarg.h>

#define PRINT_ARGUMENTS(text, format)                                                                                                                          \
  do {                                                                                                                                                         \
    va_list arguments;                                                                                                                                         \
    va_start(arguments, format);                                                                                                                               \
    (void)vsnprintf(text, MESSAGE_LENGTH, format, arguments);                                                                                                  \
    va_end(arguments);                                                                                                                                         \
  } while (0)

static PetscBool StartsOption(const char text[], size_t position)
{
  static const char *const families[] = {"-ksp_", "-pc_", "-mat_", "-splitting_"};

  if (position && text[position - 1] != ' ') return PETSC_FALSE;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(families); k++) {
    if (!strncmp(text + position, families[k], strlen(families[k]))) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

const char *FormatFor(PetscObject object, char message[MESSAGE_LENGTH], const char format[], ...)
{
  char        bare[MESSAGE_LENGTH];
  const char *ofObject = NULL;
  size_t      used     = 0;

  (void)PetscObjectGetOptionsPrefix(object, &ofObject);
  PRINT_ARGUMENTS(bare, format);
  for (size_t k = 0; bare[k] && used < MESSAGE_LENGTH - 1; k++) {
    const char *prefix = StartsOption(bare, k) ? ofObject : NULL;

    message[used++] = bare[k];
    while (prefix && *prefix && used < MESSAGE_LENGTH - 1) message[used++] = *prefix++;
  }
  message[used] = '\0';
  return message;
}

PetscErrorCode TellUser(PC pc, const char format[], ...)
{
  const PetscObject object = (PetscObject)pc;
  char              text[MESSAGE_LENGTH], line[MESSAGE_LENGTH];
  PCType            type;

  PetscFunctionBegin;
  PetscCall(PCGetType(pc, &type));
  PRINT_ARGUMENTS(text, format);
  PetscCall(PetscFPrintf(PetscObjectComm(object), PETSC_STDERR, "%s.\n", FormatFor(object, line, "-pc_type %s: %s", type, text)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FailureRecord(Failure *failure, const char format[], ...)
{
  PetscFunctionBegin;
  if (!Failed(failure)) PRINT_ARGUMENTS(failure->cause, format);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FailureClear(Failure *failure)
{
  *failure = (Failure){.pc = failure->pc, .errorIfFailure = failure->errorIfFailure};
  PetscCallVoid(PCSetFailedReason(failure->pc, PC_NOERROR));
}

PetscErrorCode FailureAnnounce(Failure *failure)
{
  PetscFunctionBegin;
  if (!Failed(failure)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetFailedReason(failure->pc, PC_SUBPC_ERROR));
  if (!failure->announced) PetscCall(TellUser(failure->pc, "%s", failure->cause));
  failure->announced = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FailureAnnounceSetUp(Failure *failure)
{
  const PetscBool raises = (PetscBool)(Failed(failure) && failure->errorIfFailure && *failure->errorIfFailure);

  PetscFunctionBegin;
  if (raises) failure->announced = PETSC_TRUE;
  PetscCall(FailureAnnounce(failure));
  CheckFor(failure->pc, !raises, PETSC_ERR_NOT_CONVERGED, "The preconditioner failed: %s", failure->cause);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FailureRaiseDeferred(Failure *failure)
{
  const PetscBool raises = failure->deferred;

  PetscFunctionBegin;
  failure->deferred = PETSC_FALSE;
  CheckFor(failure->pc, !raises, PETSC_ERR_NOT_CONVERGED, "The solve failed: %s", failure->cause);
  PetscFunctionReturn(PETSC_SUCCESS);
}
