/* MUMPS in real arithmetic, for the subsystems. */
#include "subsolve/factor/factor.h"
#include "found/real_mumps.h"

#if !TSCSP_HAVE_REAL_MUMPS
const FactorPackage FactorMumps = {0};
#else
  #include <dmumps_c.h>

  #define PACKAGE     FactorMumps
  #define MUMPS_STRUC DMUMPS_STRUC_C
  #define MUMPS_ENTRY dmumps_c
  #define PARTS       1
  #define REAL        double
  #include "subsolve/factor/mumps.h"
#endif
