/* Descriptions and messages, built up in fixed buffers. */
#ifndef TSCSP_TEXT_H
#define TSCSP_TEXT_H

#include "compat.h"

#define MESSAGE_LENGTH 512

/* Appends as printf() does, and cuts off what does not fit */
PetscErrorCode TextAppend(char text[], size_t size, const char format[], ...) __attribute__((format(printf, 3, 4)));

#endif
