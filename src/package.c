#include <tscsp.h>

PetscErrorCode TSCSPInitializePackage(void)
{
  return 0;
}
