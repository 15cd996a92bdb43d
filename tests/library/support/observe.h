/* What a user can see of a run beside its result: the text it prints, PETSc's log, and its memory. */
#ifndef TSCSP_TESTS_OBSERVE_H
#define TSCSP_TESTS_OBSERVE_H

#include "harness.h"

/* Diverts stdout or stderr. The second call gives, on every rank, what all the ranks printed. */
PetscErrorCode CaptureBegin(FILE *stream);
PetscErrorCode CaptureEnd(const char *text[]);
int            Occurrences(const char text[], const char word[]);

PetscErrorCode ViewText(KSP ksp, const char *text[]);
/* The number that follows the label in the text, or NaN */
double NumberAfter(const char text[], const char label[]);

#define SUBSOLVE_EVENT "SplitSubSolve"

/* The row of -log_view so far, on this rank */
PetscErrorCode EventInfo(const char name[], PetscEventPerfInfo *info);

/* The counter that every change of a matrix advances */
PetscObjectState MatrixState(Mat A);

/* Bytes in use on this rank: by PETSc's count, and by the C library's, which includes hypre's and the factors' */
typedef struct {
  double petsc, heap;
} Memory;
PetscErrorCode MemoryInUse(Memory *memory);
#define NORM_CACHE 500 /* bytes that a few vectors allocate when their first norm is taken */

/* Between these two this process can map only so many more megabytes, as under ulimit -v */
PetscErrorCode MemoryCapBegin(int megabytes);
PetscErrorCode MemoryCapEnd(void);

#endif
