/* A (real, imaginary) pair in one vector register. It has the memory layout of a complex PetscScalar. */
#ifndef TSCSP_PAIR_H
#define TSCSP_PAIR_H

#include "compat.h"
#include <stdint.h>

#if !defined(PETSC_USE_REAL_DOUBLE)
  #error "tscsp needs a PETSc in double precision"
#endif

typedef PetscReal Pair __attribute__((vector_size(2 * sizeof(PetscReal)), aligned(sizeof(PetscReal))));

/* The pairs of several columns, which a solve carries side by side in one 512-bit register */
#define PANEL_PAIRS 4
typedef PetscReal Panel __attribute__((vector_size(PANEL_PAIRS * sizeof(Pair)), aligned(sizeof(PetscReal))));

/* Two panels in single precision, which take the room of one */
typedef float SinglePanel __attribute__((vector_size(sizeof(Panel)), aligned(sizeof(float))));

/* A panel that straddles two cache lines costs double. This skips less than one panel. */
static inline Pair *AlignToPanel(Pair *array)
{
  return (Pair *)((char *)array + -(uintptr_t)array % sizeof(Panel));
}

#define SCALARS_PER_PAIR ((PetscInt)(PetscDefined(USE_COMPLEX) ? 1 : 2))

/* Compiles a loop for several instruction sets; the loader picks the best that the processor has. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
  #define KERNEL      __attribute__((target_clones("fma", "default")))
  #define WIDE_KERNEL __attribute__((target_clones("avx512f", "fma", "default")))
#else
  #define KERNEL
  #define WIDE_KERNEL
#endif

/* A function that is to have the instruction set and the constants of its caller */
#define INLINED static inline __attribute__((always_inline))

static inline Pair MakePair(PetscReal re, PetscReal im)
{
  return (Pair){re, im};
}

static inline Pair PairFromScalar(PetscScalar s)
{
  return MakePair(PetscRealPart(s), PetscImaginaryPart(s));
}

static inline Pair PairConjugate(Pair a)
{
  return a * MakePair(1, -1);
}

/* The complex product */
static inline Pair PairTimes(Pair a, Pair b)
{
  return a[0] * b + MakePair(-a[1], a[1]) * MakePair(b[1], b[0]);
}

/* The complex quotient, scaled against overflow */
static inline Pair PairDivide(Pair a, Pair b)
{
  const PetscReal scale = PetscMax(PetscAbsReal(b[0]), PetscAbsReal(b[1]));
  const Pair      unit  = b / scale;

  return PairTimes(a / scale, PairConjugate(unit)) / (unit[0] * unit[0] + unit[1] * unit[1]);
}

/* The 1-norm */
static inline PetscReal PairSize(Pair a)
{
  return PetscAbsReal(a[0]) + PetscAbsReal(a[1]);
}

static inline PetscReal PairSquare(Pair a)
{
  return a[0] * a[0] + a[1] * a[1];
}

/* a / |a|, and zero for zero */
static inline Pair PairPhase(Pair a)
{
  const Pair tame = PairSize(a) > 0 ? a / PairSize(a) : a;

  return PairSize(a) > 0 ? tame / PetscSqrtReal(PairSquare(tame)) : a;
}

static inline Pair PairFromAngle(PetscReal angle)
{
  return MakePair(PetscCosReal(angle), PetscSinReal(angle));
}

/* From b to a, between -pi and pi */
static inline PetscReal PairAngle(Pair a, Pair b)
{
  const Pair turn = PairTimes(PairPhase(a), PairConjugate(PairPhase(b)));

  return PetscAtan2Real(turn[1], turn[0]);
}

static inline uint64_t Hash(uint64_t index, unsigned seed)
{
  uint64_t h = (index + ((uint64_t)seed << 48) + 1) * 0x9e3779b97f4a7c15ULL;

  h = (h ^ (h >> 31)) * 0xd6e8feb86659fd93ULL;
  h = (h ^ (h >> 32)) * 0xd6e8feb86659fd93ULL;
  return h ^ (h >> 32);
}

/* Noise in [-1, 1) that depends on the index and the seed alone, so that every run and every number of ranks sees the same */
static inline Pair PairNoise(PetscInt index, unsigned seed)
{
  const uint64_t h = Hash((uint64_t)index, seed);

  return MakePair((PetscReal)(h >> 32), (PetscReal)(h & 0xffffffffU)) / 2147483648.0 - 1.0;
}

/* A real 2x2 matrix, by columns */
typedef struct {
  Pair column[2];
} Map2;

#define MAP2_IDENTITY  ((Map2){{MakePair(1, 0), MakePair(0, 1)}})
#define MAP2_CONJUGATE ((Map2){{MakePair(1, 0), MakePair(0, -1)}})

static inline Pair Map2Apply(Map2 m, Pair x)
{
  return x[0] * m.column[0] + x[1] * m.column[1];
}

/* Multiplication by the complex number c */
static inline Map2 Map2FromPair(Pair c)
{
  return (Map2){{c, MakePair(-c[1], c[0])}};
}

/* The real (0) or the imaginary (1) part of the product with c, as a real number */
static inline Map2 Map2Part(Pair c, int part)
{
  const Map2 product = Map2FromPair(c);

  return (Map2){{MakePair(product.column[0][part], 0), MakePair(product.column[1][part], 0)}};
}

/* a x + b y */
static inline Map2 Map2Combine(PetscReal a, Map2 x, PetscReal b, Map2 y)
{
  return (Map2){{a * x.column[0] + b * y.column[0], a * x.column[1] + b * y.column[1]}};
}

static inline Map2 Map2Product(Map2 a, Map2 b)
{
  return (Map2){{Map2Apply(a, b.column[0]), Map2Apply(a, b.column[1])}};
}

static inline Map2 Map2Transpose(Map2 m)
{
  return (Map2){{MakePair(m.column[0][0], m.column[1][0]), MakePair(m.column[0][1], m.column[1][1])}};
}

static inline PetscReal Map2Distance(Map2 a, Map2 b)
{
  return PairSize(a.column[0] - b.column[0]) + PairSize(a.column[1] - b.column[1]);
}

#endif
