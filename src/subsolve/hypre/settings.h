/* The settings of BoomerAMG and AMS, under the option names of PETSc's PCHYPRE. */
#ifndef TSCSP_HYPRE_SETTINGS_H
#define TSCSP_HYPRE_SETTINGS_H

#include "subsolve/hypre/parcsr.h"

#if TSCSP_HAVE_HYPRE
typedef struct {
  PetscInt  cycleType, maxLevels, maxIterations, interpolationSize, aggressiveLevels, aggressivePaths, functions, nodal;
  PetscInt  coarsening, measure, interpolation, maxCoarse, minCoarse, sweeps[3], relaxation[3], printLevel;
  PetscReal tolerance, truncation, threshold, maxRowSum, weight, outerWeight;
  PetscBool naturalOrder;
} BoomerSettings;

typedef struct {
  PetscInt  printLevel, maxIterations, cycleType, relaxation, sweeps, amg[2][5];
  PetscReal tolerance, weight, omega, threshold[2];
} AMSSettings;

extern const BoomerSettings BoomerDefaults;
extern const AMSSettings    AMSDefaults;

PetscErrorCode BoomerSettingsFromOptions(BoomerSettings *settings, OptionItems PetscOptionsObject);
PetscErrorCode AMSSettingsFromOptions(AMSSettings *settings, OptionItems PetscOptionsObject);
PetscErrorCode BoomerSettingsView(const BoomerSettings *settings, PetscViewer viewer);
PetscErrorCode AMSSettingsView(const AMSSettings *settings, PetscViewer viewer);
void           BoomerSettingsApply(const BoomerSettings *settings, PetscInt blockSize, HYPRE_Solver solver);
void           AMSSettingsApply(const AMSSettings *settings, HYPRE_Solver solver);
#endif

#endif
