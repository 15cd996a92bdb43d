#include "command.h"

PetscErrorCode RequestFromOptions(MPI_Comm comm, Request *request)
{
  const struct {
    const char *option, *meaning;
    char       *value;
  } names[] = {
      {"-A", "File of the matrix", request->A},
      {"-W", "File of its real part", request->W},
      {"-T", "File of its imaginary part", request->T},
      {"-problem", "Model problem: example1 to example4, eddy or helmholtz", request->problem},
      {"-b", "File of the right-hand sides", request->b},
      {"-o", "File for the solution, or for the response of a sweep", request->output},
      {"-K", "File of the stiffness of a sweep of K + i omega C - omega^2 M", request->K},
      {"-C", "File of its damping or conductivity", request->C},
      {"-probe", "File of the vectors whose products with z are its response", request->probe},
      {"-M", "File of its mass", request->M},
  };
  const char *without_value = NULL;
  PetscBool   sweeps, has_band;

  PetscFunctionBeginUser;
  *request = (Request){.m = 64, .dim = 2, .direct_limit = -1, .patience = 10, .progress_interval = 2, .band_ends = 3, .frequencies = 200};
  /* PETSc ignores the case of an option, so -M and -m are one. It is the mass in a sweep, and else the size of a model. */
  PetscCall(PetscOptionsHasName(NULL, NULL, "-K", &sweeps));
  if (!sweeps) PetscCall(PetscOptionsHasName(NULL, NULL, "-band", &sweeps));
  PetscOptionsBegin(comm, NULL, "Options of the tscsp command", NULL);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(names); i++) {
    PetscBool given;

    if (names[i].value == request->M && !sweeps) continue;
    PetscCall(PetscOptionsString(names[i].option, names[i].meaning, NULL, "", names[i].value, sizeof(Path), NULL));
    PetscCall(PetscOptionsHasName(NULL, NULL, names[i].option, &given));
    if (given && !names[i].value[0]) without_value = names[i].option;
    if (!strcmp(names[i].value, "-") && names[i].value != request->output) PetscCall(PetscStrncpy(names[i].value, "/dev/stdin", sizeof(Path)));
  }
  if (!sweeps) PetscCall(PetscOptionsInt("-m", "Points of the model problem along an axis", NULL, request->m, &request->m, NULL));
  PetscCall(PetscOptionsInt("-dim", "Dimension of the model problem", NULL, request->dim, &request->dim, NULL));
  PetscCall(PetscOptionsBool("-compare", "Rank this plugin's methods and PETSc's own", NULL, request->compare, &request->compare, NULL));
  PetscCall(PetscOptionsInt("-compare_direct_limit", "Most unknowns at which -compare tries factorisations; negative lets it decide", NULL,
                            request->direct_limit, &request->direct_limit, NULL));
  PetscCall(PetscOptionsReal("-compare_patience", "Stop a solver at this many times the best time so far; 0 for never", NULL, request->patience,
                             &request->patience, NULL));
  PetscCall(PetscOptionsRealArray("-band", "The first and the last frequency of a sweep", NULL, request->band, &request->band_ends, &has_band));
  PetscCall(PetscOptionsInt("-frequencies", "How many it has", NULL, request->frequencies, &request->frequencies, NULL));
  PetscCall(PetscOptionsBool("-linear", "Space them evenly, and not on a logarithmic axis", NULL, request->linear, &request->linear, NULL));
  PetscCall(PetscOptionsBool("-hertz", "The band is in hertz, and not in radians a second", NULL, request->hertz, &request->hertz, NULL));
  PetscCall(PetscOptionsReal("-progress", "Seconds between lines of progress; 0 for every step, negative for none", NULL, request->progress_interval,
                             &request->progress_interval, NULL));
  PetscOptionsEnd();
  if (!has_band) request->band_ends = 0;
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

static PetscErrorCode CheckSweep(MPI_Comm comm, const Request *request)
{
  const PetscReal lowest = PetscMin(request->band[0], request->band[1]), highest = PetscMax(request->band[0], request->band[1]);
  const PetscReal limit = 1e150; /* its square is finite */

  PetscFunctionBeginUser;
  PetscCheck(request->K[0], comm, PETSC_ERR_USER_INPUT, "-C, -M, -band and -probe belong to a sweep of K + i omega C - omega^2 M. Give -K FILE with them");
  PetscCheck(request->C[0] || request->M[0], comm, PETSC_ERR_USER_INPUT,
             "K alone does not depend on the frequency. Give -C FILE, -M FILE or both, or solve with -A");
  PetscCheck(request->b[0], comm, PETSC_ERR_USER_INPUT, "a sweep needs a source. Give it with -b FILE");
  PetscCheck(request->band_ends == 2, comm, PETSC_ERR_USER_INPUT, "a sweep needs its first and its last frequency. Give them as in -band 10,1e4");
  PetscCheck(lowest >= 0 && highest < limit && !isnan(request->band[0] + request->band[1]), comm, PETSC_ERR_USER_INPUT,
             "a frequency of -band is negative, or not a finite number. Give them as in -band 10,1e4");
  PetscCheck(lowest > 0 || request->linear, comm, PETSC_ERR_USER_INPUT, "a logarithmic axis has no zero. Give -linear, or a -band above zero");
  PetscCheck(request->frequencies > 0, comm, PETSC_ERR_USER_INPUT, "-frequencies is %" PetscInt_FMT ". Give at least 1", request->frequencies);
  PetscCheck(!request->compare, comm, PETSC_ERR_USER_INPUT, "-compare ranks the solvers on one matrix. Leave it out, or give that matrix with -A");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestCheck(MPI_Comm comm, const Request *request)
{
  const int sources = !!request->A[0] + (request->W[0] || request->T[0]) + !!request->problem[0] + !!request->K[0];

  PetscFunctionBeginUser;
  PetscCall(RefuseStrayWords(comm));
  if (request->K[0] || request->C[0] || request->probe[0] || request->band_ends) PetscCall(CheckSweep(comm, request));
  PetscCheck(sources > 0, comm, PETSC_ERR_USER_INPUT,
             "no system to solve. Give -A FILE, -W FILE -T FILE or -problem NAME, or -K FILE for a sweep; -help says more");
  PetscCheck(sources == 1, comm, PETSC_ERR_USER_INPUT, "more than one system. Give only one of -A FILE, -W FILE -T FILE, -problem NAME and -K FILE");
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
