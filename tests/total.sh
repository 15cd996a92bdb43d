#!/usr/bin/env bash
# Passes on the output of several test runs. In place of their own summaries it ends on one for all, and fails if a test has.
set -u
LC_ALL=C

passed=0 skipped=0 failures=()
while IFS= read -r line; do
  case $line in
    'ok '*) ((++passed)) ;;
    'not ok '*) failures+=("  ${line#not ok }") ;;
    'skipped '*) ((++skipped)) ;;
    [0-9]*' passed, '*' failed, '*' skipped') continue ;;
  esac
  printf '%s\n' "$line"
done
[ ${#failures[@]} = 0 ] || printf '%s\n' "Failed in all:" "${failures[@]}"
echo "$passed passed, ${#failures[@]} failed, $skipped skipped"
[ ${#failures[@]} = 0 ]
