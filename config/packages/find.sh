#!/usr/bin/env bash
# Usage: find.sh PART...  Looks for the compiler, and then for these parts side by side. It prints nothing, or the reason why the build cannot go on.
set -u
here=$(dirname "$0")

mkdir -p "$FOUND" && "$here/find-toolchain.sh" || exit
searches=()
for part; do
  "$here/find-${part#*_}.sh" "$part" &
  searches+=($!)
done
status=0
for search in "${searches[@]}"; do wait "$search" || status=$?; done
exit $status
