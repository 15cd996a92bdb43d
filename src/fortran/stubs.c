/* The public functions for Fortran, in the form of PETSc's own stubs: an object arrives as the address of its handle. tscsp.F90 declares them. */
#include <tscsp.h>
#include "compat.h"

/* Fortran's null objects are small negative handles, or zero */
#define OBJECT(type, handle) ((intptr_t) * (handle) >= -3 && (intptr_t) * (handle) <= 0 ? (type)NULL : *(handle))

/* Some compilers store true as -1 */
#define BOOL(flag) (*(flag) ? PETSC_TRUE : PETSC_FALSE)

#define STUB(name, call, ...)                                                                                                                                  \
  TSCSP_EXTERN void name##_(__VA_ARGS__, PetscErrorCode *ierr);                                                                                                \
  void              name##_(__VA_ARGS__, PetscErrorCode *ierr)                                                                                                 \
  {                                                                                                                                                            \
    *ierr = call;                                                                                                                                              \
  }

TSCSP_EXTERN void tscspinitializepackage_(PetscErrorCode *ierr);
void              tscspinitializepackage_(PetscErrorCode *ierr)
{
  *ierr = TSCSPInitializePackage();
}

STUB(pcsplittingsetalpha, PCSplittingSetAlpha(*pc, *alpha), PC *pc, const PetscReal *alpha)
STUB(pcsplittinggetalpha, PCSplittingGetAlpha(*pc, alpha), PC *pc, PetscReal *alpha)
STUB(pcsplittingsetomega, PCSplittingSetOmega(*pc, *omega), PC *pc, const PetscReal *omega)
STUB(pcsplittinggetomega, PCSplittingGetOmega(*pc, omega), PC *pc, PetscReal *omega)
STUB(pcsplittingsetis, PCSplittingSetIS(*pc, OBJECT(IS, real), OBJECT(IS, imaginary)), PC *pc, IS *real, IS *imaginary)
STUB(pcsplittingsetmatrices, PCSplittingSetMatrices(*pc, OBJECT(Mat, W), OBJECT(Mat, T)), PC *pc, Mat *W, Mat *T)
STUB(pcsplittingsetv, PCSplittingSetV(*pc, OBJECT(Mat, V)), PC *pc, Mat *V)
STUB(pcsplittingsetsubsystemmatrix, PCSplittingSetSubsystemMatrix(*pc, OBJECT(Mat, H)), PC *pc, Mat *H)
STUB(pcsplittingsetdiscretegradient, PCSplittingSetDiscreteGradient(*pc, OBJECT(Mat, G)), PC *pc, Mat *G)
STUB(pcsplittingsetinterpolation, PCSplittingSetInterpolation(*pc, OBJECT(Mat, Pi)), PC *pc, Mat *Pi)
STUB(pcsplittingsetedges, PCSplittingSetEdges(*pc, OBJECT(IS, edges)), PC *pc, IS *edges)
STUB(pcsplittinggetrecoveredgradient, PCSplittingGetRecoveredGradient(*pc, G, Pi), PC *pc, Mat *G, Mat *Pi)
STUB(pcsplittingshareanalysis, PCSplittingShareAnalysis(*pc, *source), PC *pc, PC *source)
STUB(pcsplittingseteliminatemultipliers, PCSplittingSetEliminateMultipliers(*pc, BOOL(flag)), PC *pc, const PetscBool *flag)
STUB(pcsplittingsetstage, PCSplittingSetStage(*pc, *stage), PC *pc, const PCSplittingStage *stage)
STUB(pcsplittingsetfactorlimit, PCSplittingSetFactorLimit(*pc, *limit), PC *pc, const PetscInt *limit)
STUB(pcsplittingsetmemorybudget, PCSplittingSetMemoryBudget(*pc, *megabytes), PC *pc, const PetscReal *megabytes)
STUB(pcsplittingsetfallback, PCSplittingSetFallback(*pc, BOOL(flag)), PC *pc, const PetscBool *flag)
STUB(pcsplittingsettrueresidual, PCSplittingSetTrueResidual(*pc, BOOL(flag)), PC *pc, const PetscBool *flag)
STUB(pcsplittingseterrorprobe, PCSplittingSetErrorProbe(*pc, BOOL(flag)), PC *pc, const PetscBool *flag)
STUB(pcsplittingsetcomponentwise, PCSplittingSetComponentwise(*pc, BOOL(flag)), PC *pc, const PetscBool *flag)
STUB(pcsplittinggeterrorestimate, PCSplittingGetErrorEstimate(*pc, error), PC *pc, PetscReal *error)
STUB(pcsplittingsetapplyonce, PCSplittingSetApplyOnce(*pc, BOOL(flag)), PC *pc, const PetscBool *flag)
STUB(pcsplittingsetreuse, PCSplittingSetReuse(*pc, BOOL(flag)), PC *pc, const PetscBool *flag)
STUB(pcsplittingsetreusevectors, PCSplittingSetReuseVectors(*pc, *count), PC *pc, const PetscInt *count)
STUB(pcsplittinggetreusevectors, PCSplittingGetReuseVectors(*pc, limit, count), PC *pc, PetscInt *limit, PetscInt *count)
STUB(pcsplittinggetsubksp, PCSplittingGetSubKSP(*pc, *index, ksp), PC *pc, const PetscInt *index, KSP *ksp)
STUB(pcsplittinggetsubsystemcount, PCSplittingGetSubsystemCount(*pc, count), PC *pc, PetscInt *count)
STUB(pcsplittinggetsetupcount, PCSplittingGetSetUpCount(*pc, count), PC *pc, PetscInt *count)
STUB(pcsplittingsetlayout, PCSplittingSetLayout(*pc, *layout), PC *pc, const PCSplittingLayout *layout)
STUB(pcsplittinggetlayout, PCSplittingGetLayout(*pc, layout), PC *pc, PCSplittingLayout *layout)
STUB(pcsplittingsetform, PCSplittingSetForm(*pc, *form), PC *pc, const PCSplittingForm *form)
STUB(pcsplittinggetform, PCSplittingGetForm(*pc, form), PC *pc, PCSplittingForm *form)
STUB(pcsplittinggetfallback, PCSplittingGetFallback(*pc, flag), PC *pc, PetscBool *flag)
STUB(pcsplittinggetreuse, PCSplittingGetReuse(*pc, flag), PC *pc, PetscBool *flag)
STUB(pcpairamgsetpairings, PCPairAMGSetPairings(*pc, *pairings), PC *pc, const PetscInt *pairings)
STUB(pcpairamgsetsweeps, PCPairAMGSetSweeps(*pc, *sweeps), PC *pc, const PetscInt *sweeps)
STUB(pcpairamgsetaggressivelevels, PCPairAMGSetAggressiveLevels(*pc, *levels), PC *pc, const PetscInt *levels)
STUB(pcpairamgsetthreshold, PCPairAMGSetThreshold(*pc, *threshold), PC *pc, const PetscReal *threshold)
STUB(pcpairamgsetinterpolationsize, PCPairAMGSetInterpolationSize(*pc, *entries), PC *pc, const PetscInt *entries)
STUB(ksptscspsetacceleration, KSPTSCSPSetAcceleration(*ksp, *acceleration), KSP *ksp, const KSPTSCSPAcceleration *acceleration)
STUB(ksptscspgetacceleration, KSPTSCSPGetAcceleration(*ksp, acceleration), KSP *ksp, KSPTSCSPAcceleration *acceleration)
STUB(tscspgetversionnumber, TSCSPGetVersionNumber(major, minor, subminor), PetscInt *major, PetscInt *minor, PetscInt *subminor)
STUB(tscspchecksolution, TSCSPCheckSolution(*ksp, BOOL(transpose), *b, *x, reason, residual), KSP *ksp, const PetscBool *transpose, Vec *b, Vec *x,
     KSPConvergedReason *reason, PetscReal *residual)
STUB(tscspestimatespectrum, TSCSPEstimateSpectrum(*ksp, lowest, highest, rate), KSP *ksp, PetscReal *lowest, PetscReal *highest, PetscReal *rate)

/* The compiler adds the length of a string to the arguments. The string is filled with blanks, and has no terminator. */
static void CopyToFortran(const char text[], char string[], size_t length)
{
  for (size_t k = 0; k < length; k++) {
    if (*text) string[k] = *text++;
    else string[k] = ' ';
  }
}

TSCSP_EXTERN void pcsplittinggetdescription_(PC *pc, char description[], PetscErrorCode *ierr, size_t length);
void              pcsplittinggetdescription_(PC *pc, char description[], PetscErrorCode *ierr, size_t length)
{
  const char *text = "";

  *ierr = PCSplittingGetDescription(*pc, &text);
  CopyToFortran(text, description, length);
}

TSCSP_EXTERN void tscspgetconfiguration_(char configuration[], PetscErrorCode *ierr, size_t length);
void              tscspgetconfiguration_(char configuration[], PetscErrorCode *ierr, size_t length)
{
  const char *text = "";

  *ierr = TSCSPGetConfiguration(&text);
  CopyToFortran(text, configuration, length);
}
