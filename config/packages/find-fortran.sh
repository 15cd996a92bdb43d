#!/usr/bin/env bash
# PETSc's Fortran compiler, for the module. MPI's wrapper may be there without the compiler that it calls.
# shellcheck source=config/packages/probe.sh
source "$(dirname "$0")/probe.sh"

if [ -z "$FC" ] || [ ! -f "$PETSC_HOME/include/petscksp.mod" ]; then without fortran "this PETSc has no Fortran interface"; fi
version=$($FC --version 2>/dev/null) || without fortran "$FC does not run"
with fortran "by $FC" "$(cksum <<<"$version")"
