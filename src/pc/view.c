#include "pc/view.h"
#include "system/setup.h"

#define APPEND(...) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, __VA_ARGS__))

PetscErrorCode FamilyDescribe(PC_Splitting *family)
{
  const Splitting *s      = &family->splitting;
  const Solver    *solver = s->route.works ? s->route.solver : NULL;
  char            *text   = family->description;

  PetscFunctionBegin;
  text[0] = '\0';
  PetscCall(SystemDescribe(solver ? solver->columns->system : &s->problem.normal, text, DESCRIPTION_LENGTH));
  if (solver) PetscCall(solver->describe(solver, text, DESCRIPTION_LENGTH));
  const char *start = !solver                     ? ""
                      : s->problem.isThin         ? "the pattern shows that the factors are thin"
                      : s->problem.normal.isPlain ? "the matrix is not complex symmetric"
                                                  : "";

  if (start[0] || s->route.history[0]) APPEND("route: %s%s%s\n", start, start[0] && s->route.history[0] ? "; " : "", s->route.history);
  if (solver && s->error >= 0) PetscCall(AmplificationDescribe(&s->amplification, solver, s->error, text, DESCRIPTION_LENGTH));
  if (family->guest.madeLinear) APPEND("made linear at extra cost, since it may be part of the PC of a Krylov method that is not flexible\n");
  if (family->preonly.solvedTo > 0)
    APPEND("under preonly it is the whole solver: %" PetscInt_FMT " iterations to a tolerance of %g\n", family->preonly.iterations,
           (double)family->preonly.solvedTo);
  if (s->sweep.enabled && solver) {
    APPEND("reuse: %" PetscInt_FMT " %sset-ups so far, the last for %s operator\n", s->route.task.setUps, solver->traits.isDirect ? "" : "subsystem ",
           SplittingIsOld(s) ? "an earlier" : "this");
    PetscCall(SweepDescribe(&s->sweep, text, DESCRIPTION_LENGTH));
  }
  if (Failed(&s->failure)) APPEND("%s\n", FormatFor((PetscObject)s->pc, (char[MESSAGE_LENGTH]){0}, "failed: %s", s->failure.cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCView_Splitting(PC pc, PetscViewer viewer)
{
  PC_Splitting *family = PCGetFamily(pc);
  Splitting    *s      = &family->splitting;
  PetscBool     ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FamilyDescribe(family));
  for (char *line = family->description, *end; (end = strchr(line, '\n')); line = end + 1) {
    *end = '\0';
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", line));
    *end = '\n';
  }
  PetscCall(PetscViewerASCIIPushTab(viewer));
  for (int k = 0; k < SolverCountSubsystems(s->route.solver); k++) PetscCall(KSPView(s->nested[k].ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
