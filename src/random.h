/* Keeps the program's rand() from a package that seeds it, as METIS does in every ordering. */
#ifndef TSCSP_RANDOM_H
#define TSCSP_RANDOM_H

#include "compat.h"
#include <stdlib.h>

#define RAND_STATE_BYTES 128 /* that of the C library's own state, so that a seed gives the package its usual numbers */

/* PetscCall(), during which rand() has a state of its own. In the GNU C library, rand() and random() share the state that initstate() sets. */
#define CallWithOwnRand(...)                                                                                                                                   \
  do {                                                                                                                                                         \
    int32_t              ownState_[RAND_STATE_BYTES / sizeof(int32_t)];                                                                                        \
    char *const          programState_ = initstate(1, (char *)ownState_, sizeof(ownState_));                                                                   \
    const PetscErrorCode error_        = __VA_ARGS__;                                                                                                          \
    (void)setstate(programState_);                                                                                                                             \
    PetscCall(error_);                                                                                                                                         \
  } while (0)

#endif
