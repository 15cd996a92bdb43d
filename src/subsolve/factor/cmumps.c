/* MUMPS in complex arithmetic and single precision, for mixed.c. */
#include "subsolve/factor/factor.h"
#include "found/single_mumps.h"

#if !TSCSP_HAVE_SINGLE_MUMPS
const FactorPackage FactorSingleComplexMumps = {0};
#else
  #include <cmumps_c.h>

  #define PACKAGE     FactorSingleComplexMumps
  #define MUMPS_STRUC CMUMPS_STRUC_C
  #define MUMPS_ENTRY cmumps_c
  #define PARTS       2
  #define REAL        float
  #include "subsolve/factor/mumps.h"
#endif
