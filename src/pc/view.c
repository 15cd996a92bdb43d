#include "pc/view.h"
#include "method/recipe.h"
#include "system/setup.h"
#include <petsc/private/pcimpl.h>

#define APPEND(...) PetscCall(TextAppend(text, DESCRIPTION_LENGTH, __VA_ARGS__))

static PetscErrorCode DescribeScheme(const Scheme *scheme, char text[])
{
  PetscFunctionBegin;
  if (scheme->estimate[0]) APPEND("estimate: %s\n", scheme->estimate);
  if (scheme->method->hasAlpha) {
    APPEND("alpha = %g (%s)", (double)scheme->alpha,
           scheme->givenAlpha > 0 ? "given"
           : scheme->estimate[0]  ? "from the estimate"
                                  : "the default, which needs no estimate");
    if (scheme->method->hasOmega) APPEND(", omega = %g", (double)scheme->omega);
    if (scheme->rate >= 0) APPEND(", predicted rate %.3g", (double)scheme->rate);
    APPEND("\n");
  }
  for (int k = 0; k < scheme->count; k++) {
    const Subsolve *sub = &scheme->sub[k];

    APPEND("subsystem %d, %s", k, scheme->standIn ? "the user's stand-in" : "");
    if (!scheme->standIn) PetscCall(RecipeDescribe(scheme->recipes[k], text, DESCRIPTION_LENGTH));
    APPEND(": %s", sub->reason);
    if (sub->polynomial.degree) APPEND("; %" PetscInt_FMT " cycles a solve, by Chebyshev", sub->polynomial.degree);
    APPEND("\n");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeReuse(const Splitting *s, char text[])
{
  const Reduced *reduced = &s->sweep.reduced;
  const Ledger  *ledger  = &s->sweep.ledger;
  const int      copies  = reduced->terms.summands->copy ? reduced->terms.count : 0;

  PetscFunctionBegin;
  APPEND("reuse: %" PetscInt_FMT " %sset-ups so far, the last for %s operator\n", s->setUpCount, s->whole.active ? "" : "subsystem ",
         SplittingIsOld(s) ? "an earlier" : "this");
  if (!reduced->most) PetscFunctionReturn(PETSC_SUCCESS);
  APPEND("basis: %" PetscInt_FMT " of at most %" PetscInt_FMT " real vectors, and the projections of %d fixed matri%s%s\n", ReducedSize(reduced), reduced->most,
         copies, copies == 1 ? "x" : "ces", LedgerIsSolvent(ledger) ? "" : "; paused, since it has not paid");
  APPEND("basis: %" PetscInt_FMT " of %" PetscInt_FMT " solves needed no iteration, and it has saved about %.0f iterations\n", ledger->spared, ledger->solves,
         (double)ledger->savedSteps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyDescribe(PC_Splitting *family)
{
  const Splitting *s    = &family->splitting;
  char            *text = family->description;

  PetscFunctionBegin;
  text[0] = '\0';
  PetscCall(SystemDescribe(&s->system, text, DESCRIPTION_LENGTH));
  if (s->scheme.count && s->system.pairing) PetscCall(DescribeScheme(&s->scheme, text));
  if (s->whole.active) PetscCall(WholeDescribe(&s->whole, text, DESCRIPTION_LENGTH));
  if (s->route.trail[0]) APPEND("route: %s\n", s->route.trail);
  else if (s->whole.active) APPEND("route: the matrix is not complex symmetric\n");
  if (s->route.plan.noRoom[0]) APPEND("route: %s\n", s->route.plan.noRoom);
  if (s->yardstickTried && s->yardstickWorks) APPEND("the stopping test solves with W + T: %s\n", s->yardstick.reason);
  if (family->guest.madeLinear) APPEND("made linear at extra cost, since it may be part of the PC of a Krylov method that is not flexible\n");
  if (family->preonly.solvedTo > 0)
    APPEND("under preonly it is the whole solver: %" PetscInt_FMT " iterations to a tolerance of %g\n", family->preonly.iterations,
           (double)family->preonly.solvedTo);
  if (s->reuse.enabled && (s->scheme.count || s->whole.active)) PetscCall(DescribeReuse(s, text));
  if (Failed(&s->failure)) APPEND("%s\n", FormatFor((PetscObject)s->pc, (char[MESSAGE_LENGTH]){0}, "failed: %s", s->failure.cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCView_Splitting(PC pc, PetscViewer viewer)
{
  PC_Splitting *family = (PC_Splitting *)pc->data;
  const Scheme *scheme = &family->splitting.scheme;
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
  for (int k = 0; k < scheme->count; k++) PetscCall(KSPView(scheme->sub[k].ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
