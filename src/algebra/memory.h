/* Arrays of the size of the problem. */
#ifndef TSCSP_MEMORY_H
#define TSCSP_MEMORY_H

#include "compat.h"
#include <stdint.h>
#include <sys/mman.h>

#define TOO_MANY_ENTRIES "One rank holds more than 2^31 entries of the subsystem. Use more ranks"

/* The first touch of a small page can cost more than all that a set-up does with it. This is advice, which the system may ignore. */
static inline void PreferHugePages(PETSC_UNUSED void *array, PETSC_UNUSED size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t huge = (size_t)2 << 20, skipped = -(uintptr_t)array % huge;

  if (bytes >= skipped + huge) (void)madvise((char *)array + skipped, (bytes - skipped) / huge * huge, MADV_HUGEPAGE);
#endif
}

/*
  For a loop that goes through an array, upwards (1) or downwards (-1). Among the gathers and scatters of a sparse matrix the processor does not
  fetch far enough ahead by itself, and never across a page. Asking for the next page makes such a loop up to twice as fast.
*/
static inline __attribute__((always_inline)) void PrefetchAhead(const void *position, int direction)
{
  const ptrdiff_t page = 4096;

  __builtin_prefetch((const char *)position + direction * page);
}

/* The same for the values of a row of a matrix. Three cache lines hold most rows, and cost less than a request for each entry. */
static inline __attribute__((always_inline)) void PrefetchEntries(const PetscReal *first)
{
#pragma GCC unroll 3
  for (size_t line = 0; line < 3; line++) PrefetchAhead(first + line * 64 / sizeof(PetscReal), 1);
}

/*
  An item that fills a cache line never comes along with its neighbour. A loop over such items asks for each that an index names, so many entries
  of the matrix before it is needed. For smaller items that costs more than it saves.
*/
#define FillsCacheLine(type) (sizeof(type) >= 64)
#define ENTRIES_AHEAD        96

/* PetscMalloc1() with the advice for huge pages. It gives one item more, so never NULL, which VecPlaceArray() and MatCreateDense() take for "no array". */
#define MallocLarge(count, result) MallocLargeBytes(((size_t)(count) + 1) * sizeof(**(result)), (void **)(result))

static inline PetscErrorCode MallocLargeBytes(size_t bytes, void **result)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc(bytes, result));
  PreferHugePages(*result, bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
