#include "request.h"
#include "unused.h"

/* Each frequency takes a pass over the matrices and a line of the report */
#define MOST_FREQUENCIES 1000000

/* The options that count something are read as reals. PETSc's own reading refuses 1e3, and wraps a large number around. */
static PetscErrorCode TakeCount(MPI_Comm comm, const char option[], PetscReal value, int least, int most, PetscInt *count)
{
  const char *text;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, &text, &given));
  PetscCheck(!given || (text && text[0]), comm, PETSC_ERR_USER_INPUT, "%s needs a number after it", option);
  PetscCheck(value >= least && value <= most && value == floor(value), comm, PETSC_ERR_USER_INPUT, "%s is %s. Give a whole number from %d to %d", option, text,
             least, most);
  *count = (PetscInt)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
      {"-compare_history", "CSV file for the residuals of -compare -ksp_type richardson", request->history},
      {"-K", "File of the stiffness of a sweep of K + i omega C - omega^2 M", request->K},
      {"-C", "File of its damping or conductivity", request->C},
      {"-probe", "File of the vectors whose products with z are its response", request->probe},
      {"-M", "File of its mass", request->M},
  };
  static const char *const triangulars[] = {"refuse", "mirror", "keep", "Triangular", "TRIANGULAR_", NULL};
  const char              *without_value = NULL;
  PetscReal                m = 64, dim = 2, direct_limit = -1, frequencies = 200;
  PetscEnum                triangular = (PetscEnum)TRIANGULAR_REFUSE;
  PetscBool                sweeps, has_band;
  char                     ksp_type[32] = "";

  PetscFunctionBeginUser;
  *request = (Request){.time_factor = 10, .progress_interval = 2, .band_ends = 3};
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
    const PetscBool is_input = (PetscBool)(names[i].value != request->output && names[i].value != request->history);

    if (is_input && !strcmp(names[i].value, "-")) PetscCall(PetscStrncpy(names[i].value, "/dev/stdin", sizeof(Path)));
  }
  if (!sweeps) PetscCall(PetscOptionsReal("-m", "Points of the model problem along an axis", NULL, m, &m, NULL));
  PetscCall(PetscOptionsReal("-dim", "Dimension of the model problem", NULL, dim, &dim, NULL));
  PetscCall(PetscOptionsEnum("-triangular", "What to do with a file that holds one triangle only", NULL, triangulars, triangular, &triangular, NULL));
  PetscCall(PetscOptionsBool("-compare", "Rank this plugin's methods and PETSc's own; with -ksp_type richardson, compare the stationary methods", NULL,
                             request->compare, &request->compare, NULL));
  if (request->compare) PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_type", ksp_type, sizeof(ksp_type), NULL));
  request->stationary = (PetscBool)!strcmp(ksp_type, KSPRICHARDSON);
  if (request->stationary) request->time_factor = 0; /* the counts of the slow methods are part of the result */
  PetscCall(PetscOptionsReal("-compare_direct_limit", "Most unknowns at which -compare tries factorisations; negative lets it decide", NULL, direct_limit,
                             &direct_limit, NULL));
  PetscCall(PetscOptionsReal("-compare_patience", "Stop a solver at this many times the best time so far; 0 for never", NULL, request->time_factor,
                             &request->time_factor, NULL));
  PetscCall(PetscOptionsRealArray("-band", "The first and the last frequency of a sweep", NULL, request->band, &request->band_ends, &has_band));
  PetscCall(PetscOptionsReal("-frequencies", "How many it has", NULL, frequencies, &frequencies, NULL));
  PetscCall(PetscOptionsBool("-linear", "Space them evenly, and not on a logarithmic axis", NULL, request->linear, &request->linear, NULL));
  PetscCall(PetscOptionsBool("-hertz", "The band is in hertz, and not in radians a second", NULL, request->hertz, &request->hertz, NULL));
  PetscCall(PetscOptionsReal("-progress", "Seconds between lines of progress; 0 for every step, negative for none", NULL, request->progress_interval,
                             &request->progress_interval, NULL));
  PetscOptionsEnd();
  if (!has_band) request->band_ends = 0;
  PetscCheck(!without_value, comm, PETSC_ERR_USER_INPUT, "%s needs a name after it", without_value);
  request->triangular = (Triangular)triangular;
  if (!sweeps) PetscCall(TakeCount(comm, "-m", m, 1, INT_MAX, &request->m));
  PetscCall(TakeCount(comm, "-dim", dim, 1, 3, &request->dim));
  PetscCall(TakeCount(comm, "-compare_direct_limit", direct_limit, -INT_MAX, INT_MAX, &request->direct_limit));
  PetscCall(TakeCount(comm, "-frequencies", frequencies, 1, MOST_FREQUENCIES, &request->frequencies));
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
  PetscCheck(!request->compare, comm, PETSC_ERR_USER_INPUT, "-compare ranks the solvers on one matrix. Leave it out, or give that matrix with -A");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestCheck(MPI_Comm comm, const Request *request)
{
  const int sources = !!request->A[0] + (request->W[0] || request->T[0]) + !!request->problem[0] + !!request->K[0];

  PetscFunctionBeginUser;
  PetscCall(RefuseStrayWords(comm));
  /* A model reads options of its own */
  if (!request->problem[0]) PetscCall(RefuseUnusedOptions(comm, BEFORE_READING));
  if (request->K[0] || request->C[0] || request->probe[0] || request->band_ends) PetscCall(CheckSweep(comm, request));
  PetscCheck(sources > 0, comm, PETSC_ERR_USER_INPUT,
             "no system to solve. Give -A FILE, -W FILE -T FILE or -problem NAME, or -K FILE for a sweep; -help says more");
  PetscCheck(sources == 1, comm, PETSC_ERR_USER_INPUT, "more than one system. Give only one of -A FILE, -W FILE -T FILE, -problem NAME and -K FILE");
  PetscCheck(strcmp(request->output, "-") != 0, comm, PETSC_ERR_USER_INPUT, "standard output carries the report. Give -o a file or a named pipe");
  PetscCheck(strcmp(request->history, "-") != 0, comm, PETSC_ERR_USER_INPUT,
             "standard output carries the report. Give -compare_history a file or a named pipe");
  PetscCheck(!request->history[0] || request->stationary, comm, PETSC_ERR_USER_INPUT,
             "-compare_history is for the stationary methods. Give -compare -ksp_type richardson with it");
  PetscCheck(!request->W[0] == !request->T[0], comm, PETSC_ERR_USER_INPUT, "-W and -T go together. Give both, or the complex matrix with -A");
  PetscFunctionReturn(PETSC_SUCCESS);
}
