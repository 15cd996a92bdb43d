/* MUMPS in real arithmetic and single precision, for mixed.c. */
#include "subsolve/factor/factor.h"
#include "found/single_mumps.h"

#if !TSCSP_HAVE_SINGLE_MUMPS
const FactorPackage FactorSingleMumps = {0};
#else
  #include <smumps_c.h>

  #define PACKAGE     FactorSingleMumps
  #define MUMPS_STRUC SMUMPS_STRUC_C
  #define MUMPS_ENTRY smumps_c
  #define PARTS       1
  #define REAL        float
  #include "subsolve/factor/mumps.h"
#endif
