#include "system/recognise.h"
#include "system/disguise.h"
#include "system/layouts.h"
#include "system/rows.h"
#include "system/verify.h"

const char *const PCSplittingForms[] = {"auto", "rotation", "negated_row", "negated_column", "PCSplittingForm", "PC_SPLITTING_FORM_", NULL};

typedef enum {
  VERDICT_NO_FIT,
  VERDICT_NOT_COMPLEX,
  VERDICT_NEARLY_COMPLEX, /* it was not read, since another layout may be exact */
  VERDICT_WRONG_FORM,
  VERDICT_UNSYMMETRIC,
  VERDICT_NOT_FINITE, /* from here on no other layout is tried */
  VERDICT_FAILED,
  VERDICT_ACCEPTED
} Verdict;

/* One recognition, and what it knows of the pairing in hand */
typedef struct {
  System            *system;
  const SystemInput *input;
  Pattern           *previous;
  Block              x, *probe;
  Votes              votes;
  Reader             reader;
} Trial;

/* W and T as given need only resemble the operator. In a negated form, the nearer sign of T tells the row from the column. */
static PetscErrorCode ReadGiven(System *system, const SystemInput *input, Pattern *previous, Block x, const Block probe[2])
{
  Term      terms[2];
  PetscInt  count        = 0;
  PetscReal distances[2] = {0};
  Block     y            = {0};
  Reader    reader;

  PetscFunctionBegin;
  if (input->W) terms[count++] = (Term){.matrix = input->W, .factor = {MakePair(1, 0)}, .rowStride = 1};
  if (input->T) terms[count++] = (Term){.matrix = input->T, .factor = {MakePair(0, 1)}, .rowStride = 1};
  PetscCall(ReaderOpen(system->pairing->rows, count, terms, &reader));
  PetscCall(PencilRead(&reader, previous, &system->pencil));
  PetscCall(ReaderClose(&reader));
  if (system->form == PC_SPLITTING_FORM_ROTATION) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&y, x.rows, 1));
  for (int k = 0; k < 2; k++) {
    PetscCall(PencilMult(&system->pencil, k ? -1 : 1, x, y));
    for (PetscInt i = 0; i < x.rows; i++) distances[k] += PairSize(PairConjugate(y.values[i]) - probe[0].values[i]);
  }
  PetscCall(BlockFree(&y));
  PetscCall(ReduceSum(SystemComm(system), 2, distances));
  if (input->form == PC_SPLITTING_FORM_AUTO && distances[1] < distances[0]) system->form = PC_SPLITTING_FORM_NEGATED_COLUMN;
  if (system->form == PC_SPLITTING_FORM_NEGATED_COLUMN) {
    for (size_t e = 0; e < PatternLength(system->pencil.T.pattern); e++) system->pencil.T.diagonal[e] *= -1;
    for (PetscInt c = 0; c < system->pencil.couplingCount; c++) system->pencil.couplings[c].value *= MakePair(1, -1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitsRows(const System *system, Mat A, PetscBool *fits)
{
  PetscInt rows, columns;

  PetscFunctionBegin;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(A, &rows, &columns));
  if (rows != system->pairing->rows->n || columns != rows) *fits = PETSC_FALSE;
  PetscCall(ReduceAll(SystemComm(system), fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a diagonal in T, a matrix that is near the first form is better taken as a real one. A scalar problem cut in two halves is such. */
static PetscErrorCode IsMoreThanReal(const System *system, PetscBool *is)
{
  const Pencil *pencil = &system->pencil;

  PetscFunctionBegin;
  *is = (PetscBool)(system->form != PC_SPLITTING_FORM_ROTATION);
  for (PetscInt i = 0; i < system->pairing->rows->n && !*is; i++)
    *is = (PetscBool)(!pencil->isolated[i] && PetscAbsReal(pencil->T.diagonal[i]) > PETSC_SMALL * PetscAbsReal(pencil->W.diagonal[i]));
  PetscCall(ReduceAny(SystemComm(system), is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a finite pencil that was read from the matrix itself */
static PetscErrorCode Judge(Trial *t, Verdict *verdict)
{
  System   *system = t->system;
  PetscBool agrees = PETSC_TRUE, isNear = PETSC_TRUE, symmetric = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(VerifyToRounding(system, t->x, t->probe, &system->isExactlySymmetric));
  if (!system->isExactlySymmetric) PetscCall(VerifyRows(system, &t->reader, t->probe, &agrees, &isNear, &symmetric));
  if (agrees) PetscCall(VerifyIsolated(system, t->x, t->probe, &agrees));
  system->source = agrees && t->votes.inexact == 0 ? PENCIL_EXACT : PENCIL_LINEAR_PART;
  if (!agrees && isNear && t->votes.neither + t->votes.inexact > 0) PetscCall(IsMoreThanReal(system, &agrees));
  *verdict = !agrees ? VERDICT_NOT_COMPLEX : symmetric ? VERDICT_ACCEPTED : VERDICT_UNSYMMETRIC;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Trial *t, PetscBool negated, PetscBool bothParts, Verdict *verdict)
{
  System            *system = t->system;
  const SystemInput *input  = t->input;

  PetscFunctionBegin;
  PetscCall(ReaderClose(&t->reader));
  PetscCall(PencilDestroy(&system->pencil));
  system->form = negated ? PC_SPLITTING_FORM_NEGATED_ROW : PC_SPLITTING_FORM_ROTATION;
  if (negated && input->form == PC_SPLITTING_FORM_NEGATED_COLUMN) system->form = input->form;
  system->source = input->W || input->T ? PENCIL_GIVEN : PENCIL_EXACT;
  if (system->source == PENCIL_GIVEN) PetscCall(ReadGiven(system, input, t->previous, t->x, t->probe));
  else PetscCall(SystemOpenRows(system, bothParts, &t->reader));
  if (t->reader.rows) PetscCall(PencilRead(&t->reader, t->previous, &system->pencil));

  *verdict = VERDICT_ACCEPTED;
  if (SystemHasEntries(system) && !system->pencil.finite) *verdict = VERDICT_NOT_FINITE;
  else if (t->reader.rows) PetscCall(Judge(t, verdict));
  else if (t->votes.neither > 0) *verdict = VERDICT_NOT_COMPLEX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsComplex(Verdict verdict)
{
  return (PetscBool)(verdict == VERDICT_ACCEPTED || verdict == VERDICT_UNSYMMETRIC);
}

/*
  The identity's rows fit the first form within any other, so a few negated rows decide, unless those turn out to be the isolated ones.
  The rows of the real parts are enough, unless there is a term in conj(x).
*/
static PetscErrorCode ReadInItsForm(Trial *t, Verdict *verdict)
{
  const Votes     votes         = t->votes;
  const PetscReal pairs         = t->system->pairing->rows->N;
  const PetscBool negated       = (PetscBool)(votes.negated > 0 || votes.nearlyNegated > votes.far);
  const PetscBool bothParts     = (PetscBool)(votes.inexact > 0 || 2 * votes.neither > pairs),
                  mayBeRotation = (PetscBool)(votes.rotation > 0 || 2 * votes.nearlyNegated < pairs);

  PetscFunctionBegin;
  PetscCall(Read(t, negated, bothParts, verdict));
  if (*verdict == VERDICT_NOT_COMPLEX && negated && mayBeRotation) PetscCall(Read(t, PETSC_FALSE, bothParts, verdict));
  if (IsComplex(*verdict) && t->system->source == PENCIL_LINEAR_PART && !bothParts)
    PetscCall(Read(t, (PetscBool)(t->system->form != PC_SPLITTING_FORM_ROTATION), PETSC_TRUE, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAndUnmask(Trial *t, Verdict *verdict)
{
  System            *system  = t->system;
  const SystemInput *input   = t->input;
  const PetscBool    hasForm = (PetscBool)(t->votes.negated + t->votes.rotation + t->votes.neither > 0);

  PetscFunctionBegin;
  PetscCall(ReadInItsForm(t, verdict));
  PetscBool symmetric = (PetscBool)(*verdict == VERDICT_ACCEPTED);

  if (IsComplex(*verdict) && hasForm && input->form != PC_SPLITTING_FORM_AUTO && input->form != system->form) *verdict = VERDICT_WRONG_FORM;
  else if (IsComplex(*verdict) && t->reader.rows && !input->asItIs && !(symmetric && input->keepsSymmetric)) {
    PetscCall(SystemUnmask(system, &t->reader, t->previous, input, &symmetric));
    if (symmetric) *verdict = VERDICT_ACCEPTED;
    if (Failed(system->failure)) *verdict = VERDICT_FAILED;
  }
  if (*verdict == VERDICT_UNSYMMETRIC && system->source == PENCIL_LINEAR_PART) *verdict = VERDICT_NOT_COMPLEX;
  PetscCall(ReaderClose(&t->reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Judges the system's pairing, and drops it unless it is accepted. One in which most rows are only nearly complex is read if that suffices. */
static PetscErrorCode TryPairing(Trial *t, PetscBool nearSuffices, Verdict *verdict)
{
  System   *system = t->system;
  PetscBool fits   = (PetscBool)(system->pairing != NULL);

  PetscFunctionBegin;
  *verdict = VERDICT_NO_FIT;
  if (fits) PetscCall(FitsRows(system, t->input->W, &fits));
  if (fits) PetscCall(FitsRows(system, t->input->T, &fits));
  if (fits) {
    const PetscInt pairs = system->pairing->rows->N;

    PetscCall(SystemProbe(system, &t->x, t->probe, &t->votes));
    const PetscBool isMostlyComplex = (PetscBool)(2 * t->votes.neither <= pairs || pairs == 1), isNear = (PetscBool)(t->votes.far <= MOST_FAR * pairs);

    if (t->votes.notFinite > 0) *verdict = VERDICT_NOT_FINITE;
    else if (isMostlyComplex || (isNear && nearSuffices)) PetscCall(ReadAndUnmask(t, verdict));
    else *verdict = isNear ? VERDICT_NEARLY_COMPLEX : VERDICT_NOT_COMPLEX;
    PetscCall(BlockFree(&t->x));
  }
  if (*verdict != VERDICT_ACCEPTED) {
    PetscCall(PencilDestroy(&system->pencil));
    PetscCall(PairingDestroy(&system->pairing));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define DEFAULTS_FACTOR "let it be factored: -pc_type tscsp with -pc_splitting_fallback true, and no method, alpha or subsystem solver named"

static PetscErrorCode Complain(System *system, const SystemInput *input, PCSplittingLayout layout, Verdict verdict)
{
  const PC        pc    = system->failure->pc;
  const PetscBool named = (PetscBool)(layout != PC_SPLITTING_LAYOUT_AUTO);
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(system->matrix, &size, NULL));
  if (verdict == VERDICT_NO_FIT) {
    CheckFor(
        pc, !input->W && !input->T, PETSC_ERR_ARG_SIZ,
        "The sizes of W and T do not fit the operator. Give PCSplittingSetMatrices() square matrices with one row, on each rank, for each of its complex unknowns");
    CheckFor(pc, layout != PC_SPLITTING_LAYOUT_IS, PETSC_ERR_ARG_INCOMP,
             "The index sets do not split the rows into real and imaginary parts. Give PCSplittingSetIS() two sets of one size that name every row once");
  }
  CheckFor(pc, verdict != VERDICT_NO_FIT || layout != PC_SPLITTING_LAYOUT_NODE_HALVES, PETSC_ERR_ARG_INCOMP,
           "The matrix does not show the size of its nodes. Give it the rows of one node as its block size, or leave out -pc_splitting_layout");
  CheckFor(pc, verdict != VERDICT_NO_FIT, PETSC_ERR_ARG_INCOMP,
           "The matrix cannot be in the layout %s. Leave out -pc_splitting_layout, or give the parts with PCSplittingSetIS()", PCSplittingLayouts[layout]);
  CheckFor(
      pc, verdict != VERDICT_NOT_COMPLEX, PETSC_ERR_ARG_WRONG,
      "The real matrix is not a complex system [W -T; T W], [W -T; -T -W] or [W T; T -W] in %s%s. If its parts lie otherwise, give them with PCSplittingSetIS(); if it is no complex system, %s",
      named ? "the layout " : "any known layout", named ? PCSplittingLayouts[layout] : "",
      named ? "leave out -pc_splitting_layout" : "and not symmetric, " DEFAULTS_FACTOR);
  CheckFor(pc, verdict != VERDICT_WRONG_FORM, PETSC_ERR_ARG_INCOMP, "The matrix is not in the form %s. Leave out -pc_splitting_form",
           PCSplittingForms[input->form]);
  CheckFor(pc, verdict != VERDICT_UNSYMMETRIC, PETSC_ERR_ARG_WRONG,
           "W or T is not symmetric, even after a scaling and without a border of %" PetscInt_FMT
           " unknowns (a Hermitian matrix is not either). Give its symmetric part as the Pmat of KSPSetOperators(), or " DEFAULTS_FACTOR,
           BorderLimit(size / SCALARS_PER_PAIR));
  if (verdict == VERDICT_NOT_FINITE) PetscCall(FailureRecord(system->failure, NOT_FINITE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemCheckInput(Mat A, const SystemInput *input)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)A);
  PetscLayout rows, columns;
  PetscBool   square, readable = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rows, &columns));
  square = (PetscBool)(rows->n == columns->n);
  PetscCall(ReduceAll(comm, &square));
  PetscCheck(square, comm, PETSC_ERR_ARG_SIZ,
             "The matrix (%" PetscInt_FMT " x %" PetscInt_FMT ") is not square on every rank. Give its rows and columns the same layout", rows->N, columns->N);
  if (!input->W && !input->T) PetscCall(MatHasEntries(A, &readable));
  PetscCall(MatCheckAssembled(comm, readable ? A : NULL, "The matrix"));
  PetscCall(MatCheckAssembled(comm, input->W, "W"));
  PetscCall(MatCheckAssembled(comm, input->T, "T"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryLayout(Trial *t, PairingRecipe recipe, PetscBool nearSuffices, Verdict *verdict)
{
  PetscFunctionBegin;
  PetscCall(PairingCreate(t->system->matrix, recipe, &t->system->pairing));
  PetscCall(TryPairing(t, nearSuffices, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A layout in which the matrix is complex comes before one in which it is nearly so */
static PetscErrorCode FindLayout(Trial *t, PCSplittingLayout wanted, PetscBool seeksNear, Verdict *best)
{
  Candidates candidates;
  Verdict    verdicts[MOST_CANDIDATES];

  PetscFunctionBegin;
  PetscCall(CandidatesList(t->system->matrix, t->input, wanted, &candidates));
  *best = VERDICT_NO_FIT;
  for (int round = 0; round < 2; round++) {
    for (int k = 0; k < candidates.count && *best < VERDICT_NOT_FINITE; k++) {
      if (!round || (seeksNear && verdicts[k] == VERDICT_NEARLY_COMPLEX)) PetscCall(TryLayout(t, candidates.recipes[k], (PetscBool)round, &verdicts[k]));
      *best = PetscMax(*best, verdicts[k] == VERDICT_NEARLY_COMPLEX ? VERDICT_NOT_COMPLEX : verdicts[k]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the steps that follow: the columns of each row's own 2x2 block, which are exact for an isolated row */
static void LeaveOwnBlocks(const System *system, Block probe[2])
{
  for (PetscInt i = 0; SystemHasEntries(system) && i < probe[0].rows; i++) {
    const Map2 own   = Map2Product(SystemFormMap(system), Map2FromPair(MakePair(system->pencil.W.diagonal[i], system->pencil.T.diagonal[i])));
    Map2       block = own;

    if (!system->pencil.isolated[i]) continue;
    if (system->source != PENCIL_GIVEN && PairingHasParts(system->pairing) && MultipliersGetRole(system->multipliers, i) == ROLE_KEPT) {
      block = Map2Product((Map2){{probe[0].values[i], probe[1].values[i]}},
                          Map2FromPair(PairDivide(MakePair(1, 0), PairNoise(system->pairing->rows->rstart + i, PROBE_SEED))));
      if (Map2Distance(block, own) <= 1e-12 * PairSize(own.column[0])) block = own;
    }
    for (int k = 0; k < 2; k++) probe[k].values[i] = block.column[k];
  }
}

PetscErrorCode SystemRecognise(System *system, const SystemInput *input, PetscBool sameStructure, Block probe[2])
{
  const PCSplittingLayout wanted   = PetscDefined(USE_COMPLEX) ? PC_SPLITTING_LAYOUT_COMPLEX : input->layout;
  Pattern *const          own      = system->pencil.W.pattern;
  Trial                   t        = {.system = system, .input = input, .previous = own ? own : input->sharedPattern, .probe = probe};
  Verdict                 verdict  = VERDICT_NO_FIT;
  PetscBool               readable = PETSC_FALSE;
  PetscInt                size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(system->matrix, &size, NULL));
  if (!input->W && !input->T) PetscCall(MatHasEntries(system->matrix, &readable));
  const PetscBool mayBeReal =
      (PetscBool)(wanted == PC_SPLITTING_LAYOUT_REAL || (wanted == PC_SPLITTING_LAYOUT_AUTO && readable && input->form == PC_SPLITTING_FORM_AUTO));

  CheckFor(system->failure->pc, size % SCALARS_PER_PAIR == 0 || mayBeReal, PETSC_ERR_ARG_SIZ,
           "The real matrix has an odd size, %" PetscInt_FMT
           ", so it cannot hold real and imaginary parts. Give the block form [W -T; T W], or -pc_splitting_layout real",
           size);
  const PetscBool hadParts = (PetscBool)(sameStructure && system->pairing && PairingHasParts(system->pairing));
  const PetscBool wasReal  = (PetscBool)(sameStructure && system->pairing && !hadParts && SystemHasEntries(system));

  if (t.previous) t.previous->references++;
  PetscCall(PencilDestroy(&system->pencil));
  PetscCall(hadParts ? TryPairing(&t, PETSC_TRUE, &verdict) : PairingDestroy(&system->pairing));
  if (verdict < VERDICT_NOT_FINITE) PetscCall(FindLayout(&t, wanted, (PetscBool)!wasReal, &verdict));
  /* A real matrix is taken as it is only if it is no complex system, and the user has not said that it is one */
  if (verdict <= VERDICT_NOT_COMPLEX && mayBeReal && wanted == PC_SPLITTING_LAYOUT_AUTO) {
    PetscCall(TryLayout(&t, (PairingRecipe){.layout = PC_SPLITTING_LAYOUT_REAL}, PETSC_FALSE, &verdict));
    if (verdict < VERDICT_NOT_FINITE) verdict = VERDICT_NOT_COMPLEX;
  }
  PetscCall(PatternDestroy(&t.previous));
  if (verdict == VERDICT_ACCEPTED) {
    LeaveOwnBlocks(system, probe);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int k = 0; k < 2; k++) PetscCall(BlockFree(&probe[k]));
  system->isPlain = (PetscBool)(input->takesAny && readable && (verdict == VERDICT_UNSYMMETRIC || (verdict == VERDICT_NOT_COMPLEX && mayBeReal)));
  if (!system->isPlain) PetscCall(Complain(system, input, wanted, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}
