#include "text.h"
#include <stdarg.h>

PetscErrorCode TextAppend(char text[], size_t size, const char format[], ...)
{
  const size_t used = strlen(text);
  va_list      arguments;

  PetscFunctionBegin;
  va_start(arguments, format);
  (void)vsnprintf(text + used, size - used, format, arguments);
  va_end(arguments);
  PetscFunctionReturn(PETSC_SUCCESS);
}
