#include "command.h"

PetscErrorCode RequestFromOptions(MPI_Comm comm, Request *request)
{
  const struct {
    const char *option, *meaning;
    char       *value;
  } names[] = {
      {"-A", "File of the matrix", request->A},           {"-W", "File of its real part", request->W},
      {"-T", "File of its imaginary part", request->T},   {"-problem", "Model problem: example1 to example4, eddy or helmholtz", request->problem},
      {"-b", "File of the right-hand sides", request->b}, {"-o", "File for the solution", request->output},
  };
  const char *without_value = NULL;

  PetscFunctionBeginUser;
  *request = (Request){.m = 64, .dim = 2, .direct_limit = -1, .patience = 10, .progress_interval = 2};
  PetscOptionsBegin(comm, NULL, "Options of the tscsp command", NULL);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(names); i++) {
    PetscBool given;

    PetscCall(PetscOptionsString(names[i].option, names[i].meaning, NULL, "", names[i].value, sizeof(Path), NULL));
    PetscCall(PetscOptionsHasName(NULL, NULL, names[i].option, &given));
    if (given && !names[i].value[0]) without_value = names[i].option;
    if (!strcmp(names[i].value, "-") && names[i].value != request->output) PetscCall(PetscStrncpy(names[i].value, "/dev/stdin", sizeof(Path)));
  }
  PetscCall(PetscOptionsInt("-m", "Points of the model problem along an axis", NULL, request->m, &request->m, NULL));
  PetscCall(PetscOptionsInt("-dim", "Dimension of the model problem", NULL, request->dim, &request->dim, NULL));
  PetscCall(PetscOptionsBool("-compare", "Rank this plugin's methods and PETSc's own", NULL, request->compare, &request->compare, NULL));
  PetscCall(PetscOptionsInt("-compare_direct_limit", "Most unknowns at which -compare tries factorisations; negative lets it decide", NULL,
                            request->direct_limit, &request->direct_limit, NULL));
  PetscCall(PetscOptionsReal("-compare_patience", "Stop a solver at this many times the best time so far; 0 for never", NULL, request->patience,
                             &request->patience, NULL));
  PetscCall(PetscOptionsReal("-progress", "Seconds between lines of progress; 0 for every step, negative for none", NULL, request->progress_interval,
                             &request->progress_interval, NULL));
  PetscOptionsEnd();
  PetscCheck(!without_value, comm, PETSC_ERR_USER_INPUT, "%s needs a name after it", without_value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc skips a word that follows no option, and a forgotten -b would then solve another system */
static PetscErrorCode RefuseStrayWords(MPI_Comm comm)
{
  int       count;
  char    **words;
  PetscBool is_option, follows_option = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PetscGetArgs(&count, &words));
  for (int i = 1; i < count; i++) {
    PetscCall(PetscOptionsValidKey(words[i], &is_option));
    PetscCheck(is_option || follows_option, comm, PETSC_ERR_USER_INPUT, "\"%s\" follows no option. Put -A, -W, -T, -b or -o before a file's name", words[i]);
    follows_option = is_option;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestCheck(MPI_Comm comm, const Request *request)
{
  const int sources = !!request->A[0] + (request->W[0] || request->T[0]) + !!request->problem[0];

  PetscFunctionBeginUser;
  PetscCall(RefuseStrayWords(comm));
  PetscCheck(sources > 0, comm, PETSC_ERR_USER_INPUT, "no system to solve. Give -A FILE, -W FILE -T FILE or -problem NAME; -help says more");
  PetscCheck(sources == 1, comm, PETSC_ERR_USER_INPUT, "more than one system. Give only one of -A FILE, -W FILE -T FILE and -problem NAME");
  PetscCheck(strcmp(request->output, "-") != 0, comm, PETSC_ERR_USER_INPUT, "standard output carries the report. Give -o a file or a named pipe");
  PetscCheck(!request->W[0] == !request->T[0], comm, PETSC_ERR_USER_INPUT, "-W and -T go together. Give both, or the whole matrix with -A");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestWarnOfUnusedOptions(MPI_Comm comm)
{
  static const char *const read_at_exit[] = {"log_",      "options_", "malloc_",         "memory_",   "objects_",
                                             "citations", "mpidump",  "get_total_flops", "x_virtual", "nox"};
  PetscInt                 count;
  char                   **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) {
    PetscBool pending = PETSC_FALSE;

    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(read_at_exit) && !pending; k++) PetscCall(PetscStrbeginswith(names[i], read_at_exit[k], &pending));
    if (!pending) PetscCall(PetscFPrintf(comm, PETSC_STDERR, "tscsp: warning: nothing used the option -%s. Is it misspelt?\n", names[i]));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
