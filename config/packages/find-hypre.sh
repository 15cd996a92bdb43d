#!/usr/bin/env bash
# Prints the make variables for a real hypre that fits the chosen PETSc, or says why there is none.
set -u

without() {
  echo "Building without hypre: $1. Multigrid subsystems will use GAMG, and there is no AMS." >&2
  exit 0
}

mpi_of() {
  ldd "$1" | awk '$1 ~ /^libmpi(ch)?\.so/ {print $3}' | xargs -r realpath | sort -u
}

[ "$HYPRE" != no ] || without "HYPRE=no was given"

include='' name=HYPRE
if [ -n "$PETSC_HYPRE_LIB" ]; then
  link=$PETSC_HYPRE_LIB
elif [ -n "$HYPRE_DIR" ]; then
  include=-I$HYPRE_DIR/include
  link="-L$HYPRE_DIR/lib -Wl,-rpath,$HYPRE_DIR/lib -lHYPRE"
else
  # Debian's mixed-integer hypre has 64-bit global indices. Its hypre64 would hand 64-bit integers to PETSc's BLAS.
  if [ "$INDEX" = 64 ] && [ -d /usr/include/hypre64m ]; then name=HYPRE64m; fi
  include=-I/usr/include/${name,,}
  link=-l$name
fi

# Compiles a test of one condition on hypre's and PETSc's configuration
holds() {
  # shellcheck disable=SC2086 # lists of flags
  printf '#include <petscsys.h>\n#include <_hypre_parcsr_ls.h>\n_Static_assert(%s, "");\n' "$1" |
    $CC $PETSC_INCLUDES $include -fsyntax-only -x c - 2>/dev/null
}

holds 1 || without "none was found (install libhypre-dev, or set HYPRE_DIR)"
holds 'HYPRE_RELEASE_NUMBER >= 22600' || without "it is older than 2.26"
holds 'sizeof(HYPRE_Complex) == sizeof(PetscReal)' || without "it is complex, or of another precision than PETSc"

if [ -z "$PETSC_HYPRE_LIB" ]; then
  library=${HYPRE_DIR:+$HYPRE_DIR/lib/libHYPRE.so}
  library=${library:-$($CC -print-file-name="lib$name.so")}
  [ -f "$library" ] || without "it has no shared library"
  petsc=$(find "$PETSC_HOME/lib/" -maxdepth 1 -name 'libpetsc*.so' | head -n 1)
  [ "$(mpi_of "$library")" = "$(mpi_of "$petsc")" ] || without "$library uses another MPI than PETSc (set HYPRE_DIR to one built with $CC)"
fi

holds 'sizeof(HYPRE_BigInt) >= sizeof(PetscInt)' ||
  echo "Building with a hypre of 32-bit indices, which takes up to 2^31 rows. For more, install libhypre64m-dev, or set HYPRE_DIR to a 64-bit hypre." >&2

echo "TSCSP_HYPRE_INCLUDE := $include"
echo "TSCSP_HYPRE_LIB := $link"
