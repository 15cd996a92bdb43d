/* Registration, for a program that links the library and for one that loads it. */
#include <tscsp.h>
#include "events.h"
#include "ksp/lifecycle.h"
#include "ksp/ownpc.h"
#include "pc/lifecycle.h"
#include "subsolve/factor/factor.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/pairams/pairams.h"

static PetscBool initialized;

static PetscErrorCode TSCSPFinalizePackage(void)
{
  initialized = PETSC_FALSE;
  return PETSC_SUCCESS;
}

/*
  PETSc loads any library without a look at it. Until we know that the running PETSc is ours, its macros, its error
  handling and its communicators are off limits, since they may have other types than in our headers.
*/
static PetscErrorCode CheckRunningPetsc(void)
{
  static const char *const rankVariables[] = {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"};
  char                     running[128]    = "", *number, *end;
  const char              *difference      = NULL;
  PetscDataType            scalar          = PETSC_SCALAR;
  size_t                   indexSize       = sizeof(PetscInt);
  union {
    PetscBool flag;
    int64_t   room;
  } found = {.room = 0};

  (void)PetscGetVersion(running, sizeof(running));
  number = strpbrk(running, "0123456789");
  if (PETSC_VERSION_RELEASE && number && (strtol(number, &end, 10) != PETSC_VERSION_MAJOR || strtol(end + 1, NULL, 10) != PETSC_VERSION_MINOR))
    difference = "is of another version";
  else {
    (void)PetscDataTypeFromString("scalar", &scalar, &found.flag);
    (void)PetscDataTypeGetSize(PETSC_INT, &indexSize);
    if (scalar != PETSC_SCALAR) difference = PetscDefined(USE_COMPLEX) ? "has another scalar type, real" : "has another scalar type, complex";
    else if (indexSize != sizeof(PetscInt)) difference = "has another index size";
    else if (PETSC_COMM_WORLD == MPI_COMM_NULL)
      difference = "is another build, of another scalar type, index size or version (or PetscInitialize() has not been called)";
  }
  if (!difference) return PETSC_SUCCESS;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rankVariables); k++) {
    const char *rank = getenv(rankVariables[k]);

    if (rank && strcmp(rank, "0") != 0) return PETSC_ERR_ARG_INCOMP;
  }
  (void)fprintf(
      stderr,
      "tscsp: this plugin was built for PETSc %d.%d with %s scalars and %d-bit indices, but the program's PETSc %s. Build the plugin again with that PETSc's PETSC_DIR and PETSC_ARCH.\n",
      PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PetscDefined(USE_COMPLEX) ? "complex" : "real", (int)(8 * sizeof(PetscInt)), difference);
  return PETSC_ERR_ARG_INCOMP;
}

static PetscErrorCode RegisterAll(void)
{
  PetscFunctionBegin;
  PetscCall(PCSplittingRegisterAll());
  PetscCall(PCRegister(PCPAIRAMG, PCCreate_PairAMG));
  PetscCall(PCRegister(PCPAIRAMS, PCCreate_PairAMS));
  PetscCall(FactorRegisterAll());
  PetscCall(KSPRegister(KSPTSCSP, KSPCreate_TSCSP));
  PetscCall(OwnPCGuardDefault());
  PetscCall(EventsRegister());
  PetscCall(PetscRegisterFinalize(TSCSPFinalizePackage));
  initialized = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSCSPInitializePackage - Registers the preconditioners and the solver of this library with PETSc

  Not Collective

  Level: beginner

  Note:
  A program that links the library calls this after `PetscInitialize()`. One that loads it with `-dll_append` need not.

.seealso: `PCTSCSP`, `KSPTSCSP`
@*/
PetscErrorCode TSCSPInitializePackage(void)
{
  const PetscErrorCode error = initialized ? PETSC_SUCCESS : CheckRunningPetsc();

  return error || initialized ? error : RegisterAll();
}

/*@C
  TSCSPGetVersionNumber - Gets the version of the library that is running

  Not Collective

  Output Parameters:
+ major    - the major version, or `NULL`
. minor    - the minor version, or `NULL`
- subminor - the patch level, or `NULL`

  Level: intermediate

.seealso: `PetscGetVersionNumber()`
@*/
PetscErrorCode TSCSPGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor)
{
  if (major) *major = TSCSP_VERSION_MAJOR;
  if (minor) *minor = TSCSP_VERSION_MINOR;
  if (subminor) *subminor = TSCSP_VERSION_SUBMINOR;
  return PETSC_SUCCESS;
}

/* PETSc derives this name from that of the file, libtscsp.so */
TSCSP_EXTERN PetscErrorCode PetscDLLibraryRegister_tscsp(void);
PetscErrorCode              PetscDLLibraryRegister_tscsp(void)
{
  return TSCSPInitializePackage();
}
