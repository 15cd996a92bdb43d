#include "errors.h"
#include <stdbool.h>

static char      last_error[2048];
static PetscBool brief;

/* An error of all ranks unwinds to whoever reports it. Any other must end the job, or the other ranks would wait for ever. */
static PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code, PetscErrorType type,
                                  const char *message, void *context)
{
  PetscMPIInt ranks;
  const char *generic = NULL;
  /* In PETSc 3.18 these two give their caller's line as the code, and its name as the message */
  const bool out_of_memory = code == PETSC_ERR_MEM || (function && (!strcmp(function, "PetscMallocAlign") || !strcmp(function, "PetscReallocAlign")));

  if (!out_of_memory && (code == PETSC_ERR_SIG || code == PETSC_ERR_MEMC))
    return PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, context);
  if (type != PETSC_ERROR_INITIAL) return code;
  if (out_of_memory) message = "out of memory. Use more ranks on more machines, or a solver that does not factor";
  else if (!message || !message[strspn(message, " ")]) message = !PetscErrorMessage(code, &generic, NULL) && generic ? generic : "error in PETSc";
  snprintf(last_error, sizeof(last_error), "%s", message);
  MPI_Comm_size(comm, &ranks);
  if (ranks < PetscGlobalSize) {
    /* If the first rank has the same error, it speaks for all */
    if (PetscGlobalRank != 0 && PetscSleep(2)) return code;
    fprintf(stderr, "tscsp: %s\n", last_error);
    MPI_Abort(PETSC_COMM_WORLD, 1);
  }
  return code;
}

PetscErrorCode ErrorsMakeBrief(void)
{
  static const char *const wants_petsc[] = {"-traceback", "-on_error_abort", "-on_error_mpiabort", "-on_error_attach_debugger"};
  PetscBool                given         = PETSC_FALSE;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(wants_petsc) && !given; i++) PetscCall(PetscOptionsHasName(NULL, NULL, wants_petsc[i], &given));
  brief = (PetscBool)!given;
  if (brief) PetscCall(PetscPushErrorHandler(KeepMessage, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ErrorsRestore(void)
{
  return brief ? PetscPopErrorHandler() : PETSC_SUCCESS;
}

const char *ErrorsLastMessage(void)
{
  return last_error;
}
