#!/usr/bin/env bash
# The C programs of tests/library, under PETSc's memory checks. TOPICS='paper errors' and RANKS='1 2' select some of them.
# MALLOC_DEBUG=1 adds -malloc_debug to every run; else only the serial ones of an optimised real PETSc have it.
# shellcheck source=tests/lib.sh
source tests/lib.sh

debugging=$(grep -c 'define PETSC_USE_DEBUG 1' "$PETSC_HOME/include/petscconf.h")

ranks_of() {
  case $INDEX:$1 in
    64:layouts | 64:subsolvers | 64:pairamg | 64:levels | 64:edges) echo 1 2 ;;
    64:*) echo 1 ;;
    *:basis | *:columns | *:edges | *:failure | *:guest | *:paper | *:stopping | *:sweeps) echo 1 2 ;;
    *:interface | *:parameters) echo 1 3 ;;
    *) if [ "$SCALAR" = real ]; then echo 1 3; else echo 1 2; fi ;; # both counts for both would double the time
  esac
}

# Whatever a program prints beside its results is a leak, a crash or a stray message
run() {
  local topic=$1 ranks=$2 log=$WORK/$1-$2 checks=(-malloc_dump)
  # -malloc_debug walks the whole heap in every call, which a debugging PETSc makes slower still
  if [ "$SCALAR$INDEX:$ranks:$debugging" = real32:1:0 ] || [ -n "${MALLOC_DEBUG:-}" ]; then checks+=(-malloc_debug); fi
  RUN_TIMEOUT=${RUN_TIMEOUT:-300} on "$ranks" "$BUILD/tests/$topic" "${checks[@]}" >"$log" 2>&1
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

serial=() parallel=()
for topic in ${TOPICS:-$(basename -s .c tests/library/*.c)}; do
  for ranks in ${RANKS:-$(ranks_of "$topic")}; do
    if [ "$ranks" = 1 ]; then serial+=("$topic"); else parallel+=("$topic:$ranks"); fi
  done
done

# Two of these run at a time, and whichever makes a topic's folder first takes the topic
take_serial_topics() {
  local topic
  for topic in "${serial[@]}"; do
    if mkdir "$WORK/$topic" 2>/dev/null; then run "$topic" 1 >"$WORK/$topic/results"; fi
  done
}

take_serial_topics &
take_serial_topics
wait
for topic in "${serial[@]}"; do cat "$WORK/$topic/results"; done
for job in "${parallel[@]}"; do run "${job%:*}" "${job#*:}"; done
