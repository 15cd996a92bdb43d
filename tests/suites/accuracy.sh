#!/usr/bin/env bash
# Other people's models, judged by the answer of a direct solver: badly scaled, bordered and singular systems, PETSc's ex11, and SLEPc's eigenvalues.
# shellcheck source=tests/lib.sh
source tests/lib.sh

scripts=$PWD/tests/models
export PYTHONPATH=$PWD/models${PYTHONPATH:+:$PYTHONPATH}
stock=$BUILD/stock
plugin=(-options_file "$BUILD/share/tscsp/petsc-plugin.conf")
cd "$WORK" || exit 1

# model RANKS SCRIPT ARGUMENT...
model() {
  PETSC_OPTIONS="${plugin[*]}" on "$1" "$scripts/$2" "${@:3}"
}

# At the default tolerance. The error is absolute, and the solution has a norm of about 160.
ex11_error() {
  on "$1" "$stock/ksp/ex11" -n 200 "${plugin[@]}" "${@:2}" | tee output
  awk '/^Norm of error/ {error = $4; found = 1} END {exit !(found && error < 0.16)}' output
}

# eigenvalues RANKS PROGRAM OPTION...: one to a line, as real and imaginary part
eigenvalues() {
  on "$1" "$stock/pep/nlevp/$2" "${plugin[@]}" -st_type sinvert "${@:3}" >output || { cat output >&2; return 1; }
  sed -nE 's/^ *(-?[0-9.]+)([+-][0-9.]+)i .*/\1 \2/p' output | head -n 3
}

# matches_lu RANKS PROGRAM 'ITS OPTIONS' OPTION...
matches_lu() {
  local own
  read -ra own <<<"$3"
  eigenvalues 1 "$2" "${own[@]}" >direct && eigenvalues "$1" "$2" "${own[@]}" "${@:4}" >ours || return 1
  paste direct ours | awk '{print} NF != 4 || ($1 - $3)^2 + ($2 - $4)^2 > 1e-12 * ($1^2 + $2^2) {bad = 1} END {exit bad || NR != 3}'
}

no_petsc4py=$(python_has petsc4py)
no_hypre=$([ -n "$HAVE_HYPRE" ] || echo "no hypre")
no_ex11=$([ -x "$stock/ksp/ex11" ] || echo "needs a complex PETSc with its tutorials installed")
no_slepc=$([ "$SCALAR" = complex ] && [ -x "$stock/pep/nlevp/damped_beam" ] || echo "needs a complex SLEPc with its tutorials installed")

public=()
[ ! -f "$DATA/getdp_indheat_A.mtx.gz" ] || public=("$DATA")
for ranks in ${RANKS:-$([ "$SCALAR" = real ] && echo 1 || echo 2)}; do
  in_stage "$ranks" || continue
  if [ -n "${no_petsc4py:-$no_hypre}" ]; then
    skip "other people's models by default options" "${no_petsc4py:-$no_hypre}"
  else
    check_each "reach.py on $ranks" model "$ranks" reach.py "${public[@]}"
    check_each "blocks.py on $ranks" model "$ranks" blocks.py
    check_each "edges.py on $ranks" model "$ranks" edges.py
    check_each "gradients.py on $ranks" model "$ranks" gradients.py "$BUILD/lib/libtscsp.so"
    check_each "indefinite.py on $ranks" model "$ranks" indefinite.py
    check_each "sweeps.py on $ranks" model "$ranks" sweeps.py
    check_each "sources.py on $ranks" model "$ranks" sources.py
    check_each "traps.py on $ranks" model "$ranks" traps.py
  fi
done

if in_stage 2; then
  for name in penalty capacitor; do check_if "$no_petsc4py" "$name by every method, 2 ranks" model 2 accuracy.py $name; done
  exit
fi
for name in csem a_v; do check_if "${no_petsc4py:-$no_hypre}" "$name with its gradient by every method" model 1 accuracy.py $name; done

check_if "$no_ex11" "the error of PETSc's ex11 under GMRES" ex11_error 1 -pc_type tscsp
check_if "$no_ex11" "the error of PETSc's ex11 under -ksp_type tscsp, 2 ranks" ex11_error 2 -ksp_type tscsp

beam='-pep_target 50i -pep_nev 3'
acoustics='-m 30 -pep_target 0.1+0.1i -pep_nev 3'
check_if "$no_slepc" "SLEPc's damped_beam, where LU's residual is above the tolerance" matches_lu 1 damped_beam "$beam" -st_ksp_type tscsp
check_if "$no_slepc" "SLEPc's damped_beam under GMRES" matches_lu 1 damped_beam "$beam" -st_ksp_type gmres -st_pc_type tscsp
check_if "$no_slepc" "SLEPc's damped_beam through cholesky, 2 ranks" matches_lu 2 damped_beam "$beam" -st_ksp_type tscsp -st_splitting_pc_type cholesky
for subsolver in cholesky pairamg; do
  check_if "${no_slepc:-$no_hypre}" "SLEPc's acoustic_wave_2d through $subsolver, 2 ranks" \
    matches_lu 2 acoustic_wave_2d "$acoustics" -st_ksp_type tscsp -st_splitting_pc_type $subsolver
done
check_if "$no_slepc" "SLEPc's default of preonly is a whole solve" matches_lu 1 damped_beam "$beam" -st_pc_type tscsp
