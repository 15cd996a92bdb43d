#include "events.h"

PetscLogEvent Splitting_Recognise, Splitting_Mult, Splitting_SubSetUp, Splitting_SubSolve, Splitting_Estimate, Splitting_Probe, Splitting_Project,
    Splitting_Learn, Splitting_Price, Splitting_Recover;
PetscLogEvent PairAMG_SetUp, PairAMG_Cycle, PairAMS_SetUp, PairAMS_Cycle;

PetscErrorCode EventsRegister(void)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventRegister("SplitRecognise", PC_CLASSID, &Splitting_Recognise));
  PetscCall(PetscLogEventRegister("SplitRecover", PC_CLASSID, &Splitting_Recover));
  PetscCall(PetscLogEventRegister("SplitEstimate", PC_CLASSID, &Splitting_Estimate));
  PetscCall(PetscLogEventRegister("SplitSubSetUp", PC_CLASSID, &Splitting_SubSetUp));
  PetscCall(PetscLogEventRegister("SplitSubSolve", PC_CLASSID, &Splitting_SubSolve));
  PetscCall(PetscLogEventRegister("SplitMult", PC_CLASSID, &Splitting_Mult));
  PetscCall(PetscLogEventRegister("SplitProbe", PC_CLASSID, &Splitting_Probe));
  PetscCall(PetscLogEventRegister("SplitPrice", PC_CLASSID, &Splitting_Price));
  PetscCall(PetscLogEventRegister("SplitProject", PC_CLASSID, &Splitting_Project));
  PetscCall(PetscLogEventRegister("SplitLearn", PC_CLASSID, &Splitting_Learn));
  PetscCall(PetscLogEventRegister("PairAMGSetUp", PC_CLASSID, &PairAMG_SetUp));
  PetscCall(PetscLogEventRegister("PairAMGCycle", PC_CLASSID, &PairAMG_Cycle));
  PetscCall(PetscLogEventRegister("PairAMSSetUp", PC_CLASSID, &PairAMS_SetUp));
  PetscCall(PetscLogEventRegister("PairAMSCycle", PC_CLASSID, &PairAMS_Cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
