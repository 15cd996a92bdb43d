#!/usr/bin/env bash
# What the build finds, and what it rebuilds when that changes. A site's PETSc is made of links to Debian's complex one, which has no hypre.
# make only touches what it would compile.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

if [ "$SCALAR$INDEX" != complex32 ] || [[ $PETSC_HOME != /usr/lib/petscdir/* ]] || [ -n "$SANITIZE" ]; then
  skip "the search for packages" "it is tested with Debian's complex PETSc"
  exit
fi
source=$PWD
cd "$WORK" || exit
unset MAKEFLAGS MFLAGS MAKELEVEL
system=$(realpath "$(dirname "$($CC -print-file-name=libHYPRE.so)")")

# As in conda's PETSc, the link line names one arithmetic of MUMPS
mkdir -p petsc/lib/petsc/conf extra/{lib,include} tools headers
ln -s "$PETSC_HOME/include" petsc/
cp -L "$PETSC_HOME/lib/libpetsc_complex.so" petsc/lib/
sed -E "s/-l[sdc]mumps //g; s|^PETSC_WITH_EXTERNAL_LIB = |&-L$WORK/extra/lib |" "$PETSC_HOME/lib/petsc/conf/petscvariables" >petsc/lib/petsc/conf/petscvariables
export PATH=$WORK/tools:$PATH CPPFLAGS=-I$WORK/headers

make=(make --no-print-directory -C "$source" -f config/build.mk BUILD_ROOT="$WORK/build" PETSC_DIR="$WORK/petsc")
site=$("${make[@]}" print-build)
adopt_objects "$site"
mkdir "$site"/{lib,bin}

# remakes [GOAL]: lists the sources that make would compile in "compiled"
remakes() {
  "${make[@]}" -t "${1:-library}" >touched && sed -n "s|^touch $site/obj/\(.*\)\.o$|\1.c|p" touched >compiled
}
compiles_only() { remakes "${@:2}" && diff compiled - <<<"$1"; }
compiles_all() { remakes && grep -qx src/algebra/dense.c compiled && grep -qx src/package.c compiled; }
compiles_for_hypre() { remakes && grep -qx src/subsolve/hypre/parcsr.c compiled && ! grep -qx src/algebra/dense.c compiled; }
# found PART TEXT
found() { grep -F "$2" "$site/found/$1".{mk,h}; }
# As conda and dpkg leave a file
backdate() { touch -d "$1-01-01" "${@:2}"; }

command=$site/bin/tscsp
beside_petsc() { remakes "$command" && found hypre "$system/libHYPRE.so" && found real_mumps "$system/libdmumps.so"; }
check "the system's hypre is found, and the arithmetic of MUMPS that PETSc does not name" beside_petsc
unchanged() { remakes "$command" && ! grep ^touch touched; }
check "an unchanged system rebuilds nothing" unchanged

own_mumps() {
  ln -s "$system/libzmumps.so" extra/lib/ && remakes && found real_mumps "there is no libdmumps beside PETSc's $WORK/extra/lib/libzmumps.so"
}
check "the system's real MUMPS is not mixed with a complex one from elsewhere" own_mumps
real_mumps() {
  cp -L "$system/libdmumps.so" extra/lib/ && backdate 2001 extra/lib/libdmumps.so &&
    compiles_only $'src/optional.c\nsrc/subsolve/factor/dmumps.c' && found real_mumps "$WORK/extra/lib/libdmumps.so"
}
check "a real MUMPS that is installed later is found, and rebuilds two files" real_mumps

install_hypre() {
  cp -L "$system/libHYPRE.so" extra/lib/ && backdate 2001 extra/lib/libHYPRE.so && ln -s /usr/include/hypre extra/include/ &&
    compiles_for_hypre && found hypre "$WORK/extra/lib/libHYPRE.so"
}
check "a hypre in a folder of PETSc's link line comes before the system's" install_hypre
upgrade_hypre() { backdate 2002 extra/lib/libHYPRE.so && compiles_for_hypre; }
check "an upgrade of hypre rebuilds what uses it" upgrade_hypre
remove_hypre() { rm extra/lib/libHYPRE.so && compiles_for_hypre && found hypre "$system/libHYPRE.so"; }
check "so does its removal" remove_hypre

upgrade_blas() {
  mkdir blas && cp -L "$system/libblas.so.3" blas/ && backdate 2002 blas/* && LD_LIBRARY_PATH=$WORK/blas remakes && [ ! -s compiled ] && grep -x "touch $site/lib/libtscsp.so" touched
}
check "another BLAS links the library again, and compiles nothing" upgrade_blas

upgrade_petsc() { backdate 2002 petsc/lib/libpetsc_complex.so && compiles_all; }
check "an upgrade of PETSc rebuilds everything" upgrade_petsc

without_compiler() {
  cp -a "$site/found" before && OMPI_CC=no-such-cc fails 2 "does not work.*c-compiler" "${make[@]}" library &&
    [ "$(wc -l <"$WORK/stderr")" = 1 ] && diff -r before "$site/found"
}
check "a missing compiler is one error, and leaves no trace" without_compiler
upgrade_compiler() {
  # shellcheck disable=SC2016 # the script's own arguments
  printf '#!/bin/sh\n[ "$1" != --version ] || echo newer\nexec %s "$@"\n' "$(command -v gcc)" >tools/gcc && chmod +x tools/gcc && compiles_all
}
check "an upgrade of the compiler rebuilds everything" upgrade_compiler

hide() { echo '#error hidden' >"headers/$1"; }
libarchive() {
  hide archive.h && remakes "$command" && found libarchive 'without libarchive' &&
    rm headers/archive.h && compiles_only $'src/cli/main.c\nsrc/cli/reader/tarball.c' "$command" && found libarchive 'with libarchive'
}
check "a libarchive that is installed later is found, and rebuilds two files" libarchive
zlib() { hide zlib.h && fails 2 'needs zlib.*conda install.*zlib1g-dev' "${make[@]}" && remakes library; }
check "without zlib the command is refused, and the library is built" zlib

# refuses WHY LIBRARY MACRO...: a hypre of this library and this configuration
refuses() {
  local other=("${make[@]}" HYPRE_DIR="$WORK/unfit" -s)
  mkdir -p unfit/{lib,include} && ln -sf "$2" unfit/lib/libHYPRE.so && echo '#include "HYPRE_config.h"' >unfit/include/_hypre_parcsr_ls.h &&
    printf '#define HYPRE_%s\n' "${@:3}" >unfit/include/HYPRE_config.h &&
    "${other[@]}" -n library >/dev/null && "${other[@]}" print-notes | grep -F "without hypre ($WORK/unfit/lib/libHYPRE.so $1"
}
check "an old hypre is refused" refuses 'is older than 2.26' "$system/libHYPRE.so" 'RELEASE_NUMBER 22500'
check "a complex hypre is refused" refuses 'is complex' "$system/libHYPRE.so" 'RELEASE_NUMBER 30100' 'COMPLEX 1'
check "a hypre without PETSc's MPI is refused" refuses 'uses another MPI' "$system/libz.so" 'RELEASE_NUMBER 30100'
