/* What MUMPS's status INFOG(1) and its estimates mean. The numbers are from its users' guide. */
#ifndef TSCSP_FACTOR_STATUS_H
#define TSCSP_FACTOR_STATUS_H

#include "failure.h"

/* In its structure (-6), or numerically (-10) */
static inline PetscBool MumpsFindsSingular(PetscInt status)
{
  return (PetscBool)(status == -6 || status == -10);
}

/* A work array (-8, -9) or a message buffer (-17, -20) was too small, which a larger ICNTL(14) mends */
static inline PetscBool MumpsNeedsMoreWorkspace(PetscInt status)
{
  return (PetscBool)(status == -8 || status == -9 || status == -17 || status == -20);
}

/*
  CNTL(1) for such a retry, where MUMPS starts at 0.01. Mostly it has delayed many pivots that are small beside their rows, as in a circuit at a
  low frequency, and that takes many times as long as to accept them. The solves refine what is lost.
*/
static inline PetscReal MumpsPivotThreshold(int retry)
{
  return retry == 1 ? 1e-4 : 1e-6;
}

/* Too little workspace, or an allocation has failed (-5, -7, -13), or a work array of the solve is too small (-11, -12, -14, -15), or ICNTL(23) allows too little (-19) */
static inline PetscBool MumpsLacksMemory(PetscInt status)
{
  return (PetscBool)(MumpsNeedsMoreWorkspace(status) || status == -5 || status == -7 || (status >= -15 && status <= -11) || status == -19);
}

/* The item of INFOG that has the megabytes of the fullest rank after the analysis, by ICNTL(22) and ICNTL(35) */
static inline int MumpsIndexOfEstimate(PetscInt outOfCore, PetscInt lowRank)
{
  const PetscBool compressesFactors = (PetscBool)(lowRank == 1 || lowRank == 2);

  return compressesFactors ? (outOfCore ? 38 : 36) : (outOfCore ? 26 : 16);
}

/* Raises an error, with its cause and cure, for any failure but a singular matrix and a lack of memory. INFOG is the same on every rank. */
PetscErrorCode MumpsCheckStatus(PetscObject owner, PetscInt status, PetscInt detail);
/* MatFactorGetError() for a factor of PETSc's, whose own interface to MUMPS tells few of those numbers apart */
PetscErrorCode FactorGetError(PetscObject owner, Mat F, MatFactorError *error);

/* The share of their memory that block low-rank factors are taken to keep, ICNTL(38). MUMPS hopes for 0.6, and the models give 0.8 to 0.9. */
#define LOW_RANK_STORAGE 0.9

/* The right-hand sides of one pass through the factors, ICNTL(27). With its default of 32, a full block and the column for its error bound would take two. */
#define MUMPS_COLUMNS 64

#endif
