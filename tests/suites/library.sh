#!/usr/bin/env bash
# The C tests of tests/library and tests/parts, under PETSc's memory checks. TOPICS='paper errors' and RANKS='1 2' select some of them.
# MALLOC_DEBUG=1 adds -malloc_debug, which finds damage to the heap at the next allocation, and not when the block is freed.
# shellcheck source=tests/lib.sh
source tests/lib.sh

# Three ranks that spin on two cores would take hours
three=$([ -n "${RANKS_SHARE_CORES:-}" ] || [ "$cores" -ge 3 ] && echo 3 || echo 2)

ranks_of() {
  case $INDEX:$1 in
    64:subsolvers) echo 1 2 ;;
    64:layouts | 64:levels) if [ "$SCALAR" = real ]; then echo 1 2; else echo 1; fi ;; # the two 64-bit builds share the runs on two ranks
    64:pairamg | 64:edges) if [ "$SCALAR" = complex ]; then echo 1 2; else echo 1; fi ;;
    64:*) echo 1 ;;
    *:basis | *:columns | *:edges | *:failure | *:guest | *:paper | *:preonly | *:stopping | *:sweeps) echo 1 2 ;;
    *:interface | *:parameters) echo 1 "$three" ;;
    *) if [ "$SCALAR" = real ]; then echo 1 "$three"; else echo 1 2; fi ;; # both counts for both would double the time
  esac
}

# run PROGRAM RANKS TOPIC...: in one process a rank. Whatever that prints beside its results is a leak, a crash or a stray message.
run() {
  local program=$1 ranks=$2 log=$WORK/log begun
  shift 2
  limited "$log" on "$ranks" "$BUILD/tests/$program" -topics "$(IFS=, && echo "$*")" ${MALLOC_DEBUG:+-malloc_debug}
  awk -v status=$? -v ranks="$ranks" '
    function close_part(right, claim) {
      print (right && !strays ? "ok " : "not ok ") claim
      printf "%s", stray
      stray = ""; strays = 0
    }
    /^topic /                { label = $2 " on " ranks ":"; open = 1; next }
    /^running /              { running = substr($0, 9); next }
    /^finished with /        { close_part(1, label " ends with no stray output"); open = 0; next }
    /^(ok|not ok|skipped) /  { running = ""; sub(/^(ok|not ok|skipped) /, "&" label " "); print; next }
    /^# /                    { print "    | " substr($0, 3); next }
    /: the plugin was built without / { next } # tests/suites/lacking.sh tests these
    ++strays <= 40           { stray = stray "    | " $0 "\n" }
    END {
      if (running) print "not ok " label " " running " (did not end)"
      close_part(label && !open && !status, "the topics on " ranks " end with no leak" (status ? " (status " status ")" : ""))
    }' "$log"
  # A crash costs the rest of its own topic only
  begun=$(grep -ac '^topic ' "$log")
  if [ "$begun" -gt 0 ] && [ "$begun" -lt $# ]; then run "$program" "$ranks" "${@:begun+1}"; fi
}

# After any error that a program has caught in a solve, PETSc takes every KSP for a nested one. The topic columns tests the outermost.
topics_on=()
for topic in ${TOPICS:-columns $(basename -s .c tests/library/*.c | grep -vx columns)}; do
  [ "$topic" != parts ] || continue
  for ranks in ${RANKS:-$(ranks_of "$topic")}; do topics_on[ranks]+=" $topic"; done
done
for ranks in "${!topics_on[@]}"; do
  read -ra topics <<<"${topics_on[ranks]}"
  if in_stage "$ranks"; then run library "$ranks" "${topics[@]}"; fi
done
if [[ " ${TOPICS:-parts} " == *" parts "* ]] && in_stage 1; then
  read -ra topics <<<"$(basename -s .c tests/parts/*.c | xargs)"
  run parts 1 "${topics[@]}"
fi
if [[ " ${TOPICS:-parts} " == *" parts "* ]] && in_stage "$three"; then run parts "$three" separators; fi
