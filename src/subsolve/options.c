#include "subsolve/options.h"
#include "given.h"
#include "subsolve/hypre/pchypre.h"

#define PREFIX_LENGTH 256

static PetscErrorCode GetPrefixes(const Subsolve *sub, char prefixes[2][PREFIX_LENGTH])
{
  const char *parent;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptionsPrefix(sub->parent, &parent));
  if (!parent) parent = "";
  PetscCall(PetscSNPrintf(prefixes[0], PREFIX_LENGTH, "%ssplitting_", parent));
  PetscCall(PetscSNPrintf(prefixes[1], PREFIX_LENGTH, "%ssplitting_%d_", parent, sub->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsPrefixUsed(const Subsolve *sub, const char prefix[], PetscBool *used)
{
  char        *all, start[PREFIX_LENGTH + 1];
  PetscOptions database;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(start, sizeof(start), "-%s", prefix));
  PetscCall(PetscObjectGetOptions(sub->parent, &database));
  PetscCall(PetscOptionsGetAll(database, &all));
  *used = (PetscBool)(strstr(all, start) != NULL);
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveHasOptions(const Subsolve *sub, const char start[], PetscBool *has)
{
  char prefixes[2][PREFIX_LENGTH];

  PetscFunctionBegin;
  PetscCall(GetPrefixes(sub, prefixes));
  *has = PETSC_FALSE;
  for (int k = 0; k < 2 && !*has; k++) {
    PetscCall(PetscStrlcat(prefixes[k], start, PREFIX_LENGTH));
    PetscCall(IsPrefixUsed(sub, prefixes[k], has));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP keeps the last prefix that has options, and the solvers below it read that one when they are set up. */
static PetscErrorCode ReadOptions(Subsolve *sub, PetscBool pcOnly)
{
  char           prefixes[2][PREFIX_LENGTH];
  PetscBool      specific = PETSC_FALSE, named;
  PetscErrorCode error;
  PCType         type;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(GetPrefixes(sub, prefixes));
  PetscCall(IsPrefixUsed(sub, prefixes[1], &specific));
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(OptionsInherit(sub->parent, (PetscObject)sub->ksp));
  PetscCall(OptionsInherit(sub->parent, (PetscObject)pc));
  for (int k = 0; k <= (specific ? 1 : 0); k++) {
    PetscCall(KSPSetOptionsPrefix(sub->ksp, prefixes[k]));
    PetscCall(OptionIsGiven((PetscObject)sub->ksp, "-pc_type", &named));
    PetscCall(PCGetType(pc, &type));
    /* A PC without a type is left without, for us to choose one */
    PetscCall(KSPSetSkipPCSetFromOptions(sub->ksp, (PetscBool)(!named && !type)));
    PetscCall(PairedHypreOffer(pc));
    error = pcOnly ? PCSetFromOptions(pc) : KSPSetFromOptions(sub->ksp);
    PetscCall(PairedHypreWithdraw());
    PetscCall(error);
    if (named) {
      sub->chosenType    = NULL;
      sub->chosenPackage = NULL;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveSetFromOptions(Subsolve *sub)
{
  const Subsolve before = *sub;
  PetscBool      same   = PETSC_FALSE;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(ReadOptions(sub, PETSC_FALSE));
  sub->hasReadOptions = PETSC_TRUE;
  PetscCall(SubsolveHasOptions(sub, "", &sub->hasOptions));
  PetscCall(SubsolveHasOptions(sub, "ksp_", &sub->hasKSPOptions));
  PetscCall(SubsolveHasOptions(sub, "mat_mumps_", &sub->hasMumpsOptions));
  /* Reading "cholesky" a second time does not make the package that we chose the user's */
  PetscCall(KSPGetPC(sub->ksp, &pc));
  if (before.chosenType && sub->request == REQUEST_CHOLESKY) PetscCall(PetscObjectTypeCompare((PetscObject)pc, before.chosenType, &same));
  if (same) {
    sub->chosenType    = before.chosenType;
    sub->chosenPackage = before.chosenPackage;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveReadRequest(Subsolve *sub)
{
  MatSolverType package = NULL;
  PCType        type;
  PetscBool     ours = PETSC_FALSE, ourPackage, cholesky;
  PC            pc;

  PetscFunctionBegin;
  if (!sub->hasReadOptions) PetscCall(SubsolveSetFromOptions(sub));
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  if (cholesky) PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscStrcmp(package, sub->chosenPackage, &ourPackage));
  if (sub->chosenType) PetscCall(PetscObjectTypeCompare((PetscObject)pc, sub->chosenType, &ours));
  if (ours && (!package || ourPackage)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetType(pc, &type));
  sub->request    = !type ? REQUEST_AUTOMATIC : cholesky && !package ? REQUEST_CHOLESKY : REQUEST_AS_GIVEN;
  sub->chosenType = sub->chosenPackage = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  PETSc's AMS coarsens the gradient fields aggressively, and then takes up to several times the iterations to get their error down.
  It has no function for that setting, so it reads our default from a database of its own, before the user's options.
*/
static PetscErrorCode SetAMS(const Subsolve *sub, PC pc)
{
  char         name[2 * PREFIX_LENGTH];
  const char  *prefix;
  PetscOptions defaults;

  PetscFunctionBegin;
  PetscCall(PCHypreUseAMS(pc));
  if (!PetscDefined(HAVE_HYPRE) || sub->request != REQUEST_AUTOMATIC) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscSNPrintf(name, sizeof(name), "-%spc_hypre_ams_amg_beta_options", prefix));
  PetscCall(PetscOptionsCreate(&defaults));
  PetscCall(PetscOptionsSetValue(defaults, name, "10,0,6,6,4")); /* PETSc's values, but for the second */
  PetscCall(PetscObjectSetOptions((PetscObject)pc, defaults));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(OptionsInherit(sub->parent, (PetscObject)pc));
  PetscCall(PetscOptionsDestroy(&defaults));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveSetType(Subsolve *sub, PCType type)
{
  PetscBool same;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, type, &same));
  if (!same) {
    PetscCall(SubsolveResetKSP(sub));
    PetscCall(PairedHypreOffer(pc));
    PetscCall(PCSetType(pc, type));
    PetscCall(PairedHypreWithdraw());
    if (sub->hints->gradient && !strcmp(type, PCHYPRE)) PetscCall(SetAMS(sub, pc));
    if (sub->request == REQUEST_AUTOMATIC) PetscCall(ReadOptions(sub, PETSC_TRUE));
    sub->chosenPackage = NULL;
  }
  sub->chosenType = type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A type that we left there would hide the user's later choice of the same */
PetscErrorCode SubsolveRelease(Subsolve *sub)
{
  PetscFunctionBegin;
  if (sub->chosenType) PetscCall(SubsolveReadRequest(sub));
  if (sub->chosenType && sub->request == REQUEST_AUTOMATIC) PetscCall(SubsolveSetType(sub, PCNONE));
  PetscCall(SubsolveReset(sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* hypre's AMS keeps the auxiliary matrices of its first set-up whatever the new values are, and PETSc keeps its one AMS. */
PetscErrorCode SubsolveRenewAMS(Subsolve *sub)
{
  PetscBool ams;
  PC        pc;

  PetscFunctionBegin;
  if (!PetscDefined(HAVE_HYPRE) || !sub->hints->gradient) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PCHypreIsAMS(pc, &ams));
  if (ams && sub->holdsAMS) {
    PetscCall(PCSetType(pc, PCNONE));
    PetscCall(PCSetType(pc, PCHYPRE));
    PetscCall(SetAMS(sub, pc));
    PetscCall(ReadOptions(sub, PETSC_TRUE));
  }
  sub->holdsAMS = ams;
  PetscFunctionReturn(PETSC_SUCCESS);
}
