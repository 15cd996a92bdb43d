#include <tscsp.h>
#include "optional.h"
#include "failure.h"
#include "found/cholmod.h"
#include "found/complex_mumps.h"
#include "found/hypre.h"
#include "found/real_mumps.h"
#include "found/single_mumps.h"

#define VERSION  PetscStringize(TSCSP_VERSION_MAJOR) "." PetscStringize(TSCSP_VERSION_MINOR) "." PetscStringize(TSCSP_VERSION_SUBMINOR)
#define OF_PETSC PetscStringize(PETSC_VERSION_MAJOR) "." PetscStringize(PETSC_VERSION_MINOR)
#if defined(PETSC_USE_COMPLEX)
  #define SCALARS "complex"
#else
  #define SCALARS "real"
#endif
#if defined(PETSC_USE_64BIT_INDICES)
  #define INDICES "64-bit"
#else
  #define INDICES "32-bit"
#endif

static struct {
  const char *status;
  int         isToBeTold;
} parts[] = {[OPTIONAL_HYPRE]         = {TSCSP_STATUS_HYPRE, !TSCSP_HAVE_HYPRE},
             [OPTIONAL_REAL_MUMPS]    = {TSCSP_STATUS_REAL_MUMPS, !TSCSP_HAVE_REAL_MUMPS},
             [OPTIONAL_COMPLEX_MUMPS] = {TSCSP_STATUS_COMPLEX_MUMPS, !TSCSP_HAVE_COMPLEX_MUMPS},
             [OPTIONAL_SINGLE_MUMPS]  = {TSCSP_STATUS_SINGLE_MUMPS, !TSCSP_HAVE_SINGLE_MUMPS}};

PetscErrorCode TellIfMissing(PC pc, OptionalPart part)
{
  PetscFunctionBegin;
  if (parts[part].isToBeTold) PetscCall(TellUser(pc, "the plugin was built %s", parts[part].status));
  parts[part].isToBeTold = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSCSPGetConfiguration - Gets what the running library was built for, and with which packages

  Not Collective

  Output Parameter:
. configuration - a line with the versions and the scalar type, and one for each optional package: its version, or what is lost without it and how to get it

  Level: intermediate

  Note:
  It may be called before `PetscInitialize()`. The library owns the text.

  Fortran Note:
  The text is copied into a character variable, and cut off at its length.

.seealso: `TSCSPGetVersionNumber()`, `PetscGetConfiguration()`
@*/
PetscErrorCode TSCSPGetConfiguration(const char *configuration[])
{
  *configuration = "tscsp " VERSION " for PETSc " OF_PETSC ", " SCALARS " scalars, " INDICES " indices\n"
                   "  " TSCSP_STATUS_HYPRE "\n"
                   "  " TSCSP_STATUS_REAL_MUMPS "\n"
                   "  " TSCSP_STATUS_COMPLEX_MUMPS "\n"
                   "  " TSCSP_STATUS_SINGLE_MUMPS "\n"
                   "  " TSCSP_STATUS_CHOLMOD "\n";
  return PETSC_SUCCESS;
}
