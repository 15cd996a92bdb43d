#!/usr/bin/env bash
# Prints the make variables for the real and the complex MUMPS among PETSc's libraries. PETSc may have been given only the one that it uses.
set -u

[ -n "$HAVE_MUMPS" ] || exit 0

# links d|z
links() {
  local program status
  program=$(mktemp)
  # shellcheck disable=SC2086 # lists of flags
  printf '#include <%smumps_c.h>\nint main(void) { %sMUMPS_STRUC_C id = {0}; %smumps_c(&id); return 0; }\n' "$1" "${1^}" "$1" |
    $CC $PETSC_INCLUDES -x c - -x none -o "$program" $PETSC_LIBS 2>/dev/null
  status=$?
  rm -f "$program"
  return $status
}

if [ "$REAL_MUMPS" != no ] && links d; then
  echo "TSCSP_REAL_MUMPS := 1"
else
  echo "Building without a real MUMPS. Where CHOLMOD cannot factor a subsystem, PETSc's own MUMPS will, at several times the cost." >&2
fi
if links z; then
  echo "TSCSP_COMPLEX_MUMPS := 1"
else
  echo "Building without a complex MUMPS. Where the whole matrix is factored, it is by LU, at several times the cost." >&2
fi
