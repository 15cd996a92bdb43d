#include "trial.h"

PetscErrorCode TrialAddOptions(const char options[], PetscOptions *added, PetscBool *allowed)
{
  int    count;
  char **words;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(added));
  PetscCall(PetscStrToArray(options, ' ', &count, &words));
  *allowed = PETSC_TRUE;
  for (int i = 0; i + 1 < count && *allowed; i += 2) {
    const char *value;
    PetscBool   given;

    PetscCall(PetscOptionsFindPair(NULL, NULL, words[i], &value, &given));
    if (given) PetscCall(PetscStrcmp(value, words[i + 1], allowed));
    else {
      PetscCall(PetscOptionsSetValue(NULL, words[i], words[i + 1]));
      PetscCall(PetscOptionsSetValue(*added, words[i], NULL));
    }
  }
  PetscCall(PetscStrToArrayDestroy(count, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialRemoveOptions(PetscOptions *added)
{
  PetscInt count;
  char   **names, **values, option[64];

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(*added, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(PetscSNPrintf(option, sizeof(option), "-%s", names[i]));
    PetscCall(PetscOptionsClearValue(NULL, option));
  }
  PetscCall(PetscOptionsLeftRestore(*added, &count, &names, &values));
  PetscCall(PetscOptionsDestroy(added));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double TrialTimeLimit(const Request *request, double best_seconds)
{
  return best_seconds > 0 && request->time_factor > 0 ? PetscMax(request->time_factor * best_seconds, 2 * BRIEF_SECONDS) : 0;
}
