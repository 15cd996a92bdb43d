#include "unused.h"
#include "reader/input.h"

static PetscBool HasAny(const char name[], PetscBool at_start, const char *const parts[])
{
  for (; *parts; parts++) {
    const char *found = strstr(name, *parts);

    if (found && (!at_start || found == name)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscBool IsReadAtExit(const char name[])
{
  static const char *const starts[] = {"log_",    "options_",        "malloc_",   "memory_", "objects_", "citations",
                                       "mpidump", "get_total_flops", "x_virtual", "nox",     NULL};

  return HasAny(name, PETSC_TRUE, starts);
}

/* Some options are read only when a report is made, a nested solver is first applied, or the route comes to a package */
static PetscBool MayBeReadLater(const char name[], Moment moment)
{
  static const char *const of_reports[]  = {"converged_", "view", "draw_", "test_null_space", NULL};
  static const char *const of_nested[]   = {"fieldsplit_", "sub_", "mg_", NULL};
  static const char *const of_packages[] = {"_fieldsplit_", "_sub_",     "_mg_",       "_mat_",      "_redundant_",
                                            "_pc_factor_",  "_pc_gamg_", "_pc_hypre_", "_pc_pairam", NULL};
  const PetscBool          of_subsystem  = (PetscBool)(strstr(name, "splitting_") == name);

  if (moment == BEFORE_READING) return (PetscBool)(strchr(name, '_') != NULL); /* as in every option of a solver */
  return (PetscBool)(HasAny(name, PETSC_FALSE, of_reports) || HasAny(name, PETSC_TRUE, of_nested) || (of_subsystem && HasAny(name, PETSC_FALSE, of_packages)));
}

/* Those of the command line and its options files. The environment and .petscrc may hold some that are meant for other programs. */
static PetscErrorCode GetOwnOptions(MPI_Comm comm, PetscOptions *own)
{
  int       count;
  char    **words;
  PetscBool is_option;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(own));
  PetscCall(PetscGetArgs(&count, &words));
  for (int i = 1; i < count; i++) {
    PetscCall(PetscOptionsValidKey(words[i], &is_option));
    if (is_option) PetscCall(PetscOptionsSetValue(*own, words[i], NULL));
    if (strcmp(words[i - 1], "-options_file") != 0) continue;
    int is_regular = PathIsRegular(words[i]); /* a pipe cannot be read again */

    PetscCallMPI(MPI_Bcast(&is_regular, 1, MPI_INT, 0, comm));
    if (is_regular) PetscCall(PetscOptionsInsertFile(comm, *own, words[i], PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefuseUnusedOptions(MPI_Comm comm, Moment moment)
{
  PetscInt     count;
  char       **names, **values, option[256];
  PetscBool    is_misspelt = PETSC_FALSE;
  PetscOptions own;

  PetscFunctionBeginUser;
  PetscCall(GetOwnOptions(comm, &own));
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count && !is_misspelt; i++) {
    if (IsReadAtExit(names[i]) || MayBeReadLater(names[i], moment)) continue;
    snprintf(option, sizeof(option), "-%s", names[i]);
    PetscCall(PetscOptionsHasName(own, NULL, option, &is_misspelt));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscCall(PetscOptionsDestroy(&own));
  /* A rank with no rows may not have made the solver that reads an option */
  int everywhere = is_misspelt;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_LAND, comm));
  PetscCheck(!everywhere, comm, PETSC_ERR_USER_INPUT, "nothing uses the option %s. Correct it, or leave it out; -help lists the options", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WarnOfUnusedOptions(MPI_Comm comm)
{
  PetscInt count;
  char   **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) {
    if (!IsReadAtExit(names[i])) PetscCall(PetscFPrintf(comm, PETSC_STDERR, "tscsp: warning: nothing used the option -%s. Is it misspelt?\n", names[i]));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
