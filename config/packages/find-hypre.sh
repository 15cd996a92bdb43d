#!/usr/bin/env bash
# A real hypre that fits PETSc: its own, else that of HYPRE_DIR, else the first among PETSc's libraries and the system's.
# shellcheck source=config/packages/probe.sh
source "$(dirname "$0")/probe.sh"

mpi_of() {
  ldd "$1" | awk '$1 ~ /^libmpi(ch)?\.so/ {print $3}' | xargs -r realpath | sort -u
}

# has_fit_headers FOLDER: sets their text, or their flaw
has_fit_headers() {
  if ! text=$(preprocess _hypre_parcsr_ls.h ${1:+-isystem "$1"} 2>/dev/null); then flaw="has no headers"
  elif [ -n "$1" ] && [ ! "$(grep -m 1 -oE '/[^"]*/HYPRE_config\.h' <<<"$text")" -ef "$1/HYPRE_config.h" ]; then flaw="is hidden by the headers of another"
  elif [[ $(macro HYPRE_RELEASE_NUMBER "$text") -lt 22600 ]]; then flaw="is older than 2.26"
  elif grep -qE '^#define HYPRE_(COMPLEX|SINGLE|LONG_DOUBLE) ' <<<"$text"; then flaw="is complex, or not in double precision"
  else return 0
  fi
  return 1
}

# take INCLUDE_FOLDER LINK [LIBRARY]: ends the search. PETSc's own library is in the fingerprint of PETSc's.
take() {
  if [ "$INDEX" = 64 ] && ! grep -qE '^#define HYPRE_(BIGINT|MIXEDINT) ' <<<"$text"; then
    CAVEAT=", a hypre of 32-bit indices, which takes up to 2^31 rows. For more, install libhypre64m-dev, or set HYPRE_DIR to a 64-bit hypre"
  fi
  with hypre "$(macro HYPRE_RELEASE_VERSION "$text")" "$(fingerprint "$text" "${@:3}")" "TSCSP_HYPRE_INCLUDE := ${1:+-I$1}" "TSCSP_HYPRE_LIB := $2"
}

# try LIBRARY LINK_FLAG...: takes it if it fits. Its headers are in the prefix above its lib folder, or there in a folder of its name.
try() {
  local name=${1##*/lib} include=${1%/lib*/*}/include
  [ -f "$1" ] || return
  name=${name%.so}
  [ ! -d "$include/${name,,}" ] || include+=/${name,,}
  if has_fit_headers "$include"; then
    [ "$(mpi_of "$1")" != "$(mpi_of "$PETSC_LIBRARY")" ] || take "$include" "$*" "$1"
    flaw="uses another MPI than PETSc"
  fi
  why=${why:-"$1 $flaw"}
}

[ "$HYPRE" != no ] || without hypre "HYPRE=no was given"
if [ -n "$PETSC_HYPRE_LIB" ]; then
  has_fit_headers '' || without hypre "PETSc's own $flaw"
  take '' "$PETSC_HYPRE_LIB"
fi

# Debian's mixed-integer hypre has 64-bit global indices. Its hypre64 would hand 64-bit integers to PETSc's BLAS.
files=(libHYPRE.so)
[ "$INDEX" = 32 ] || files=(libHYPRE64m.so libHYPRE.so)
if [ -n "$HYPRE_DIR" ]; then folders=("$HYPRE_DIR"/lib{,64}); else mapfile -t folders < <(petsc_folders | awk '!seen[$0]++'); fi
for folder in "${folders[@]}"; do
  for file in "${files[@]}"; do try "$folder/$file" "-Wl,-rpath,$folder"; done
done
[ -z "$HYPRE_DIR" ] || without hypre "${why:-HYPRE_DIR has no lib/libHYPRE.so}"
for file in "${files[@]}"; do
  library=$($CC -print-file-name="$file")
  [[ $library != /* ]] || try "$(realpath "${library%/*}")/$file"
done
without hypre "${why:-none was found}"
