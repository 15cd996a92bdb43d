/* The plugin's rows in -log_view. */
#ifndef TSCSP_EVENTS_H
#define TSCSP_EVENTS_H

#include "compat.h"

extern PetscLogEvent Splitting_Recognise, Splitting_Mult, Splitting_SubSetUp, Splitting_SubSolve, Splitting_Estimate, Splitting_Probe, Splitting_Project,
    Splitting_Learn, Splitting_Price, Splitting_Recover;
extern PetscLogEvent PairAMG_SetUp, PairAMG_Cycle, PairAMS_SetUp, PairAMS_Cycle;

PetscErrorCode EventsRegister(void);

#endif
