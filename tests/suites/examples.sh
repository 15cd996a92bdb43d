#!/usr/bin/env bash
# The programs in examples/, PETSc's tutorial ex11 and GetDP, run as their users run them. tests/python has those for DOLFINx.
# shellcheck source=tests/lib.sh
source tests/lib.sh

top=$PWD
bin=$BUILD/examples
plugin=(-options_file "$BUILD/share/tscsp/petsc-plugin.conf")
cd "$WORK" || exit 1

# converges LIMIT command...: every solve that the command reports reached a true residual of 1e-8 within LIMIT
# iterations, with this library. The reports are left in the file solves, as "iterations residual".
converges() {
  local limit=$1 status=0
  shift
  PETSC_OPTIONS="${PETSC_OPTIONS:-} -ksp_view" "$@" >output 2>&1 || status=$?
  cat output
  sed -nE 's/^(.* )?([0-9]+) iterations, true residual ([^ ,]+).*/\2 \3/p' output >solves
  [ "$status" = 0 ] && grep -qE '^ *type: t?scsp$' output &&
    awk -v limit="$limit" '!($1 <= limit && $2 ~ /^[0-9]/ && $2 <= 1.01e-8) {bad = 1} END {exit bad || !NR}' solves
}

# For other people's programs: makes such a report from the last line of PETSc's monitor
monitored() {
  "$@" -ksp_rtol 1e-8 -ksp_monitor_true_residual >monitor || { cat monitor; return 1; }
  cat monitor
  awk '/true resid norm/ {line = $1 " iterations, true residual " $NF} END {print line}' monitor
}

# with_options OPTIONS command...: for scripts, which take no PETSc options on their command line
with_options() {
  PETSC_OPTIONS="${PETSC_OPTIONS:-} ${plugin[*]} $1" "${@:2}"
}

# agree TOLERANCE A B: two positive numbers, to a relative tolerance
agree() {
  echo "$2 against $3"
  awk -v tolerance="$1" -v a="$2" -v b="$3" 'BEGIN {exit !(a * b > 0 && (a - b)^2 <= (tolerance * a)^2)}'
}

unmodified_needs_the_plugin() {
  ! ldd "$bin/unmodified" | grep libtscsp && ! on 1 "$bin/unmodified" -m 4 -pc_type tscsp >output 2>&1 &&
    grep 'Unable to find requested PC type tscsp' output
}

demo() {
  OMPI_MCA_mpi_yield_when_idle=$((cores < 2)) make -C "$top" demo PETSC_DIR="$PETSC_DIR" PETSC_ARCH="$PETSC_ARCH" BUILD_ROOT="${BUILD%/*}" SANITIZE="$SANITIZE"
}

# The command turns the Matrix Market files into this flavour's PETSc binary format
rail() {
  on 1 "$BUILD/bin/tscsp" -W "$DATA/rail_1357_K.mtx.gz" -T "$DATA/rail_1357_M.mtx.gz" -ksp_view_mat binary:rail.bin &&
    converges 16 on 2 "$bin/unmodified" -f rail.bin "${plugin[@]}" -pc_type tscsp -splitting_pc_type "$1" &&
    grep -q "type: $1" output
}

# In a complex PETSc this is our PCHYPRE. A weaker cycle must cost iterations, or the options did not reach hypre.
boomeramg_options() {
  local solve=(on 2 "$bin/unmodified" -m 48 "${plugin[@]}" -pc_type tscsp -splitting_pc_type hypre) strong
  converges 16 "${solve[@]}" && read -r strong _ <solves &&
    converges 200 "${solve[@]}" -splitting_pc_hypre_boomeramg_coarsen_type PMIS -splitting_pc_hypre_boomeramg_agg_nl 2 &&
    grep -q PMIS output && awk -v strong="$strong" '{exit $1 <= strong}' solves
}

paper_tables() {
  on 1 "$bin/paper-tables" -table "$top/examples/paper-tables.csv" -max_m 32 | tee output
  grep -qx '20 counts: 20 as published, 20 as recomputed' output && [ "$(grep -c '^| Example' output)" = 4 ]
}

paper_tables_notice_a_difference() {
  printf 'example,method,m,alpha,published,recomputed\n1,tscsp,32,0.46,3,3\n' >wrong.csv
  ! "$bin/paper-tables" -table wrong.csv >output && grep -F '7 [3] (0.46)' output
}

# The response with a kept subsystem solver is that of a direct solve at each frequency, from fewer set-ups
frequency_response() {
  local sweep=("$bin/frequency-response" -m 12 -count 9 -from 100 -to 1000)
  on 1 "${sweep[@]}" -o direct.csv -ksp_type preonly -pc_type lu &&
    converges 40 on "$1" "${sweep[@]}" -o reuse.csv -pc_splitting_reuse -splitting_pc_type cholesky &&
    [ "$(wc -l <solves)" = 9 ] &&
    paste -d, direct.csv reuse.csv | awk -F, '
      NR > 1 && !($2 > 0 && $3 < 0 && ($2 - $8)^2 + ($3 - $9)^2 < 1e-12 * $2^2) {bad = 1}
      {print; setups = $12}
      END {exit bad || NR != 10 || setups >= 9}'
}

# wave_packet RANKS OPTION...: five steps end at the state that LU gives, after one set-up for all of them
wave_packet() {
  local steps=("$bin/schroedinger" -da_grid_x 72 -da_grid_y 64 -ts_max_steps 5)
  [ -s lu.m ] || on 1 "${steps[@]}" -ksp_type preonly -pc_type lu -ts_view_solution ascii:lu.m:ascii_matlab || return
  rm -f ours.m
  on "$1" "${steps[@]}" "${plugin[@]}" "${@:2}" -ts_view_solution ascii:ours.m:ascii_matlab -log_view >output &&
    "$top/tests/stock/compare.py" lu.m ours.m && grep -E '^SplitRecognise +1 ' output
}

getdp_loss() {
  export OMPI_MCA_orte_allowed_exit_without_sync=1 # Debian's getdp ends without MPI_Finalize()
  local solve=(getdp plate.pro -solve Harmonic -v 2) by_lu
  cp "$top"/examples/getdp/plate.* . && gmsh -2 plate.geo -v 2 && "${solve[@]}" || return 1
  by_lu=$(awk '{print $2}' loss.txt)
  rm loss.txt
  converges 25 monitored on "$1" "${solve[@]}" "${plugin[@]}" -ksp_type gmres -pc_type tscsp &&
    agree 1e-6 "$by_lu" "$(awk '{print $2}' loss.txt)"
}

# With no option but the solver's type
getdp_current() {
  export OMPI_MCA_orte_allowed_exit_without_sync=1
  local solve=(getdp circuit.pro -msh plate.msh -solve Harmonic -v 2) by_lu
  cp "$top"/examples/getdp/* . && gmsh -2 plate.geo -v 2 && "${solve[@]}" || return 1
  read -ra by_lu <current.txt
  rm current.txt
  on "$1" "${solve[@]}" "${plugin[@]}" -ksp_type tscsp -ksp_view | tee output
  grep -q 'a border of' output && grep -q 'subsystem 0' output &&
    agree 1e-6 "${by_lu[1]}" "$(awk 'NF {print $2}' current.txt)" && agree 1e-6 "${by_lu[2]}" "$(awk 'NF {print $3}' current.txt)"
}

# getdp_coil RANKS AIR: edge elements with no gauge, whose matrix is singular if the air does not conduct
getdp_coil() {
  export OMPI_MCA_orte_allowed_exit_without_sync=1
  local solve=(getdp coil.pro -solve Harmonic -setnumber air "$2" -v 2) by_lu
  cp "$top"/examples/getdp/coil.* . && gmsh -3 coil.geo -setnumber size 0.02 -v 2 && "${solve[@]}" || return 1
  by_lu=$(awk '{print $2}' loss.txt)
  rm loss.txt
  on "$1" "${solve[@]}" "${plugin[@]}" -ksp_type tscsp -ksp_view | tee output
  agree 1e-6 "$by_lu" "$(awk '{print $2}' loss.txt)" && grep -q 'AMS, since a discrete gradient was recovered' output
}

# A source with a divergence, or a tree that fixes edges of the plate, would change the loss
getdp_gauge() {
  local solve=(getdp coil.pro -solve Harmonic -v 2) ungauged
  cp "$top"/examples/getdp/coil.* . && gmsh -3 coil.geo -setnumber size 0.03 -v 2 && "${solve[@]}" || return 1
  ungauged=$(awk '{print $2}' loss.txt)
  rm loss.txt
  "${solve[@]}" -setnumber gauge 1 && agree 1e-9 "$ungauged" "$(awk '{print $2}' loss.txt)"
}

no_petsc4py=$(python_has petsc4py)
no_getdp=${SANITIZE:+getdp is not built with the sanitizers}
if ! command -v getdp >/dev/null || ! command -v gmsh >/dev/null; then
  no_getdp="getdp or gmsh is not installed"
elif [ "$(ldd "$(command -v getdp)" | awk '/libpetsc/ {print $3}' | xargs -r realpath)" != "$(realpath "$PETSC_HOME"/lib/libpetsc*.so)" ]; then
  no_getdp="getdp uses another PETSc"
fi
no_hypre=$([ -n "$HAVE_HYPRE" ] || echo "no hypre")
no_data=$([ -f "${DATA:-}/rail_1357_K.mtx.gz" ] || echo "no data")
no_fortran=$([ -x "$bin/linked-fortran" ] || echo "this PETSc has no Fortran interface")
no_ex11=$([ -x "$BUILD/stock/ksp/ex11" ] || echo "needs a complex PETSc with its tutorials installed")

check "unmodified program has no tscsp of its own" unmodified_needs_the_plugin
check "make demo" converges 25 demo
check_if "$no_hypre" "BoomerAMG takes PETSc's options" boomeramg_options
check_if "${no_data:-$no_hypre}" "rail on 2 ranks through pairamg" rail pairamg
check_if "$no_data" "rail on 2 ranks through cholesky" rail cholesky
check "paper's tables at m = 32" paper_tables
check "paper's tables fail on a wrong count" paper_tables_notice_a_difference

for ranks in 1 2; do
  check "linked C program, $ranks ranks" converges 24 on "$ranks" "$bin/linked" # a step of COCG is half of one of cg
  check "linked C program with cg, $ranks ranks" converges 12 on "$ranks" "$bin/linked" -ksp_tscsp_acceleration cg
  check_if "$no_fortran" "linked Fortran program, $ranks ranks" converges 12 on "$ranks" "$bin/linked-fortran"
  check "time stepper under -ksp_type tscsp, $ranks ranks" wave_packet "$ranks" -ksp_type tscsp
  check "time stepper with geometric multigrid, $ranks ranks" wave_packet "$ranks" -pc_type tscsp -ksp_rtol 1e-8 -splitting_pc_type mg
  check "frequency response, $ranks ranks" frequency_response "$ranks"
  check_if "$no_ex11" "PETSc's ex11 at -n 200, $ranks ranks" \
    converges 50 monitored on "$ranks" "$BUILD/stock/ksp/ex11" -n 200 "${plugin[@]}" -pc_type tscsp
  check_if "$no_getdp" "GetDP gives the loss of its LU, $ranks ranks" getdp_loss "$ranks"
  check_if "$no_getdp" "GetDP's circuit gives the current of its LU, $ranks ranks" getdp_current "$ranks"
  check_if "${no_getdp:-$no_hypre}" "GetDP's ungauged coil gives the loss of its LU, $ranks ranks" getdp_coil "$ranks" 0
  check_if "$no_petsc4py" "petsc4py, $ranks ranks" \
    converges 50 with_options '-pc_type tscsp' on "$ranks" "$top/examples/petsc4py_helmholtz.py"
done
check_if "${no_getdp:-$no_hypre}" "GetDP's coil in air that conducts a little gives the loss of its LU" getdp_coil 1 1
check_if "$no_getdp" "GetDP's coil has the same loss with a tree gauge" getdp_gauge
