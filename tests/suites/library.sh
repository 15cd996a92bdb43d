#!/usr/bin/env bash
# The C programs of tests/library, under PETSc's memory checks. TOPICS='paper errors' and RANKS='1 2' select some of them.
# MALLOC_DEBUG=1 adds -malloc_debug, which finds damage to the heap at the next allocation, and not when the block is freed.
# shellcheck source=tests/lib.sh
source tests/lib.sh

# Three ranks that spin on two cores would take hours
three=$([ -n "${RANKS_SHARE_CORES:-}" ] || [ "$cores" -ge 3 ] && echo 3 || echo 2)

ranks_of() {
  case $INDEX:$1 in
    64:layouts | 64:subsolvers | 64:pairamg | 64:levels | 64:edges) echo 1 2 ;;
    64:*) echo 1 ;;
    *:basis | *:columns | *:edges | *:failure | *:guest | *:paper | *:stopping | *:sweeps) echo 1 2 ;;
    *:interface | *:parameters) echo 1 "$three" ;;
    *) if [ "$SCALAR" = real ]; then echo 1 "$three"; else echo 1 2; fi ;; # both counts for both would double the time
  esac
}

# Whatever a program prints beside its results is a leak, a crash or a stray message
run() {
  local topic=$1 ranks=$2 log=$WORK/$1-$2
  limited "$log" on "$ranks" "$BUILD/tests/$topic" ${MALLOC_DEBUG:+-malloc_debug}
  awk -v status=$? -v label="$topic on $ranks:" '
    /^running /              { running = substr($0, 9); next }
    /^finished with /        { finished = 1; next }
    /^(ok|not ok|skipped) /  { running = ""; sub(/^(ok|not ok|skipped) /, "&" label " "); print; next }
    /^# /                    { print "    | " substr($0, 3); next }
    ++strays <= 40           { stray = stray "    | " $0 "\n" }
    END {
      if (running) print "not ok " label " " running " (did not end)"
      print (finished && !status && !strays ? "ok " : "not ok ") label " ends with no leak and no stray output" (status ? " (status " status ")" : "")
      printf "%s", stray
    }' "$log"
}

for topic in ${TOPICS:-$(basename -s .c tests/library/*.c)}; do
  for ranks in ${RANKS:-$(ranks_of "$topic")}; do
    if in_stage "$ranks"; then run "$topic" "$ranks"; fi
  done
done
