/*
  What all tests of the library share. Each file defines one TOPIC(); main() is in main.c.
  Its options: -topics A,B runs those, -only TEXT the tests whose name contains TEXT, and -verbose shows each solve.
*/
#ifndef TSCSP_TESTS_HARNESS_H
#define TSCSP_TESTS_HARNESS_H

#include "compat.h"
#include "found/hypre.h"
#include "found/real_mumps.h"
#include <tscsp.h>

#define COUNT(array) ((int)PETSC_STATIC_ARRAY_LENGTH(array))
#define WORLD        PETSC_COMM_WORLD
#define IS_COMPLEX   PetscDefined(USE_COMPLEX)
#define HAVE_MUMPS   PetscDefined(HAVE_MUMPS)
#define HAVE_CHOLMOD PetscDefined(HAVE_SUITESPARSE)
#define HAVE_HYPRE   TSCSP_HAVE_HYPRE

/* What a test needs: NULL where it is there, else the reason to skip the test */
#define NEEDS_HYPRE          (HAVE_HYPRE ? NULL : "no hypre")
#define NEEDS_MUMPS          (HAVE_MUMPS ? NULL : "no MUMPS")
#define NEEDS_CHOLMOD        (HAVE_CHOLMOD ? NULL : "no CHOLMOD")
#define NEEDS_DATA           (DataFolder() ? NULL : "no public matrices")
#define NEEDS_DIAGONAL_SCALE (HAVE_DIAGONAL_SCALE ? NULL : "no -ksp_diagonal_scale")
#define NEEDS_REAL_MUMPS     (TSCSP_HAVE_REAL_MUMPS ? NULL : "no real MUMPS")
#define BOTH(a, b)           ((a) ? (a) : (b))

/* Runs one test, with no options set. It fails if the call returns an error or an Expect() fails on any rank. The rest is its name. */
#define TEST_IF(need, call, ...)                                                                                                                               \
  do {                                                                                                                                                         \
    if (TestBegin(need, __VA_ARGS__)) PetscCall(TestEnd(call));                                                                                                \
  } while (0)
#define TEST(call, ...) TEST_IF(NULL, call, __VA_ARGS__)

/* The head of the function that runs a file's tests. The name is the file's. */
#define TOPIC(name)                                                                                                                                            \
  static PetscErrorCode                    RunTopic(void);                                                                                                     \
  __attribute__((constructor)) static void RegisterTopic(void)                                                                                                 \
  {                                                                                                                                                            \
    TopicRegister(#name, RunTopic);                                                                                                                            \
  }                                                                                                                                                            \
  static PetscErrorCode RunTopic(void)

void TopicRegister(const char name[], PetscErrorCode (*run)(void));
/* Runs a topic's tests, with the options and the error handler that they expect */
PetscErrorCode TestsRun(PetscErrorCode (*topic)(void));
PetscBool      TestBegin(const char skipReason[], const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
PetscErrorCode TestEnd(PetscErrorCode outcome);

/* Records a failure, with the options in force, and lets the test go on */
void Expect(int condition, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
/* The text must contain each of the words, which are separated by '|', in any letter case */
void ExpectWords(const char text[], const char words[]);
void ExpectSameOnAllRanks(MPI_Comm comm, double value, const char what[]);
void Note(const char format[], ...) PETSC_ATTRIBUTE_FORMAT(1, 2);

/* Objects and memory that last to the end of the test. Release() ends an object early, and takes NULL. */
PetscErrorCode Keep(void *object);
PetscErrorCode Release(void *object);
void          *Scratch(size_t count, size_t size);
const char    *Format(const char format[], ...) PETSC_ATTRIBUTE_FORMAT(1, 2);

/* Pushes a new stage of PETSc's log, whose counts start at zero. It is never popped, since PetscLogView() may have done that. */
PetscErrorCode LogAfresh(const char *stage[]);

/* Replaces all options */
PetscErrorCode SetOptions(const char options[]);
PetscErrorCode ExpectOptionsUsed(void);

/* Between these two a PETSc error is no failure. The second gives its message, or "" if there was none. */
void        CatchBegin(void);
const char *CatchEnd(PetscErrorCode outcome);
#define MESSAGE_OF(call)          (CatchBegin(), CatchEnd(call))
#define EXPECT_ERROR(call, words) ExpectWords(MESSAGE_OF(call), words)

int         Rank(void);
int         Ranks(void);
const char *DataFolder(void);
/* In (-1, 1), and the same on every rank and in every run */
double Noise(unsigned seed, PetscInt index);

#endif
