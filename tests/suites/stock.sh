#!/usr/bin/env bash
# The examples of PETSc and SLEPc in tests/stock/cases.txt must give with -ksp_type tscsp what they give with LU.
# It runs the quick cases, or else all whose name matches the regular expression CASES. TIMES=1 adds the time of both runs.
# shellcheck source=tests/lib.sh
source tests/lib.sh

folder=$PWD/tests/stock
plugin=(-options_file "$BUILD/share/tscsp/petsc-plugin.conf")
cd "$WORK" || exit 1

# with_prefixes OPTION...: the options once for each prefix of this case
with_prefixes() {
  local prefix
  for prefix in ${prefixes//,/ }; do echo " $*" | sed -E "s/ -([a-z])/ -${prefix#-}\1/g"; done | xargs
}

# expand OPTIONS: replaces the words that the table writes in capitals
expand() {
  local options=${1//SINGULAR/MUMPS $(with_prefixes -mat_mumps_icntl_24 1)}
  options=${options%% TOLERANCE=*}
  options=${options// FREE_PRESSURE/}
  options=${options//GMRES/$(with_prefixes -ksp_type gmres -ksp_rtol 1e-12)}
  options=${options//MUMPS/$(with_prefixes -pc_factor_mat_solver_type mumps)}
  options=${options//PETSC_MATRICES/$PETSC_HOME/share/petsc/datafiles/matrices}
  echo "${options//SLEPC_MATRICES//usr/share/slepc/3.18/share/slepc/datafiles/matrices}"
}

# run NAME RANKS EXAMPLE OPTION...: leaves NAME.m with the results and NAME.log with PETSc's log
run() {
  local class=${3%%/*} results=values
  [[ $class != @(ksp|snes|ts) ]] || results=solution
  # Only a KSP and a SNES of the program's own carry the prefix of the linear solver
  local view=("-${class}_view_$results" "ascii:$1.m:ascii_matlab:append")
  [[ $class != @(ksp|snes) ]] || read -ra view <<<"$(with_prefixes "${view[@]}")"
  echo "$MPIEXEC -n $2 $BUILD/stock/$3 ${*:4}"
  on "$2" "$BUILD/stock/$3" "${@:4}" "${view[@]}" -log_view ":$1.log" >"$1.output" 2>&1 || { head -n 30 "$1.output"; return 1; }
}

# has_event NAME PATTERN
has_event() {
  grep -qE "^($2) +[1-9]" "$1.log" || { echo "The log of the run '$1' has no $2"; return 1; }
}

# matches_lu RANKS EXAMPLE OPTIONS LU_OPTIONS
matches_lu() {
  local both lu ours how=()
  read -ra both <<<"$(expand "$3")"
  read -ra lu <<<"$(with_prefixes -ksp_type preonly -pc_type lu) $(expand "$4")"
  read -ra ours <<<"$(with_prefixes -ksp_type tscsp)"
  [[ $2 = @(ksp|snes|ts)/* ]] || how=(--eigenvalues 1)
  [[ ! $3 =~ _(nev|nsv)\ ([0-9]+) ]] || how=(--eigenvalues "${BASH_REMATCH[2]}")
  [[ ! $3 =~ TOLERANCE=([^ ]+) ]] || how+=(--tolerance "${BASH_REMATCH[1]}")
  [[ $3 != *FREE_PRESSURE* ]] || how+=(--free-pressure)
  run lu "$1" "$2" "${both[@]}" "${lu[@]}" && has_event lu 'MatSolve|MatMatSolve' &&
    run tscsp "$1" "$2" "${both[@]}" "${plugin[@]}" "${ours[@]}" && has_event tscsp SplitSubSolve &&
    "$folder/compare.py" "${how[@]}" lu.m tscsp.m
}

seconds() {
  awk '/^Time \(sec\):/ {printf "%.3f s", $3}' "$1.log"
}

while read -r set example scalars counts prefixes options; do
  [[ $set = @(quick|full) && $scalars = @(both|"$SCALAR") ]] || continue
  [ "$set" = quick ] || [ -n "${CASES:-}" ] || continue
  IFS='|' read -r shared lu_alone <<<"$options"
  for ranks in ${counts//,/ }; do
    name="$example${shared:+ ${shared% }} on $ranks"
    [[ $name =~ ${CASES:-.} ]] || continue
    rm -rf ./*
    check_if "$([ -x "$BUILD/stock/$example" ] || echo "it is not installed")" "$name" matches_lu "$ranks" "$example" "$shared" "$lu_alone"
    if [ -n "${TIMES:-}" ] && [ -s tscsp.log ]; then echo "    LU $(seconds lu), tscsp $(seconds tscsp)"; fi
    ran=1
  done
done <"$folder/cases.txt"
[ -n "${ran:-}" ] || skip "the examples of PETSc and SLEPc" "no case for this scalar type matches"
