/*
  Includes the file that KERNELS names once for single pairs and once for panels. There ITEM is what one row of a vector
  holds, NAME() makes a name for this width, and TARGETS gives the instruction sets.
*/
#define ITEM       Pair
#define NAME(name) name##ForPairs
#define TARGETS    KERNEL
#include KERNELS
#undef ITEM
#undef NAME
#undef TARGETS

#define ITEM       Panel
#define NAME(name) name##ForPanels
#define TARGETS    WIDE_KERNEL
#include KERNELS
#undef ITEM
#undef NAME
#undef TARGETS
