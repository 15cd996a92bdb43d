#!/usr/bin/env bash
# Prints the make variables for libarchive, or says that there is none.
set -u

if pkg-config --exists libarchive 2>/dev/null; then
  echo "TSCSP_ARCHIVE_INCLUDE := $(pkg-config --cflags libarchive)"
  echo "TSCSP_ARCHIVE_LIB := $(pkg-config --libs libarchive)"
else
  echo "Building without libarchive, which pkg-config does not find (install libarchive-dev). The command will refuse tar archives." >&2
fi
