/* A thread of the first rank prints the latest status. It calls neither MPI nor PETSc. */
#include "progress.h"
#include "compat.h"
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <time.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t  stop = PTHREAD_COND_INITIALIZER;
static pthread_t       ticker;
static PetscBool       ticking;
static double          interval = -1, started;
static char            status[PETSC_MAX_PATH_LEN];

static double Now(void)
{
  struct timespec now;

  clock_gettime(CLOCK_REALTIME, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void PrintStatus(void)
{
  if (status[0]) fprintf(stderr, "[%.0f s] %s\n", Now() - started, status);
}

static void *Tick(PETSC_UNUSED void *context)
{
  pthread_mutex_lock(&lock);
  while (ticking) {
    const double          next     = Now() + interval;
    const struct timespec deadline = {(time_t)next, (long)(1e9 * (next - floor(next)))};

    if (pthread_cond_timedwait(&stop, &lock, &deadline) == ETIMEDOUT) PrintStatus();
  }
  pthread_mutex_unlock(&lock);
  return NULL;
}

void ProgressStart(double seconds)
{
  const double a_year = 3e7;
  sigset_t     all, before;

  interval = PetscGlobalRank == 0 && seconds < a_year ? seconds : -1;
  started  = Now();
  if (interval <= 0) return;
  /* PETSc's signal handler calls MPI, so signals must go to the main thread */
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  ticking = PETSC_TRUE;
  if (pthread_create(&ticker, NULL, Tick, NULL)) ticking = PETSC_FALSE;
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void Progress(const char format[], ...)
{
  va_list arguments;

  if (interval < 0) return;
  pthread_mutex_lock(&lock);
  va_start(arguments, format);
  vsnprintf(status, sizeof(status), format, arguments);
  va_end(arguments);
  pthread_mutex_unlock(&lock);
  if (interval == 0) PrintStatus();
}

void ProgressStop(void)
{
  if (!ticking) return;
  pthread_mutex_lock(&lock);
  ticking = PETSC_FALSE;
  pthread_cond_signal(&stop);
  pthread_mutex_unlock(&lock);
  pthread_join(ticker, NULL);
}
