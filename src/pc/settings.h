/* The settings of the user's KSP that we change for one solve, where the user has left them open, and put back. */
#ifndef TSCSP_PC_SETTINGS_H
#define TSCSP_PC_SETTINGS_H

#include "control/splitting.h"

typedef struct {
  PCSide      side;
  KSPNormType norm;
  PetscBool   normIsOpen;          /* the user has set neither */
  PetscBool   mayTurn;             /* and the method has both sides */
  PetscBool   lengthened, refined; /* GMRES's restart, and its orthogonalisation */
} Settings;

/* Saves them, and if wanted suits them to the splitting */
PetscErrorCode SettingsBorrow(const Splitting *s, KSP ksp, PetscBool wanted, Settings *saved);
/* From the left the method minimises M^-1 r, and from the right r */
void           SettingsTurn(KSP ksp, PCSide side);
PetscErrorCode SettingsReturn(KSP ksp, const Settings *saved);

#endif
