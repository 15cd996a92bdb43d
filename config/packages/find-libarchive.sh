#!/usr/bin/env bash
# libarchive, for the command. What pkg-config knows may be out of the compiler's reach, as the system's is under conda, so a program must link.
# shellcheck source=config/packages/probe.sh
source "$(dirname "$0")/probe.sh"

read -ra include <<<"$(pkg-config --cflags-only-I libarchive 2>/dev/null)"
read -ra link <<<"$(pkg-config --libs-only-L libarchive 2>/dev/null) -larchive"
if ! text=$(preprocess archive.h "${include[@]}" 2>/dev/null) ||
  ! link_with archive.h 'archive_read_new()' "${include[@]}" "-L$PETSC_HOME/lib" "${link[@]}" &>/dev/null; then
  without libarchive "none was found"
fi
with libarchive "$(macro ARCHIVE_VERSION_ONLY_STRING "$text")" "$(fingerprint "$text")" "TSCSP_ARCHIVE_INCLUDE := ${include[*]}" "TSCSP_ARCHIVE_LIB := ${link[*]}"
