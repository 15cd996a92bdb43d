#!/usr/bin/env bash
# The compiler, MPI and PETSc itself. Every object depends on their fingerprint, and a link on that of PETSc's libraries:
# another BLAS has another soname.
# shellcheck source=config/packages/probe.sh
source "$(dirname "$0")/probe.sh"

if ! text=$(preprocess petscsys.h 2>&1); then
  echo "PETSc's compiler, $CC, does not work: $(preprocess petscsys.h 2>&1 >/dev/null | grep -m 1 -iE 'error|not found|no such|unable')." \
    "Under conda, activate the environment and run 'conda install -c conda-forge c-compiler'. On Debian, run 'make deps'." \
    "For your own PETSc, put the compiler and the MPI that it was built with first in PATH"
  exit 1
fi
write toolchain.mk "# $({ $CC --version && cat "$PETSC_HOME/lib/petsc/conf/petscvariables"; } | cksum) $(fingerprint "$text" "$PETSC_LIBRARY")"
mapfile -t libraries < <(ldd "$PETSC_LIBRARY" | awk '$3 ~ /^\// {print $3}')
write libraries.txt "$(fingerprint '' "${libraries[@]}")"
