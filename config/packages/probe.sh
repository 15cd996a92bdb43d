# shellcheck shell=bash disable=SC2086 # the flags are lists of words
# What the find-*.sh share. config/build.mk gives them the folder FOUND, PETSc's settings and the user's.
#
# They run in every make. Each writes what it has found, with a fingerprint of it, and touches a file only if its text changes.
# So make rebuilds what a package affects, although conda and dpkg install files with old dates.
set -u
export LC_ALL=C

# write FILE TEXT
write() {
  if [ ! -f "$FOUND/$1" ] || [ "$(<"$FOUND/$1")" != "$2" ]; then printf '%s' "${2:+$2$'\n'}" >"$FOUND/$1"; fi
}

# preprocess HEADER FLAG...: the header's text and macros
preprocess() {
  $CC $PETSC_INCLUDES "${@:2}" $USER_CFLAGS -E -dD -x c - <<<"#include <$1>"
}

# macro NAME TEXT: its value in a preprocessed text
macro() {
  awk -v name="$1" '$1 == "#define" && $2 == name {gsub(/"/, "", $3); print $3; exit}' <<<"$2"
}

# link_with HEADER EXPRESSION FLAG...: links a program that evaluates the expression, and prints the files that the linker has read
link_with() {
  local program status
  program=$(mktemp)
  $CC $PETSC_INCLUDES $USER_CFLAGS -x c - -x none -o "$program" $USER_LDFLAGS "${@:3}" -Wl,--allow-shlib-undefined,--trace \
    <<<"#include <$1>"$'\n'"int main(void) { $2; return 0; }"
  status=$?
  rm -f "$program"
  return $status
}

# fingerprint TEXT FILE...: of the text's macros, and of the files' sizes and dates
fingerprint() {
  { grep '^#define' <<<"$1"; [ $# = 1 ] || stat -L -c '%s %Y' "${@:2}"; } | cksum
}

# The folders in which PETSc keeps its libraries
petsc_folders() {
  local word
  echo "$PETSC_HOME/lib"
  for word in $PETSC_LIBS; do
    case $word in
      -L*) echo "${word#-L}" ;;
      /*) echo "${word%/*}" ;;
    esac
  done
}

# describe KEY: sets name, lost and cure from the table
describe() {
  IFS='|' read -r _ name lost cure < <(sed -n "/^$1 /s/ | /|/gp" "$(dirname "${BASH_SOURCE[0]}")/parts.txt")
}

# conclude KEY HAVE STATUS NOTE FINGERPRINT MAKE_LINE...: for C, for make and for the user
conclude() {
  local key=${1^^} status=${3//\\/\\\\}
  write "$1.h" "/* $5 */"$'\n'"#define TSCSP_HAVE_$key $2"$'\n'"#define TSCSP_STATUS_$key \"${status//\"/\\\"}\""
  write "$1.mk" "$(printf '%s\n' "# $5" "TSCSP_HAVE_$key := ${2#0}" "${@:6}")"
  write "$1.txt" "${4:+tscsp is built $4.}"
  exit 0
}

# with KEY VERSION FINGERPRINT MAKE_LINE...: ends the search. The user is told of a CAVEAT.
with() {
  describe "$1"
  local status="with $name $2${CAVEAT:-}"
  conclude "$1" 1 "$status" "${CAVEAT:+$status}" "${@:3}"
}

# without KEY WHY: likewise
without() {
  describe "$1"
  local status="without $name ($2), so $lost. To get it, $cure; then build tscsp again"
  conclude "$1" 0 "$status" "$status" "not found"
}
