/* MUMPS in complex arithmetic, for W + iT itself. A real PETSc has no way to it. */
#include "subsolve/factor/factor.h"
#include "found/complex_mumps.h"

#if !TSCSP_HAVE_COMPLEX_MUMPS
const FactorPackage FactorComplexMumps = {0};
#else
  #include <zmumps_c.h>

  #define PACKAGE     FactorComplexMumps
  #define MUMPS_STRUC ZMUMPS_STRUC_C
  #define MUMPS_ENTRY zmumps_c
  #define PARTS       2
  #define REAL        double
  #include "subsolve/factor/mumps.h"
#endif
