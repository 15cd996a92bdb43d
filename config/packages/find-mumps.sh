#!/usr/bin/env bash
# Usage: find-mumps.sh real_mumps|complex_mumps
# PETSc's link line may name only the arithmetic of its own scalars. The other shares libmumps_common with that one, so it must be of the same
# build: it is taken from the folder in which the linker finds PETSc's.
# shellcheck source=config/packages/probe.sh
source "$(dirname "$0")/probe.sh"

part=$1 switch=${1^^}
letter=$([ "$part" = real_mumps ] && echo d || echo z)
header=${letter}mumps_c.h
read -ra petsc_libs <<<"$PETSC_LIBS"

[ "${!switch}" != no ] || without "$part" "$switch=no was given"
[ -n "$HAVE_MUMPS" ] || without "$part" "this PETSc has no MUMPS"
[ -z "$HAVE_MPIUNI" ] || without "$part" "this PETSc has no MPI"
text=$(preprocess "$header" 2>/dev/null) || without "$part" "$header was not found"

# try LIBRARY: beside PETSc's libraries, or with no argument among them
try() {
  local files
  files=$(link_with "$header" "${letter}mumps_c(0)" ${1:+"$1"} "${petsc_libs[@]}" 2>/dev/null) || return
  mapfile -t files < <(grep -oE '/[^ ()]*/lib[^/ ()]*mumps[^/ ()]*' <<<"$files")
  with "$part" "$(macro MUMPS_VERSION "$text")" "$(fingerprint "$text" "${files[@]}")" "TSCSP_MUMPS_LIB += ${1:-}"
}

try
own=$(link_with stddef.h '' "${petsc_libs[@]}" 2>/dev/null | grep -m 1 -oE '/[^ ()]*/lib[sdcz]mumps[^/ ()]*')
[ -z "$own" ] || try "$(realpath "${own%/*}")/lib$letter${own##*/lib?}"
without "$part" "there is no lib${letter}mumps beside PETSc's ${own:-MUMPS}"
