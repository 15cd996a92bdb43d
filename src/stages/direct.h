/* What the direct solvers share. */
#ifndef TSCSP_STAGES_DIRECT_H
#define TSCSP_STAGES_DIRECT_H

#include "stages/stage.h"

/* The factorisations read their options under its prefix, -splitting_ */
static inline PetscObject DirectOwner(const Task *task)
{
  return (PetscObject)task->choices->nested->ksp;
}

typedef enum {
  FACTORS_SOUND, /* if the matrix is not singular */
  FACTORS_NOT_FINITE,
  FACTORS_OF_OTHER_MATRIX /* it is only nearly symmetric, and so ill-conditioned that the rest matters */
} FactorFlaw;

#define NO_MODE_LOST 1e-6 /* as the error of a solve for noise, of which one mode has the share 1 / sqrt(n) */

/* Of a solve with a known answer */
typedef struct {
  FactorFlaw flaw;
  PetscReal  error;
} FactorTest;

/* Gives a solver its operations, and zeroed data of this size unless it has those of earlier values */
PetscErrorCode DirectCreate(Solver *solver, size_t size, PetscErrorCode (*describe)(const Solver *, char[], size_t), PetscErrorCode (*destroy)(Solver *));
/* Gives a solver with new factors its operators and its first traits */
PetscErrorCode DirectSetUp(Solver *solver, Core core, PetscBool isShifted, Price price);
/* One solve with a known answer shows whether A is singular. */
PetscErrorCode DirectTestFactors(Solver *solver, Mat A, FactorTest *test);
/* For the end of a description */
const char *DirectDescribeRank(const Solver *solver);
/* Of ldlt.c, for a stage that is about to factor. It tells the user if the build lacks the MUMPS that would have done so. */
PetscErrorCode LDLTTellIfMissing(const Task *task);
/* Likewise of single.c, if factors in single precision would have been cheaper */
PetscErrorCode SingleTellIfMissing(const Task *task);

/* Whether nothing is known to need more digits than such factors have */
PetscBool SinglePrecisionIsPromising(const Task *task);
#define TOO_FEW_DIGITS "gives too few digits"

static inline FactorKind LdltKind(const Task *task)
{
  const PetscReal parts = task->size.isReal ? 1 : 2;

  return (FactorKind){.flops = parts * parts, .storage = parts, .reads = 2 * parts, .byMumps = PETSC_TRUE};
}

/* Timed beside LDL^T by MUMPS: its LU has twice the operations, but runs them faster */
#define LU_TIME 1.2

/* An entry is one real number, a complex one, or a real 2 x 2 block */
static inline FactorKind LuKind(const Task *task, PetscBool byMumps)
{
  const PetscReal reals = PetscDefined(USE_COMPLEX) ? 2 : PairingHasParts(task->problem->normal.pairing) ? 4 : 1;

  return (FactorKind){.flops = LU_TIME * (reals > 1 ? 2 * reals : 1), .storage = 2 * reals, .reads = 2 + reals, .byMumps = byMumps, .isOfOperator = PETSC_TRUE};
}

/*
  MUMPS's own estimate decides whether its factors fit, when the stage is built. The forecast spares that only once a stage has not fitted,
  and not even then if options of the user's may put the factors out of core or compress them.
*/
static inline void DirectLeaveMemoryToMumps(const Task *task, Price *price)
{
  const PetscBool forecastDecides = (PetscBool)(task->facts.lacksMemory && !task->choices->nested->hasMumpsOptions);

  if (!forecastDecides) price->bytes = PetscMin(price->bytes, BytesOfAnalysis(&task->size));
}

#endif
