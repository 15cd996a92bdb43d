#!/usr/bin/env bash
# What a user gets: the library's interface, and installations that outlive their source. Only one build of a test run compiles the source again.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

source=$PWD
consumer=$source/tests/cli/consumer
library=$BUILD/lib/libtscsp.so
cd "$WORK" || exit
unset MAKEFLAGS MFLAGS MAKELEVEL TSCSP_DIR PREFIX DESTDIR
make=(make PETSC_DIR="$PETSC_DIR" PETSC_ARCH="$PETSC_ARCH")

# Beside the header's names there are only PETSc's entry point and the Fortran stubs of those names
exports_public_names() {
  sed -n 's/^TSCSP_EXTERN [^(]* \([A-Za-z]*\)[([].*/\1/p' "$source/include/tscsp.h" | sort >declared
  nm -D --defined-only "$library" | awk '$3 !~ /^__odr_asan/ {print $3}' | sort >exported
  grep -vxF -f <(tr '[:upper:]' '[:lower:]' <declared | sed 's/$/_/') exported | diff - <(echo PetscDLLibraryRegister_tscsp | sort - declared)
}
check "the library exports its public names, and only those" exports_public_names

if [ -n "$SANITIZE" ]; then
  skip "installing" "a sanitized library does not load into a plain program"
  exit
fi

flags() { PKG_CONFIG_PATH=$1/lib/pkgconfig pkg-config "${@:2}" tscsp; }

# compiles PREFIX PROGRAM FLAG...: with the plain compiler, so tscsp.pc has to bring PETSc and MPI
compiles() {
  local words
  read -ra words <<<"$(flags "$1" --cflags --libs)"
  cc -o "$2" "$consumer/consumer.c" -Wl,--as-needed "${@:3}" "${words[@]}"
}

staged() {
  (umask 077 && "${make[@]}" -C "$source" install BUILD_ROOT="$(dirname "$BUILD")" PREFIX="$WORK/staged" DESTDIR="$WORK/stage area") || return
  [ ! -e staged ] && mv "stage area$WORK/staged" staged && ! grep -r 'stage area' staged && ! find staged ! -perm -o+r | grep . &&
    ls -L staged/{bin/tscsp,include/tscsp.h,lib/libtscsp.so,lib/pkgconfig/tscsp.pc,share/tscsp/petsc-plugin.conf}
}
check "make install honours DESTDIR" staged

linked() { compiles "$1" linked -DLINKED && ./linked -pc_type tscsp; }
check "pkg-config brings this PETSc and its MPI" linked "$WORK/staged"

one_version() {
  local version
  version=$(flags "$1" --modversion) && [[ $version =~ ^[0-9]+\.[0-9]+\.[0-9]+$ ]] &&
    "$1/bin/tscsp" --version | grep -E "^tscsp $version .* $SCALAR scalars, $INDEX-bit" &&
    readelf -d "$1/lib/libtscsp.so.$version" | grep -F "soname: [libtscsp.so.${version%%.*}]" && [ -f "$1/lib/libtscsp.so.${version%%.*}" ]
}
check "the command, pkg-config, the file name and the soname agree on the version" one_version "$WORK/staged"
check "the installed command solves" "$WORK/staged/bin/tscsp" -A "$FIXTURES/A.mtx"

unmodified() {
  { [ -x plain ] || compiles "$1" plain; } && ! readelf -d plain | grep 'NEEDED.*tscsp' && ./plain -options_file "$(flags "$1" --variable options_file)" -pc_type tscsp
}
check "the installed options file loads the plugin into a plain program" unmodified "$WORK/staged"

# Debian's flavours lie side by side, so their builds are of one PETSc version and one MPI
refuses_other_build() {
  local status=0
  ./plain -dll_append "$1" -pc_type tscsp >other.log 2>&1 || status=$?
  cat other.log
  [ $status != 0 ] && [ "$(grep -ciE "built for.*$2" other.log)" = 1 ] && ! grep -iE 'signal|segv' other.log
}
others=0
for other in "$(dirname "$BUILD")"/*/flavour.env; do
  # shellcheck source=/dev/null
  read -r its_scalar its_index home sanitized < <(source "$other" && echo "$SCALAR $INDEX $PETSC_HOME $SANITIZE")
  plugin=$(dirname "$other")/lib/libtscsp.so
  if [ "$its_scalar$its_index" = "$SCALAR$INDEX" ] || [ -n "$sanitized" ] || [ ! -f "$plugin" ]; then continue; fi
  [ "$(dirname "$(dirname "$home")")" = "$(dirname "$(dirname "$PETSC_HOME")")" ] || continue
  # So do conda's environments, whose versions may differ
  cmp -s "$home/include/petscversion.h" "$PETSC_HOME/include/petscversion.h" || continue
  # A plugin for a debugging PETSc lacks symbols in another, and PETSc says so before the plugin can
  [ "$(grep -c 'define PETSC_USE_DEBUG ' "$home/include/petscconf.h")" = "$(grep -c 'define PETSC_USE_DEBUG ' "$PETSC_HOME/include/petscconf.h")" ] || continue
  others=$((others + 1))
  if [ "$its_scalar" != "$SCALAR" ]; then cause=$its_scalar; else cause=$its_index; fi
  check "a plugin for $its_scalar scalars and $its_index-bit indices gets one message" refuses_other_build "$plugin" "$cause"
done
[ $others -gt 0 ] || skip "a plugin for another scalar type or index size" "no such build beside this one"

# passes RANKS PROGRAM TOPICS: of the C tests
passes() {
  on "$1" "$2" -topics "$3" | tee results
  [ "$(grep -c '^finished with ' results)" = "$(tr , '\n' <<<"$3" | wc -l)" ] && grep -q '^ok ' results && ! grep '^not ok ' results
}

# This build's tests run on the other library, which has the same interface
with_narrow_hypre() {
  local build=("${make[@]}" -s -C "$source" -f config/build.mk BUILD_ROOT="$WORK/narrow" HYPRE_DIR="$WORK/hypre") other
  mkdir -p hypre/lib && ln -s /usr/include/hypre hypre/include && ln -s "$($CC -print-file-name=libHYPRE.so)" hypre/lib/ &&
    adopt_objects "$("${build[@]}" print-build)" &&
    fails 0 'hypre of 32-bit indices' from_source "${build[@]}" library && other=$("${build[@]}" print-library) || return
  export LD_LIBRARY_PATH=${other%/*}${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
  ldd "$BUILD/tests/library" | grep 'libHYPRE[-.]' && passes 1 "$BUILD/tests/library" pairamg,edges &&
    for type in pairamg hypre; do
      on 2 "$BUILD/examples/unmodified" -m 64 -dll_append "$other" -pc_type tscsp -splitting_pc_type $type -ksp_max_it 30 || return
    done
}

# Debian's complex PETSc has no hypre of its own
if [ "$SCALAR$INDEX" = complex64 ] && [[ $PETSC_HOME = /usr/lib/petscdir/* ]]; then
  check "Debian's 64-bit complex PETSc gets the 64-bit hypre" grep -q libHYPRE64m <(readelf -d "$library")
  check "the multigrid and AMS work where the only hypre has 32-bit indices" with_narrow_hypre
fi

[ -n "$FIRST_BUILD" ] || exit 0

check "a prefix that an options file cannot carry is refused" fails 2 'PREFIX .* has a blank' "${make[@]}" -C "$source" install PREFIX="$WORK/two words"

with_cmake() {
  local fortran=
  [ ! -f "$PETSC_HOME/include/petscksp.mod" ] || fortran=$FC
  CC=cc cmake -S "$consumer" -B "$1.cmake" -DCMAKE_PREFIX_PATH="$1" ${fortran:+"-DCMAKE_Fortran_COMPILER=$fortran"} && cmake --build "$1.cmake" &&
    "$1.cmake/consumer" -pc_type tscsp && "$1.cmake/by-pkg-config" -pc_type tscsp && { [ -z "$fortran" ] || "$1.cmake/in-fortran"; }
}

# In both spellings of MPI's wrappers
keeps_run_path() {
  local prefix=$WORK/run-path program
  "${make[@]}" -C "$source" install BUILD_ROOT="$(dirname "$BUILD")" PREFIX="$prefix" \
    MPICC_SHOW="$($CC -show) -Wl,-rpath -Wl,/first/mpi -Wl,-rpath -Wl,/second/mpi -Wl,-rpath,/third/mpi" && with_cmake "$prefix" || return
  for program in consumer by-pkg-config; do readelf -d "$prefix.cmake/$program" | grep /first/mpi:/second/mpi:/third/mpi || return; done
}
check "the CMake and pkg-config files keep MPI's run path" keeps_run_path

# installs SOURCE PREFIX: and deletes the source
installs() {
  from_source "${make[@]}" -s -C "$1" install PREFIX="$2" && rm -rf "$1" && ldd "$2/bin/tscsp" | grep -F "=> $2/"
}

# works WHENCE PREFIX
works() {
  check "$1: the command" on 2 "$2/bin/tscsp" -A "$FIXTURES/A.mtx"
  check "$1: the options file" unmodified "$2"
  check "$1: pkg-config" linked "$2"
  check "$1: CMake" with_cmake "$2"
}

unpack() { "$source/config/develop/dist.sh" . && mkdir unpacked && tar -xf tscsp-*.tar.gz -C unpacked --strip-components 1; }
repack() {
  mkdir unpacked/build && touch unpacked/{build/leftover,.env,notes.txt,src/private.c,python/tscsp/private.py} && make -C unpacked dist && diff <(tar -tf tscsp-*.tar.gz) <(tar -tf unpacked/tscsp-*.tar.gz)
}
check "the tarball unpacks" unpack
check "make dist in the unpacked tarball packs the same files, and no private one" repack
check "from the tarball: make install" installs unpacked "$WORK/from-tarball"
works "from the tarball" "$WORK/from-tarball"

if [ -e "$source/.git" ] && git -C "$source" rev-parse --verify -q HEAD >/dev/null; then
  clone() { git clone -q "$source" cloned && make -C cloned dist && installs cloned "$WORK/from-clone"; }
  check "from a clone: make dist and make install" clone
  works "from a clone" "$WORK/from-clone"
else
  skip "from a clone" "the source is not a git checkout"
fi
