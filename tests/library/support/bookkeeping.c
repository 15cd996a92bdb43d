/*
  Twice in every solve MUMPS 5.5 works out how large a file with its state would be, by comparing some hundred names. Only a statistic
  comes of it, and on the matrices of these tests it takes longer than the solve. So the test programs define that routine as empty.
  The other suites run with MUMPS as it is.
*/
#include "harness.h"
#include <petscpkg_version.h>

#if defined(PETSC_HAVE_MUMPS)
  #if PETSC_PKG_MUMPS_VERSION_GE(5, 5, 0) && PETSC_PKG_MUMPS_VERSION_LT(5, 6, 0)
    #define SKIP_SIZES(name, symbol)                                                                                                                           \
      TSCSP_EXTERN void name(void *instance, int64_t *ofFile, int64_t *ofStructure) __asm__(symbol);                                                           \
      void              name(PETSC_UNUSED void *instance, int64_t *ofFile, int64_t *ofStructure)                                                               \
      {                                                                                                                                                        \
        *ofFile = *ofStructure = 0;                                                                                                                            \
      }

SKIP_SIZES(SkipRealSizes, "__dmumps_save_restore_MOD_dmumps_compute_memory_save")
SKIP_SIZES(SkipComplexSizes, "__zmumps_save_restore_MOD_zmumps_compute_memory_save")
  #endif
#endif
