#!/usr/bin/env bash
# Usage: find-mumps.sh real_mumps|complex_mumps|single_mumps
# PETSc's link line may name only the arithmetic of its own scalars. The others share libmumps_common with that one, so they must be of the same
# build: they are taken from the folder in which the linker finds PETSc's.
# shellcheck source=config/packages/probe.sh
source "$(dirname "$0")/probe.sh"

part=$1 switch=${1^^}
declare -A letters=([real_mumps]=d [complex_mumps]=z [single_mumps]='s c')
read -ra petsc_libs <<<"$PETSC_LIBS"
libraries=() files=()

[ "${!switch}" != no ] || without "$part" "$switch=no was given"
[ -n "$HAVE_MUMPS" ] || without "$part" "this PETSc has no MUMPS"
[ -z "$HAVE_MPIUNI" ] || without "$part" "this PETSc has no MPI"

# links LETTER [LIBRARY]: with that library beside PETSc's, or with those alone. It notes the library, and the files of MUMPS that were read.
links() {
  local read
  read=$(link_with "$1mumps_c.h" "$1mumps_c(0)" "${@:2}" "${petsc_libs[@]}" 2>/dev/null) || return
  libraries+=("${@:2}")
  mapfile -t -O ${#files[@]} files < <(grep -oE '/[^ ()]*/lib[^/ ()]*mumps[^/ ()]*' <<<"$read")
}

for letter in ${letters[$part]}; do
  text=$(preprocess "${letter}mumps_c.h" 2>/dev/null) || without "$part" "${letter}mumps_c.h was not found"
  links "$letter" && continue
  own=$(link_with stddef.h '' "${petsc_libs[@]}" 2>/dev/null | grep -m 1 -oE '/[^ ()]*/lib[sdcz]mumps[^/ ()]*')
  if [ -z "$own" ] || ! links "$letter" "$(realpath "${own%/*}")/lib$letter${own##*/lib?}"; then
    without "$part" "there is no lib${letter}mumps beside PETSc's ${own:-MUMPS}"
  fi
done
with "$part" "$(macro MUMPS_VERSION "$text")" "$(fingerprint "$text" "${files[@]}")" "TSCSP_MUMPS_LIB += ${libraries[*]}"
