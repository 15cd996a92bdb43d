#!/usr/bin/env bash
# What `make check` adds to a few of the library's tests: the plugin in an unchanged program, and the command, on one rank and on two.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

# conda's compiler puts the environment first in a run path, and so a copy of the library that is installed there
check "the programs load this build's library, and not an older installation" \
  cmp "$BUILD/lib/libtscsp.so" "$(ldd "$BUILD/bin/tscsp" | awk '$1 ~ /^libtscsp/ {print $3}')"
for ranks in 1 2; do
  for way in -pc_type -ksp_type; do
    check "an unchanged program with $way tscsp, $ranks ranks" \
      on $ranks "$BUILD/examples/unmodified" -options_file "$BUILD/share/tscsp/petsc-plugin.conf" $way tscsp -ksp_max_it 60
  done
done
check "the command, 2 ranks" on 2 "$BUILD/bin/tscsp" -A "$FIXTURES/A.mtx" -b "$FIXTURES/b.mtx"
