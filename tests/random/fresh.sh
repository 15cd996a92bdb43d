#!/usr/bin/env bash
# Usage: [SEEDS=count] [FIRST=seed] [RANKS=n] tests/random/fresh.sh BUILD_DIR...
# Runs singles and sequences of so many seeds on each build, as many at a time as there are cores for. By default the first seed is a random one.
set -euo pipefail

: "${1:?name at least one build folder, or run make random}"
first=${FIRST:-$((1000000 + RANDOM * 32768 + RANDOM))}
seeds=$first-$((first + ${SEEDS:-100} - 1))
at_a_time=$(($(env -u OMP_NUM_THREADS nproc) / ${RANKS:-1}))

echo "Seeds $seeds. To repeat one: RANKS=${RANKS:-1} tests/random/in-build.sh BUILD_DIR single|sequence SEED -v"
# The sequences take longer, and so go first
for kind in sequence single; do
  for build in "$@"; do printf '%s\0' "$build" "$kind" "$seeds"; done
done | xargs -0 -n 3 -P $((at_a_time > 0 ? at_a_time : 1)) "$(dirname "$0")/in-build.sh"
