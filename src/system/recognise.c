#include "system/recognise.h"
#include "system/disguise.h"
#include "system/verify.h"

#define COMMUTE_TOLERANCE 1e-4 /* row by row and relative; finite differences pass it */

const char *const PCSplittingLayouts[] = {
    "auto", "interleaved", "halves", "global_halves", "nest", "fields", "is", "complex", "real", "PCSplittingLayout", "PC_SPLITTING_LAYOUT_", NULL};
const char *const PCSplittingForms[] = {"auto", "rotation", "negated_row", "negated_column", "PCSplittingForm", "PC_SPLITTING_FORM_", NULL};

static const PCSplittingLayout likeliestFirst[] = {PC_SPLITTING_LAYOUT_NEST, PC_SPLITTING_LAYOUT_FIELDS, PC_SPLITTING_LAYOUT_INTERLEAVED,
                                                   PC_SPLITTING_LAYOUT_HALVES, PC_SPLITTING_LAYOUT_GLOBAL_HALVES};

typedef enum {
  VERDICT_NO_FIT,
  VERDICT_NOT_COMPLEX,
  VERDICT_WRONG_FORM,
  VERDICT_UNSYMMETRIC,
  VERDICT_NOT_FINITE, /* from here on no other layout is tried */
  VERDICT_FAILED,
  VERDICT_ACCEPTED
} Verdict;

/* The pairs whose rows are of one kind only, or of neither */
typedef struct {
  PetscReal rotation, negated, neither, notFinite;
} Votes;

/* probe[0] = A x and probe[1] = A (i x), for noise x */
static PetscErrorCode Probe(System *system, Block *noise, Block probe[2], Votes *votes)
{
  const Pair i         = MakePair(0, 1);
  PetscReal  counts[4] = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(noise, system->pairing->rows->n, 1));
  PetscCall(BlockSetNoise(*noise, system->pairing->rows->rstart, PROBE_SEED));
  const Block x = *noise;

  for (int k = 0; k < 2; k++) {
    PetscCall(BlockReserve(&probe[k], x.rows, 1));
    if (k && !PairingHasParts(system->pairing)) PetscCall(BlockMap(Map2FromPair(i), probe[0], probe[1]));
    else
      PetscCall(PairingMult(system->pairing, MAP2_IDENTITY, (Operator){.A = system->matrix}, k ? Map2FromPair(i) : MAP2_IDENTITY, system->work, x, probe[k]));
  }
  for (PetscInt row = 0; row < x.rows; row++) {
    const Pair      turned = PairTimes(i, probe[0].values[row]), other = probe[1].values[row];
    const PetscReal slack    = COMMUTE_TOLERANCE * (PairSize(turned) + PairSize(other));
    const PetscBool commutes = (PetscBool)(PairSize(other - turned) <= slack), anticommutes = (PetscBool)(PairSize(other + turned) <= slack);

    if (!isfinite(slack)) counts[3]++;
    else if (commutes != anticommutes) counts[commutes ? 0 : 1]++;
    else if (!commutes) counts[2]++;
  }
  PetscCall(ReduceSum(SystemComm(system), 4, counts));
  *votes = (Votes){counts[0], counts[1], counts[2], counts[3]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first block row of a 2x2 nest, with a block of the second in place of one that has no entries. *count is negative if that fails. */
static PetscErrorCode GetNestTerms(const System *system, PetscBool negated, Term terms[2], PetscInt *count)
{
  const PetscReal twinSign[2] = {negated ? -1 : 1, negated ? 1 : -1};
  const Pair      factors[2]  = {MakePair(1, 0), MakePair(0, -1)};
  PetscBool       readable, nest;
  Mat           **blocks;

  PetscFunctionBegin;
  *count = -1;
  PetscCall(PairingFollowsBlocks(system->pairing, system->matrix, &nest));
  if (!nest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSubMats(system->matrix, NULL, NULL, &blocks));
  *count = 0;
  for (int j = 0; j < 2 && *count >= 0; j++) {
    Term term = {.matrix = blocks[0][j], .factor = {factors[j]}, .rowStride = 1};

    if (!term.matrix) continue;
    PetscCall(MatHasEntries(term.matrix, &readable));
    if (!readable && blocks[1][1 - j]) {
      term.matrix = blocks[1][1 - j];
      term.factor[0] *= twinSign[j];
      PetscCall(MatHasEntries(term.matrix, &readable));
    }
    terms[*count] = term;
    *count        = readable ? *count + 1 : -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the real parts, moved to the ranks of their pairs */
static PetscErrorCode FetchRealRows(const System *system, Mat *rows)
{
  const Pairing *pairing = system->pairing;
  PetscInt      *indices;
  IS             is;
  Mat            aij;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pairing->rows->n, &indices));
  for (PetscInt i = 0; i < pairing->rows->n; i++) indices[i] = pairing->user[2 * i];
  PetscCall(ISCreateGeneral(SystemComm(system), pairing->rows->n, indices, PETSC_OWN_POINTER, &is));
  PetscCall(MatGetAsAIJ(system->matrix, &aij));
  PetscCall(MatCreateSubMatrix(aij, is, NULL, MAT_INITIAL_MATRIX, rows));
  PetscCall(MatDestroy(&aij));
  PetscCall(ISDestroy(&is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the real parts, as [W -T]. It leaves the reader closed if the matrix has no entries. */
static PetscErrorCode OpenMatrix(System *system, PetscBool negated, Reader *reader)
{
  const Pairing *pairing = system->pairing;
  Term           terms[2];
  PetscInt       count, *codes = NULL;
  PetscBool      readable;
  Mat            moved = NULL;

  PetscFunctionBegin;
  PetscCall(GetNestTerms(system, negated, terms, &count));
  if (count < 0) {
    PetscCall(MatHasEntries(system->matrix, &readable));
    if (!readable) PetscFunctionReturn(PETSC_SUCCESS);
    if (PairingHasParts(pairing)) PetscCall(PairingGetCodes(pairing, &codes));
    if (pairing->scatter) PetscCall(FetchRealRows(system, &moved));
    terms[0] = (Term){moved ? moved : system->matrix, {MakePair(1, 0), MakePair(0, -1)}, codes,
                      moved ? NULL : pairing->user,   moved || !codes ? 1 : 2,           &system->pairing->remote};
    count    = 1;
  }
  PetscCall(ReaderOpen(pairing->rows, count, terms, reader));
  PetscCall(PetscFree(codes));
  PetscCall(MatDestroy(&moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (W + iT) x with the couplings, and the ghosts of x stay in the pattern */
static PetscErrorCode MultAsRead(const Pencil *pencil, PetscReal tSign, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(SymMatrixMultBoth(MakePair(1, 0), pencil->W, MakePair(0, tSign), pencil->T, x, y));
  for (const Coupling *c = pencil->couplings; c < pencil->couplings + pencil->couplingCount; c++) {
    y.values[c->row] += PairTimes(c->value * MakePair(1, tSign), c->column < x.rows ? x.values[c->column] : pencil->W.pattern->ghostValues[c->column - x.rows]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
    PetscCall(MultAsRead(&system->pencil, k ? -1 : 1, x, y));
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

/* Of a finite pencil that was read from the matrix itself */
static PetscErrorCode Judge(System *system, const Reader *reader, Block x, const Block probe[2], Votes votes, Verdict *verdict)
{
  PetscBool agrees, symmetric;
  Reading   reading;

  PetscFunctionBegin;
  PetscCall(ReadingCreate(reader, &system->pencil, &reading));
  PetscCall(VerifyForm(system, &reading, probe, &agrees));
  if (!agrees && votes.negated > 0 && votes.rotation > 0) { /* only isolated rows were negated */
    system->form = PC_SPLITTING_FORM_ROTATION;
    PetscCall(VerifyForm(system, &reading, probe, &agrees));
  }
  if (agrees) PetscCall(VerifyIsolated(system, x, probe, &agrees));
  PetscCall(VerifySymmetry(system, &reading, &symmetric));
  PetscCall(ReadingDestroy(&reading));
  *verdict = !agrees ? VERDICT_NOT_COMPLEX : symmetric ? VERDICT_ACCEPTED : VERDICT_UNSYMMETRIC;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAndVerify(System *system, const SystemInput *input, Pattern *previous, Block x, const Block probe[2], Votes votes, Verdict *verdict)
{
  const PetscBool negated = (PetscBool)(votes.negated > 0), hasForm = (PetscBool)(votes.negated + votes.rotation > 0);
  Reader          reader = {0};

  PetscFunctionBegin;
  system->form = negated ? PC_SPLITTING_FORM_NEGATED_ROW : PC_SPLITTING_FORM_ROTATION;
  if (negated && input->form == PC_SPLITTING_FORM_NEGATED_COLUMN) system->form = input->form;
  if (input->W || input->T) PetscCall(ReadGiven(system, input, previous, x, probe));
  else PetscCall(OpenMatrix(system, negated, &reader));
  if (reader.rows) PetscCall(PencilRead(&reader, previous, &system->pencil));

  *verdict = VERDICT_ACCEPTED;
  if (SystemHasEntries(system) && !system->pencil.finite) *verdict = VERDICT_NOT_FINITE;
  else if (reader.rows) PetscCall(Judge(system, &reader, x, probe, votes, verdict));
  else if (votes.neither > 0) *verdict = VERDICT_NOT_COMPLEX;
  PetscBool       symmetric = (PetscBool)(*verdict == VERDICT_ACCEPTED);
  const PetscBool isComplex = (PetscBool)(symmetric || *verdict == VERDICT_UNSYMMETRIC);

  if (isComplex && hasForm && input->form != PC_SPLITTING_FORM_AUTO && input->form != system->form) *verdict = VERDICT_WRONG_FORM;
  else if (isComplex && reader.rows && !input->asItIs && !(symmetric && input->keepsSymmetric)) {
    PetscCall(SystemUnmask(system, &reader, previous, input->memoryBudget, &symmetric));
    if (symmetric) *verdict = VERDICT_ACCEPTED;
    if (Failed(system->failure)) *verdict = VERDICT_FAILED;
  }
  PetscCall(ReaderClose(&reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Judges system->pairing, and drops it unless it is accepted */
static PetscErrorCode TryPairing(System *system, const SystemInput *input, Pattern *previous, Block probe[2], Verdict *verdict)
{
  PetscBool fits  = (PetscBool)(system->pairing != NULL);
  Block     x     = {0};
  Votes     votes = {0};

  PetscFunctionBegin;
  *verdict = VERDICT_NO_FIT;
  if (fits) PetscCall(FitsRows(system, input->W, &fits));
  if (fits) PetscCall(FitsRows(system, input->T, &fits));
  if (fits) {
    PetscCall(Probe(system, &x, probe, &votes));
    if (votes.notFinite > 0) *verdict = VERDICT_NOT_FINITE;
    else if (2 * votes.neither > system->pairing->rows->N && system->pairing->rows->N > 1) *verdict = VERDICT_NOT_COMPLEX;
    else PetscCall(ReadAndVerify(system, input, previous, x, probe, votes, verdict));
    PetscCall(BlockFree(&x));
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

static PetscErrorCode TryLayout(System *system, const SystemInput *input, PCSplittingLayout layout, Pattern *previous, Block probe[2], Verdict *verdict)
{
  PetscFunctionBegin;
  PetscCall(PairingCreate(system->matrix, layout, input->parts, input->dm, &system->pairing));
  PetscCall(TryPairing(system, input, previous, probe, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatMayHoldParts(Mat A, DM dm, PetscBool *mayHold)
{
  System   trial    = {.matrix = A};
  Block    probe[2] = {{0}, {0}}, x = {0};
  Votes    votes;
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &size, NULL));
  *mayHold = PETSC_FALSE;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(likeliestFirst) && !PetscDefined(USE_COMPLEX) && size % 2 == 0 && !*mayHold; k++) {
    PetscCall(PairingCreate(A, likeliestFirst[k], NULL, dm, &trial.pairing));
    if (!trial.pairing) continue;
    PetscCall(Probe(&trial, &x, probe, &votes));
    *mayHold = (PetscBool)(votes.neither == 0);
    PetscCall(PairingDestroy(&trial.pairing));
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(BlockFree(&probe[k]));
    PetscCall(VecDestroy(&trial.work[k]));
  }
  PetscCall(BlockFree(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A real matrix is taken as it is only if it is no complex system, and the user has not said that it is one */
static PetscErrorCode FindLayout(System *system, const SystemInput *input, PetscBool readable, Pattern *previous, Block probe[2], Verdict *best)
{
  Verdict  verdict;
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(system->matrix, &size, NULL));
  *best = VERDICT_NO_FIT;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(likeliestFirst) && size % 2 == 0 && *best < VERDICT_NOT_FINITE; k++) {
    PetscCall(TryLayout(system, input, likeliestFirst[k], previous, probe, &verdict));
    *best = PetscMax(*best, verdict);
  }
  if (*best > VERDICT_NOT_COMPLEX || !readable || input->form != PC_SPLITTING_FORM_AUTO) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TryLayout(system, input, PC_SPLITTING_LAYOUT_REAL, previous, probe, &verdict));
  *best = verdict >= VERDICT_NOT_FINITE ? verdict : VERDICT_NOT_COMPLEX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the steps that follow: the columns of each row's own 2x2 block, which are exact for an isolated row */
static void LeaveOwnBlocks(const System *system, Block probe[2])
{
  for (PetscInt i = 0; SystemHasEntries(system) && i < probe[0].rows; i++) {
    const Map2 own   = Map2Product(SystemFormMap(system), Map2FromPair(MakePair(system->pencil.W.diagonal[i], system->pencil.T.diagonal[i])));
    Map2       block = own;

    if (!system->pencil.isolated[i]) continue;
    if (!system->given && PairingHasParts(system->pairing)) {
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
  Pattern                *previous = system->pencil.W.pattern;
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
  if (previous) previous->references++;
  PetscCall(PencilDestroy(&system->pencil));
  if (sameStructure && system->pairing && PairingHasParts(system->pairing)) PetscCall(TryPairing(system, input, previous, probe, &verdict));
  else PetscCall(PairingDestroy(&system->pairing));
  if (verdict < VERDICT_NOT_FINITE && wanted == PC_SPLITTING_LAYOUT_AUTO) PetscCall(FindLayout(system, input, readable, previous, probe, &verdict));
  else if (verdict < VERDICT_NOT_FINITE) PetscCall(TryLayout(system, input, wanted, previous, probe, &verdict));
  PetscCall(PatternDestroy(&previous));
  if (verdict == VERDICT_ACCEPTED) {
    LeaveOwnBlocks(system, probe);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int k = 0; k < 2; k++) PetscCall(BlockFree(&probe[k]));
  system->isPlain = (PetscBool)(input->takesAny && readable && (verdict == VERDICT_UNSYMMETRIC || (verdict == VERDICT_NOT_COMPLEX && mayBeReal)));
  if (!system->isPlain) PetscCall(Complain(system, input, wanted, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}
