#!/usr/bin/env bash
# The Fortran module: that it has all of tscsp.h, that its calls work and are checked, and that a program can do without it.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

top=$PWD
cd "$WORK" || exit

# Each function, type name and enumerator of the header, with its value
has_the_header() {
  awk '/^#define (PC|KSP)/ {print $2, $3} /^typedef enum/ {k = 0} /^  (PC|KSP)_/ {print $1, k++} /^TSCSP_EXTERN PetscErrorCode/ {print $3}' \
    "$top/include/tscsp.h" | sed 's/(.*//; s/[,"]//g' | sort >header
  awk '/parameter :: (PC|KSP)/ {print $(NF - 2), $NF} $1 == "subroutine" {print $2}' "$top/src/fortran/tscsp.F90" | sed "s/(.*//; s/'//g" | sort >module
  [ -s header ] && diff header module
}
check "the module has the constants and the functions of the header" has_the_header

no_fortran=$([ -f "$PETSC_HOME/include/petscksp.mod" ] && [ -n "$FC" ] || echo "this PETSc has no Fortran interface")

quietly() { "$@" -malloc_dump >output 2>&1 && ! grep . output; }
for ranks in 1 2; do check_if "$no_fortran" "every function through the module, $ranks ranks" quietly on $ranks "$BUILD/tests/fortran-interface" ${HAVE_HYPRE:+-with_ams}; done

# compile SED_SCRIPT FLAG...: the example, changed
compile() {
  local flags
  read -ra flags <<<"$FORTRAN"
  sed "$1" "$top/examples/linked.F90" >changed.F90 && ! cmp changed.F90 "$top/examples/linked.F90" && "${flags[@]}" -I"$BUILD/include" changed.F90 "${@:2}"
}
check_if "$no_fortran" "a single-precision alpha does not compile" fails 1 'Error.*alpha' compile 's/SetAlpha(pc, alpha/SetAlpha(pc, 1.0/' -c
check_if "$no_fortran" "a KSP in place of the PC does not compile" fails 1 'Error.*pc' compile 's/SetAlpha(pc/SetAlpha(ksp/' -c

without_module() {
  compile "/use tscsp/d; s/PCTSCSP, ierr/'tscsp', ierr/" -o plain -L"$BUILD/lib" -L"$PETSC_HOME/lib" -Wl,-rpath,"$BUILD/lib:$PETSC_HOME/lib" -ltscsp "$PETSC_LIB" &&
    ./plain -ksp_view | grep 'type: tscsp'
}
check_if "${no_fortran:-${SANITIZE:+a sanitized library does not load into a plain program}}" "a program that uses no module" without_module
