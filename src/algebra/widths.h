/*
  Includes the file that KERNELS names once for single pairs, once for panels and, if WITH_SINGLE_PRECISION is defined, once for those in single
  precision. There ITEM is what one row of a vector holds, REAL the type of its numbers, NAME() makes a name for this kind of item, and TARGETS
  gives the instruction sets. SWAPPED() exchanges the parts of each pair in an item of double precision.
*/
#define REAL PetscReal

#define ITEM       Pair
#define NAME(name) name##ForPairs
#define TARGETS    KERNEL
#define SWAPPED(a) ((Pair){(a)[1], (a)[0]})
#include KERNELS
#undef ITEM
#undef NAME
#undef TARGETS
#undef SWAPPED

#define ITEM       Panel
#define NAME(name) name##ForPanels
#define TARGETS    WIDE_KERNEL
#define SWAPPED(a) ((Panel){(a)[1], (a)[0], (a)[3], (a)[2], (a)[5], (a)[4], (a)[7], (a)[6]})
#include KERNELS
#undef ITEM
#undef NAME
#undef SWAPPED
#undef REAL

#if defined(WITH_SINGLE_PRECISION)
  #define REAL       float
  #define ITEM       SinglePanel
  #define NAME(name) name##ForSinglePanels
  #include KERNELS
  #undef REAL
  #undef ITEM
  #undef NAME
#endif
#undef TARGETS
