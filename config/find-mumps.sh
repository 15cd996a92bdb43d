#!/usr/bin/env bash
# Prints the make variable for a real MUMPS among PETSc's libraries. A complex PETSc may have been given the complex one alone.
set -u

[ -n "$HAVE_MUMPS" ] || exit 0

links() {
  local program status
  program=$(mktemp)
  # shellcheck disable=SC2086 # lists of flags
  printf '#include <dmumps_c.h>\nint main(void) { DMUMPS_STRUC_C id = {0}; dmumps_c(&id); return 0; }\n' |
    $CC $PETSC_INCLUDES -x c - -x none -o "$program" $PETSC_LIBS 2>/dev/null
  status=$?
  rm -f "$program"
  return $status
}

if [ "$REAL_MUMPS" != no ] && links; then
  echo "TSCSP_REAL_MUMPS := 1"
else
  echo "Building without a real MUMPS. Where CHOLMOD cannot factor a subsystem, PETSc's own MUMPS will, at several times the cost." >&2
fi
