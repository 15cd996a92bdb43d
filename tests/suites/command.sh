#!/usr/bin/env bash
# The tscsp command, from its arguments to its exit status. tests/suites/reader.sh has the file formats.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

export PATH=$BUILD/bin:$PATH
manual=$PWD/docs/command.md
examples=$PWD/examples
whole_route=(-pc_splitting_factor_limit 4000) # given, it keeps a small system from going to a direct solver at once
cd "$WORK" || exit
cp "$FIXTURES"/*.mtx .

# same_array FILE EXPECTED: the same header, and values within 1e-6
same_array() {
  paste <(gzip -cdf <"$1") "$2" | awk -F '\t' 'NR <= 2 && $1 != $2 {exit 1} NR > 2 {
      n = split($1, got, " ")
      if (n != split($2, wanted, " ")) exit 1
      for (i = 1; i <= n; i++) if (got[i] !~ /^-?[0-9]/ || (got[i] - wanted[i]) ^ 2 > 1e-12) exit 1
    }'
}

# solves EXPECTED COMMAND...: the command converges, says nothing on standard error, and writes that solution. Its report stays in "report".
solves() {
  rm -f out.mtx
  # -malloc_dump has guards and finds leaks. -malloc_debug adds a walk of the heap at each allocation, too slow for twenty solvers.
  local checks=(-malloc_dump)
  [[ -z ${MALLOC_DEBUG:-} && " $* " = *" -compare "* ]] || checks+=(-malloc_debug)
  "${@:2}" -o out.mtx -progress -1 "${checks[@]}" >report 2>errors
  local status=$?
  cat report errors
  [ $status = 0 ] && [ ! -s errors ] && ! grep -qi ' bytes ' report && same_array out.mtx "$1"
}

reports() {
  local pattern
  for pattern; do grep -E -- "$pattern" report || { echo "no line matches $pattern" && return 1; }; done
}

# constant FILE ROWS 'RE IM'
constant() {
  market "$1" "array complex general" "$2 1"
  yes "$3" | head -n "$2" >>"$1"
}

# refuses PATTERN COMMAND...: status 1, one message, and no output file
refuses() {
  fails 1 "^tscsp: $1" "${@:2}" -o never.mtx && ! compgen -G 'never.*'
}

constant ones.mtx 4 '1 0'
check "-A and two right-hand sides" solves z.mtx tscsp -A A.mtx -b b.mtx
check "the report" reports '^A +A.mtx: 4 x 4, 12 nonzeros' '^b +b.mtx: 4 x 2' '^method +-ksp_type tscsp -pc_type tscsp' '^iterations +[1-9]' \
  '^true residual +[0-9]' '^time +[0-9]' '^result +converged'
check "-W and -T with a named PC, on 2 ranks" solves z.mtx on 2 tscsp -W W.mtx -T T.mtx -b b.mtx -pc_type tscsp
check "that runs under GMRES" reports '^method +-ksp_type gmres -pc_type tscsp'
check "a method that needs a flexible outer one gets it" solves z.mtx tscsp -A A.mtx -b b.mtx -pc_type presb
# repeated FILE: its two columns, ten times
repeated() { sed '/^%[^%]/d' "$1" | awk 'NR == 1; NR == 2 {print $1, 20} NR > 2 {rows = rows $0 "\n"} END {for (k = 0; k < 10; k++) printf "%s", rows}'; }
repeated b.mtx >many-b.mtx && repeated z.mtx >many-z.mtx
check "more right-hand sides than one batch takes" solves many-z.mtx tscsp -A A.mtx -b many-b.mtx
check "b is A times ones, on more ranks than rows" solves ones.mtx on 5 tscsp -A A.mtx

# The field of a point source falls by 1e-17 along this chain. Under Jacobi it takes 14 steps to 1e-8, and each step reaches one more node.
awk 'BEGIN {
  print "%%MatrixMarket matrix coordinate complex symmetric"; print 30, 30, 59
  for (i = 1; i <= 30; i++) { print i, i, 4, 0.1; if (i > 1) print i, i - 1, -1, 0 }
}' >chain.mtx
market point.mtx "coordinate real general" "30 1 1" && echo "1 1 1" >>point.mtx
tscsp -A chain.mtx -b point.mtx -splitting_pc_type jacobi >report
check "with no tolerance it goes on for the small entries" reports '^iterations +(2[3-9]|[3-9][0-9])$' '^result +converged'
tscsp -A chain.mtx -b point.mtx -splitting_pc_type jacobi -ksp_rtol 1e-8 >report
check "with a tolerance it does not" reports '^iterations +1[0-9]$' '^result +converged'

# A tridiagonal matrix, last row first, with enough entries for several batches on the way in and several pieces on the way out
awk 'BEGIN {
  n = 30000
  print "%%MatrixMarket matrix coordinate complex symmetric"; print n, n, 2 * n - 1
  for (i = n; i > 0; i--) { print i, i, 4, 1; if (i > 1) print i - 1, i, -1, 0 }
}' | gzip >long.mtx.gz
awk 'BEGIN {
  n = 30000
  for (f = 1; f <= 2; f++) { file = f == 1 ? "long-b.mtx" : "long-z.mtx"; print "%%MatrixMarket matrix array complex general\n" n, 1 >file }
  for (i = 1; i <= n; i++) { print i % 7, 0 >"long-z.mtx"; print 4 * (i % 7) - (i - 1) % 7 - (i < n) * ((i + 1) % 7), i % 7 >"long-b.mtx" }
}'
check "a large gzipped file on 3 ranks" solves long-z.mtx on 3 tscsp -A long.mtx.gz -b long-b.mtx -ksp_rtol 1e-12 -splitting_pc_type jacobi

# In a real build, what PETSc saves is the interleaved block form
petsc_binary() {
  if [ "$SCALAR" = real ]; then market saved-z.mtx "array real general" '8 1' 1 0 1 0 1 0 1 0; else cp ones.mtx saved-z.mtx; fi
  tscsp -A A.mtx -ksp_view_mat binary:saved-A -ksp_view_rhs binary:saved-b -viewer_binary_skip_info && cat saved-A saved-b >saved &&
    solves saved-z.mtx on 3 tscsp -A saved -b saved
}
check "a system that PETSc saved, on 3 ranks" petsc_binary
check "the report says what it was taken for" reports "^b +saved: .*object 2, a Vec, .*taken for $SCALAR scalars in double precision"

# binary FILE BLOCK_SIZE OBJECT...: saves real objects as PETSc does. An object is rows of numbers, joined by semicolons, or for a Vec "v" and its numbers.
binary() {
  /usr/bin/python3 - "$@" <<'END'
import struct, sys
with open(sys.argv[1], "wb") as data, open(sys.argv[1] + ".info", "w") as info:
    for text in sys.argv[3:]:
        rows = [[(j, float(x)) for j, x in enumerate(row.split()) if float(x) or text[0] == "v"] for row in text.lstrip("v").split(";")]
        columns, values = zip(*sum(rows, []))
        header = [1211214, len(values)] if text[0] == "v" else [1211216, len(rows), len(text.split(";")[0].split()), len(values), *map(len, rows), *columns]
        data.write(struct.pack(f">{len(header)}i{len(values)}d", *header, *values))
        print("-vecload_block_size" if text[0] == "v" else "-matload_block_size", sys.argv[2], file=info)
END
}
binary in-order 1 '2 0;0 4' '1 0;0 0' 'v 5 4' 'v 0 8'
market in-order-z.mtx "array complex general" '2 2' '2 -1' '1 0' '0 0' '2 0'
check "W, T and two Vecs from one file, in order, on 2 ranks" solves in-order-z.mtx on 2 tscsp -W in-order -T in-order -b in-order
check "the same by their numbers" solves in-order-z.mtx tscsp -T in-order:2 -W in-order:1 -b in-order
check "one matrix from a file of two" refuses 'in-order: it is not clear which' tscsp -A in-order
binary sbaij 3 '4 1 0 0 0 1;1 4 1 0 0 0;0 1 4 2 0 0;0 0 0 5 1 0;0 0 0 1 5 1;0 0 0 0 1 5' 'v 6 6 7 8 7 7'
constant six.mtx 6 '1 0'
check "an SBAIJ matrix is refused" refuses 'sbaij: the matrix has one triangle of 3 x 3 blocks.*-triangular mirror' on 2 tscsp -A sbaij -b sbaij
check "or mirrored, on 3 ranks" solves six.mtx on 3 tscsp -A sbaij -b sbaij -triangular mirror "${whole_route[@]}"
check "with the block size of its .info file" reports 'unknowns, block size 3'

# Unsymmetric and of even size, and no block form
market convection.mtx "coordinate real general" '2 2 4' '1 1 2' '1 2 1' '2 1 3' '2 2 5'
constant two.mtx 2 '1 0'
constant two-complex.mtx 2 '1 2'
printf '%s\n' 3+6i 8+16i >column.txt
real_unsymmetric() { tscsp -A convection.mtx "${@:2}" -o out.mtx | tee report && ! reports 'block form' && same_array out.mtx "$1"; }
check "a real unsymmetric matrix is no block form" real_unsymmetric two.mtx
check "it takes a complex b, here a plain column" real_unsymmetric two-complex.mtx -b column.txt
if [ "$SCALAR" = real ]; then
  market halves.mtx "coordinate real general" '4 4 10' '1 1 2' '2 2 3' '3 3 2' '4 4 3' '1 2 -1' '2 1 -1' '3 4 -1' '4 3 -1' '1 3 -1' '3 1 1'
  market halves-z.mtx "array real general" '4 1' 1 1 1 1
  check "a block form in halves is one, on 2 ranks" solves halves-z.mtx on 2 tscsp -A halves.mtx
  # A chain with 4 + i on its diagonal, and a term 0.1 conj(z)
  awk 'BEGIN {
    print "%%MatrixMarket matrix coordinate real general\n100 100 396"
    for (i = 1; i <= 100; i++) {
      sign = i % 2 ? 1 : -1
      print i, i, 4 + 0.1 * sign
      print i, i + sign, -sign
      if (i > 2) printf "%d %d -1\n%d %d -1\n", i, i - 2, i - 2, i
    }
  }' >newton.mtx
  constant newton-z.mtx 100 '1 0'
  check "a Newton's matrix, on 2 ranks" solves newton-z.mtx on 2 tscsp -A newton.mtx "${whole_route[@]}"
  check "its complex-linear part is split" reports '50 complex unknowns' 'complex-linear part'
fi
scaled_diagonal() { tscsp -A A.mtx -b b.mtx -o out.mtx -ksp_diagonal_scale "$@" && same_array out.mtx z.mtx; }
no_scaling=$(tscsp -help | grep -q ksp_diagonal_scale || echo "this PETSc has no -ksp_diagonal_scale")
check_if "$no_scaling" "-ksp_diagonal_scale" scaled_diagonal
check_if "$no_scaling" "-ksp_diagonal_scale with GMRES" scaled_diagonal -ksp_type gmres
check "-ksp_type preonly solves the system" solves z.mtx tscsp -A A.mtx -b b.mtx -ksp_type preonly

constant example2.mtx 144 '1 1'
check "-compare on a model problem, on 2 ranks" solves example2.mtx on 2 tscsp -problem example2 -m 12 -compare -compare_patience 0 -ksp_rtol 1e-10
ranking() {
  local winner pc
  for pc in tscsp scsp presb pmhss pgsor gsor mhss hss; do reports "^ +[0-9]+ .* plugin .*-pc_type $pc\$" || return; done
  reports '^ +[0-9]+ .* plugin .*-ksp_type tscsp .*acceleration '{auto,cg,cocg}'$' '^ +[0-9]+ .* PETSc .*-pc_type gamg' || return
  awk '$1 ~ /^[0-9]+$/ {if ($1 != ++rank || $2 < seconds || $4 > 1e-10 || $5 > 1e-8) exit 1; seconds = $2}' report || return
  reports '^ +[0-9]+ .* 0.0e\+00  [pP]' '^ +[0-9]+ .* [1-9].[0-9]e-[0-9]+  plugin ' "^best answer +-ksp_type .*${HAVE_MUMPS:+mumps}" || return
  read -ra winner < <(sed -n 's/^fastest *//p' report)
  reports "^ +1 .* ${winner[*]}\$" && solves example2.mtx on 2 tscsp -problem example2 -m 12 -ksp_rtol 1e-10 "${winner[@]}"
}
check "-compare ranks the family and stock solvers, and the winner's options work" ranking

stationary=(-compare -ksp_type richardson)
# row METHOD ALPHA OMEGA PREDICTED OBSERVED ITERATIONS RESULT: the pattern of a row of that table
row() { echo "^$1 +$2 +$3 +$4 +$5 +$6 +[0-9.]+ +[^ ]+  $7\$"; }
any='[0-9][0-9.e+-]*'
check "the stationary methods, on 2 ranks" solves example2.mtx on 2 tscsp -problem example2 -m 12 "${stationary[@]}" -ksp_rtol 1e-9 -compare_history history.csv
# The eigenvalues of this model are known in closed form: mu is from 0.05063 to 11.09. The rates of MHSS and HSS are bounds.
rates() {
  awk '$1 == "spectrum" {gsub(/[][,]/, ""); found = ($(NF - 1) / 0.05063 - 1)^2 + ($NF / 11.09 - 1)^2 < 1e-3}
    $NF == "converged" {rows++; if ($5 > $4 + 0.03 || ($1 !~ /^m?hss$/ && $5 < $4 - 0.07) || $8 > 1e-9) bad = 1}
    END {exit bad || rows != 8 || !found}' report && reports "$(row pgsor "$any" "$any" "$any" "$any" "$any" converged)" "^presb +- +- "
}
check "their observed rates are the predicted ones" rates
histories() {
  awk 'NR == FNR {if ($NF == "converged") wanted[$1] = $6; next}
    FNR == 1 {bad = $0 != "method,source,iteration,residual"; next}
    {if ($2 != 1 || $3 != rows[$1]++ || (!$3 && $4 != 1)) bad = 1; last[$1] = $4}
    END {for (method in wanted) if (rows[method] != wanted[method] + 1 || last[method] > 1e-9) bad = 1; exit bad}' report FS=, history.csv
}
check "the history has each iteration of each" histories
published() {
  tscsp -problem example1 -m 32 "${stationary[@]}" -pc_tscsp_alpha 0.46 -pc_scsp_alpha 0.65 -pc_mhss_alpha 0.78 -pc_pmhss_alpha 1.36 -pc_gsor_alpha 0.495 >report &&
    diff <(awk '$NF == "converged" {print $1, $2, $6}' report | head -n 5) <(printf '%s\n' 'tscsp 0.46 7' 'scsp 0.65 9' 'mhss 0.78 53' 'pmhss 1.36 21' 'gsor 0.495 22')
}
check "with the paper's parameters they take its iterations" published

# A clamped beam of 400 nodes under a uniform load: the rounding of A z is far above 1e-8 of b
awk 'BEGIN {
  n = 400; print "%%MatrixMarket matrix coordinate complex symmetric"; print n, n, 3 * n - 3
  for (i = 1; i <= n; i++) { print i, i, 6, 1e-10; if (i > 1) print i, i - 1, -4, 0; if (i > 2) print i, i - 2, 1, 0 }
}' >beam.mtx
constant uniform.mtx 400 '1 0.3'
at_rounding() { tscsp -A beam.mtx -b uniform.mtx "$@" | tee report && reports '^true residual .*e-0[5-8], which is down to rounding' '^result +converged'; }
check "a residual that is down to rounding has converged" at_rounding
check "it has for PETSc's LU too" at_rounding -ksp_type preonly -pc_type lu
ranks_at_rounding() {
  on 2 tscsp -A beam.mtx -b uniform.mtx -compare -ksp_max_it 30 | tee report &&
    reports '^ +[0-9]+ .*e-0[5-8] .* plugin .*acceleration auto' '^ +[0-9]+ .*e-0[5-8] .* PETSc .*-pc_type lu'
}
check_if "$([ -n "$HAVE_MUMPS" ] || echo "no parallel LU")" "-compare ranks such answers, on 2 ranks" ranks_at_rounding

if [ -n "$HAVE_ARCHIVE" ]; then
  mkdir model && cp A.mtx model/model.mtx && tar -czf alone.tar.gz model && cp b.mtx model/model_b.mtx && tar -czf model.tar.gz model && rm -r model
  check "an archive of the collection brings its right-hand sides, on 2 ranks" solves z.mtx on 2 tscsp -A model.tar.gz
  check "the report names its files" reports '^A +model.tar.gz:model/model.mtx: 4 x 4' '^b +model.tar.gz:model/model_b.mtx: 4 x 2'
fi

echo precious >kept.mtx
keeps() { fails 2 "^tscsp: .*$1" "${@:2}" -o kept.mtx && [ "$(cat kept.*)" = precious ]; }
check "too few iterations: status 2, and the old result stays" keeps 'did not converge.*-ksp_max_it' on 2 tscsp -problem eddy -m 16 -ksp_max_it 1 "${whole_route[@]}"
market zero-first.mtx "coordinate real general" '256 2 1' '1 2 1'
check "a failure of several columns at once is not blamed on the first" \
  keeps 'the right-hand sides did not converge.* above ' tscsp -problem eddy -m 16 -b zero-first.mtx -ksp_max_it 1 "${whole_route[@]}"
check "one by one, the column is named" \
  keeps 'right-hand side 2 did not converge' tscsp -problem eddy -m 16 -b zero-first.mtx -ksp_max_it 1 -ksp_type gmres
check "bad input on the last rank's rows: one message" refuses 'twice.mtx:12: entry \(3, 4\) .* line 10' \
  on 3 tscsp -A "$(sed -e 's/^4 4 8/4 4 9/' -e '$a 3 4 -2 -0.5' A.mtx >twice.mtx && echo twice.mtx)"

# The rest does not depend on the scalar type
[ -n "$FIRST_BUILD" ] || exit 0

check "a solver that only claims convergence is not believed" keeps 'CONVERGED_ITS' tscsp -A A.mtx -ksp_type preonly -pc_type jacobi
market singular.mtx "coordinate complex symmetric" '2 2 3' '1 1 1 1' '2 1 1 1' '2 2 1 1'
market unit.mtx "coordinate real general" '2 1 1' '1 1 1'
check "a singular system does not converge" keeps 'did not converge' tscsp -A singular.mtx -b unit.mtx -ksp_max_it 50
check "-compare says so when no solver converges" keeps 'no solver converged' tscsp -A singular.mtx -b unit.mtx -compare -ksp_max_it 20
# The last pivot is rounding and not zero, so LU returns a vast z, and any residual looks like the rounding of A z
market hidden.mtx "coordinate real symmetric" '3 3 5' '1 1 0.1' '2 1 -0.1' '2 2 0.3' '3 2 -0.2' '3 3 0.2'
market outside.mtx "array real general" '3 1' 1 0 -0.9999
check "rounding is no excuse for a singular system" \
  keeps 'did not converge' tscsp -A hidden.mtx -b outside.mtx -ksp_type preonly -pc_type lu -pc_factor_zeropivot 0
if [ -n "$HAVE_ARCHIVE" ]; then
  check "an archive with no right-hand side" solves ones.mtx tscsp -A alone.tar.gz
  mkdir x_b && cp A.mtx x_b/x_b.mtx && cp b.mtx x_b/x_b_b.mtx && tar -czf x_b.tar.gz x_b && rm -r x_b
  check "a matrix whose name ends in _b brings its right-hand sides" solves z.mtx tscsp -A x_b.tar.gz
  check "-b may be another archive's" solves z.mtx tscsp -A alone.tar.gz -b model.tar.gz
  check "a piped archive does not drop its right-hand side" refuses '.*holds the right-hand side model/model_b.mtx' tscsp -A <(cat model.tar.gz)
  check "it is read with another" solves z.mtx tscsp -A <(cat model.tar.gz) -b b.mtx
  check "-o onto an archive that is read" fails 1 'overwrite' tscsp -A model.tar.gz:model.mtx -o model.tar.gz
fi
constant tiny.mtx 4 '1e-200 0'
in_tiny_units() {
  tscsp -A A.mtx -b ones.mtx -o plain-z.mtx && tscsp -A A.mtx -b tiny.mtx -o tiny-z.mtx &&
    same_array <(awk 'NR <= 2 {print; next} {print $1 * 1e200, $2 * 1e200}' tiny-z.mtx) plain-z.mtx
}
check "b in units whose squares underflow" in_tiny_units
market mixed.mtx "array real general" '4 3' 1 1 1 1 1e-200{,,,} 1e200{,,,}
in_mixed_units() {
  tscsp -A A.mtx -b mixed.mtx -o mixed-z.mtx "$@" &&
    same_array <(awk 'NR <= 2 {print; next} {s = NR <= 6 ? 1 : NR <= 10 ? 1e200 : 1e-200; print $1 * s, $2 * s}' mixed-z.mtx) \
      <(sed '2s/1$/3/' plain-z.mtx && tail -qn 4 plain-z.mtx plain-z.mtx)
}
check "columns of b whose squares underflow and overflow" in_mixed_units
check "the same with an absolute tolerance below them, and a solver of PETSc's" in_mixed_units -ksp_atol 1e-250 -pc_type jacobi
constant zeros.mtx 4 '0 0'
check "b = 0" solves zeros.mtx tscsp -A A.mtx -b zeros.mtx
sed -e 's/12.5/1.25D+01/; s/^2 1/1 2/; s/ /\t/g; s/$/\r/' A.mtx | iconv -t UTF-16 >windows.mtx
check "UTF-16, CRLF, tabs and a D exponent" solves z.mtx tscsp -A windows.mtx -b b.mtx

# With rows of very different scales, a small preconditioned residual is not a small true one
awk 'BEGIN {
  print "%%MatrixMarket matrix coordinate complex symmetric\n60 60 119"
  for (i = 1; i <= 60; i++) { s = i % 2 ? 1 : 1000; print i, i, 4 * s * s, s * s; if (i > 1) print i, i - 1, -1000, 0 }
}' >scaled.mtx
market first.mtx "coordinate real general" '60 1 1' '1 1 1'
# There is one solve, and more than one of its norms meets the tolerance
goes_on() {
  tscsp -A scaled.mtx -b first.mtx -pc_type jacobi -ksp_monitor -ksp_converged_reason "$@" | tee report
  [ "$(grep -c CONVERGED_RTOL report)" = 1 ] && reports '^result +converged' &&
    awk '/KSP Residual norm/ {if (!$1) first = $5; met += $5 <= 1e-8 * first} /^true residual/ {exit !(met > 1 && $3 <= 1e-8)}' report
}
for method in gmres richardson; do check "$method goes on where its own norm meets the tolerance and the true one does not" goes_on -ksp_type $method; done

# One large row fills the right-hand side, so the first iteration meets the true residual
awk 'BEGIN {
  print "%%MatrixMarket matrix coordinate complex symmetric\n60 60 119"
  for (i = 1; i <= 60; i++) { print i, i, i == 1 ? 1e10 : 2, i / 60; if (i > 1) print i, i - 1, -1, 0 }
}' >penalty.mtx
market large.mtx "coordinate real general" '60 1 1' '1 1 1e10'
check "a small true residual alone is not convergence" \
  fails 2 'before its estimate of the error' tscsp -A penalty.mtx -b large.mtx -ksp_type fgmres -ksp_max_it 2

# With no preconditioner, the estimate of the error is that same residual
far_off() {
  tscsp -A penalty.mtx -b large.mtx -ksp_type preonly -pc_type lu -o penalty-z.mtx &&
    solves penalty-z.mtx tscsp -A penalty.mtx -b large.mtx -compare -ksp_rtol 1e-6 -sub_pc_type none -compare_patience 0 &&
    reports '^ +[0-9]+ .*e-0[01]  PETSc .*bjacobi' '^note .*cannot win' && ! reports '^fastest .*bjacobi' &&
    awk '$1 ~ /^[0-9]+$/ {if ($5 > 1e-4) far = 1; else if (far) exit 1}' report
}
check "in -compare an answer that passes and is far off ranks last, and -o gets the best" far_off

gzipped_through_link() {
  echo old >target && chmod 640 target && ln -s target link.gz &&
    fails 0 '^\[[0-9]+ s\] .*right-hand side 2, iteration 1,' tscsp -A <(cat A.mtx) -b b.mtx -pc_type tscsp -o link.gz -progress 0 &&
    [ -L link.gz ] && gzip -t <target && same_array target z.mtx && [ "$(stat -c %a target)" = 640 ]
}
check "a pipe in, progress, and gzip out through a link" gzipped_through_link
# The file comes only once the command has said that it waits for it
progress_while_waiting() {
  local tries=0
  : >waiting
  # shellcheck disable=SC2094
  {
    until grep -q 'reading /dev/stdin' waiting; do sleep 0.1 && ((++tries < 600)) || exit; done
    cat A.mtx
  } | tscsp -A - -progress 0.05 2>waiting
}
check "progress goes on within one long step, and - is standard input" progress_while_waiting
to_a_pipe() {
  mkfifo fifo
  timeout 60 cat fifo >piped.mtx &
  tscsp -A A.mtx -o fifo && wait $! && [ -p fifo ] && same_array piped.mtx ones.mtx
}
check "-o writes into a pipe and leaves it one" to_a_pipe
check "-o into a missing folder" fails 1 '^tscsp: absent/z.mtx: cannot write' tscsp -A A.mtx -o absent/z.mtx
# The limit is set once MPI, which makes files of its own, has started: the command is then reading the pipe
no_room() {
  trap '' XFSZ
  mkfifo late.mtx
  tscsp -A late.mtx -o kept.mtx >/dev/null 2>errors &
  timeout 60 bash -c "exec >late.mtx && prlimit --pid $! --fsize=150 && cat A.mtx"
  wait $!
  [ $? = 1 ] && grep '^tscsp: kept.mtx: cannot write' errors && [ "$(cat kept.*)" = precious ]
}
check "a write that fails halfway keeps the old result" no_room
check "-o onto an input" fails 1 '^tscsp: ./b.mtx: .*overwrite' tscsp -A A.mtx -b b.mtx -o ./b.mtx
# spares FILE COMMAND...: with that file as -o
spares() { cp "$1" before && fails 1 "^tscsp: $1: .*overwrite" "${@:2}" -o "$1" && cmp "$1" before; }
echo '-ksp_rtol 1e-9' >options
through_a_pipe() { gzip <A.mtx | tscsp -A - "$@"; }
check "-o onto an input that comes through a pipe" spares A.mtx through_a_pipe
check "-o onto the options file" spares options tscsp -A A.mtx -options_file options
check "-o onto that of the environment" spares options env PETSC_OPTIONS="${PETSC_OPTIONS:-} -options_file options" tscsp -A A.mtx
check "-o onto an .info file" spares sbaij.info tscsp -A sbaij
into_full_disk() { "$@" >/dev/full; }
check "a report that cannot be written" fails 1 '^tscsp: .*standard output' into_full_disk tscsp -A A.mtx
lists_parts() {
  tscsp -version | tee version && grep -qE "^tscsp [0-9.]+ for PETSc [0-9.]+, $SCALAR scalars, $INDEX-bit indices$" version &&
    diff <(sed -nE 's/^  with(out)? ([^0-9(]+) [0-9(].*/\2/p' version) <(printf '%s\n' hypre 'real MUMPS' 'complex MUMPS' 'single-precision MUMPS' CHOLMOD libarchive) &&
    grep -q "^  $([ -n "$HAVE_HYPRE" ] && echo with || echo without) hypre" version
}
check "-version lists the optional packages" lists_parts
check "a version that cannot be written" fails 1 '^tscsp: .*standard output' into_full_disk tscsp --version
in_4_gb() { ulimit -v 4000000 && "$@"; }
check_if "${SANITIZE:+the sanitizers need more address space}" "out of memory" refuses 'out of memory' in_4_gb tscsp -problem eddy -m 30000

check "a misspelt option of the command" refuses 'nothing uses the option -rhs\.' on 2 tscsp -A A.mtx -rhs b.mtx
check "one of the solver" refuses 'nothing uses the option -ksp_rtoll' on 2 tscsp -A A.mtx -ksp_rtoll 1e-12
check "one of a model" refuses 'nothing uses the option -omgea' tscsp -problem eddy -m 4 -omgea 3
check "one beside -compare" refuses 'nothing uses the option -ksp_rtoll' tscsp -A A.mtx -compare -pc_type scsp -ksp_rtoll 1e-12
echo '-rhs b.mtx' >misspelt
check "one in an options file" refuses 'nothing uses the option -rhs' tscsp -A A.mtx -options_file misspelt
check "an option of the environment gets a warning" fails 0 'warning: .*-snes_type' env PETSC_OPTIONS="${PETSC_OPTIONS:-} -snes_type ngs" tscsp -A A.mtx
check "an option of a subsystem that only the solve builds is no misspelling" \
  solves ones.mtx tscsp -A A.mtx -ksp_type richardson -splitting_1_pc_type bjacobi -splitting_1_sub_pc_type lu
check "nor is one of a block of fieldsplit" solves ones.mtx tscsp -A A.mtx -pc_type fieldsplit -pc_fieldsplit_block_size 2 -pc_fieldsplit_type schur \
  -fieldsplit_0_pc_type asm -fieldsplit_0_sub_pc_type lu -fieldsplit_1_pc_type none
check "one of a package that the route did not need gets a warning" fails 0 'warning: .*threshold' tscsp -A A.mtx -splitting_pc_gamg_threshold 0.1

head -n 7 A.mtx >cut.mtx
market vast.mtx "coordinate real general" '1000000000 1000000000 1' '1 1 1'
market wide.mtx "coordinate real general" '4 1000000000 1' '1 1 1'
check "a truncated file, on 2 ranks" refuses 'cut.mtx:7: ' on 2 tscsp -A cut.mtx
check "a vast matrix with one entry" refuses 'vast.mtx:2: .*singular' tscsp -A vast.mtx
check "a vast number of right-hand sides" refuses 'wide.mtx:2: .*right-hand sides' tscsp -A A.mtx -b wide.mtx
check "a matrix that is not square" refuses 'b.mtx:2: A must be square' tscsp -A b.mtx
check "b of another size" refuses 'unit.mtx:2: b has 2 rows, but the matrix has 4' tscsp -A A.mtx -b unit.mtx
check "T of another size" refuses 'vast.mtx:2: T has 1000000000 rows' tscsp -W W.mtx -T vast.mtx
check "a complex W" refuses 'A.mtx:3: W must be real' tscsp -W A.mtx -T T.mtx
sed '1s/symmetric/general/' A.mtx >triangle.mtx
check "one triangle under a general banner" refuses 'triangle.mtx: the matrix has one triangle only' tscsp -A triangle.mtx
check "-triangular mirror, on 2 ranks" solves z.mtx on 2 tscsp -A triangle.mtx -b b.mtx -triangular mirror
sed '1s/symmetric/general/' T.mtx >half-T.mtx
check "one triangle of T alone" refuses 'half-T.mtx: the matrix has one triangle' tscsp -W W.mtx -T half-T.mtx
check "it alone is mirrored" solves z.mtx tscsp -W W.mtx -T half-T.mtx -b b.mtx -triangular mirror
as_it_is() { tscsp -A triangle.mtx -triangular keep -o out.mtx >report && reports 'not symmetric, by' && same_array out.mtx ones.mtx; }
check "-triangular keep" as_it_is
awk 'BEGIN {print "%%MatrixMarket matrix coordinate complex general\n100 100 200"; for (i = 1; i <= 100; i++) print i, i, 3, 1 "\n" i, i % 100 + 1, -1, 0}' >ring.mtx
check "without the fallback an unsymmetric matrix is refused" refuses '.*not symmetric' tscsp -A ring.mtx -pc_splitting_fallback false
stock_only() { tscsp -A ring.mtx -compare -pc_splitting_fallback false >report && reports '^ +1 .* PETSc ' 'refused: .*not symmetric' && ! reports '^ +[0-9].* plugin '; }
check "-compare goes on when the splittings refuse the matrix" stock_only
narrowed() { tscsp -A A.mtx -compare -pc_type tscsp -compare_direct_limit 3 >report && reports '^ +3 ' '^note .*left out' && ! reports 'PETSc  |cholesky'; }
check "-compare keeps to the options given" narrowed
goes_past_failures() {
  tscsp -problem example2 -m 12 "${stationary[@]}" -pc_gsor_alpha 1 -ksp_max_it 40 >report &&
    reports "$(row gsor 1 - '1[12][0-9]' '1[12][0-9]' '[0-9]' diverged)" "$(row scsp "$any" - "$any" "$any" 40 'stopped by -ksp_max_it')" '^presb .*converged$'
}
check "a stationary method that diverges or meets the limit has its row, and the others run" goes_past_failures
indefinite() {
  keeps 'no stationary method converged' on 2 tscsp -problem helmholtz -m 12 "${stationary[@]}" -compare_history diverged.csv >report &&
    reports "$(row tscsp "$any" - - "$any" "$any" diverged)" '^spectrum .*W or T is indefinite' && grep '^presb,1,1,' diverged.csv
}
check "an indefinite matrix has no predicted rates, on 2 ranks" indefinite
check "an unsymmetric one has no stationary methods, on 2 ranks" refuses '.*not symmetric' on 2 tscsp -A ring.mtx "${stationary[@]}" -compare_history never.csv
one_method() {
  solves z.mtx tscsp -A A.mtx -b b.mtx "${stationary[@]}" -pc_type pmhss -splitting_pc_type lu -ksp_rtol 1e-9 -compare_history one.csv.gz &&
    reports '^options .*-ksp_rtol 1e-9 -splitting_pc_type lu' && [ "$(grep -c 'converged$' report)" = 1 ] &&
    [ "$(gzip -cd one.csv.gz | grep ',0,')" = $'pmhss,1,0,1.000000e+00\npmhss,2,0,1.000000e+00' ]
}
check "one stationary method, with a named subsystem solver and two right-hand sides" one_method
check "b = 0 has no observed rate" solves zeros.mtx tscsp -A A.mtx -b zeros.mtx "${stationary[@]}" -pc_type scsp
check "its row says so" reports "$(row scsp "$any" - "$any" - 0 converged)"
check "a PC that is no splitting" refuses '.*Leave out -pc_type' tscsp -A A.mtx "${stationary[@]}" -pc_type jacobi
check "a misspelt parameter leaves no history" refuses 'nothing uses the option -pc_scsp_alhpa' tscsp -A A.mtx "${stationary[@]}" -pc_scsp_alhpa 1 -compare_history never.csv
check "a history of the other comparison" refuses '-compare_history is for' tscsp -A A.mtx -compare -compare_history never.csv
check "a history onto an input, on 2 ranks" refuses 'A.mtx: the history would overwrite .*-compare_history' on 2 tscsp -A A.mtx "${stationary[@]}" -compare_history A.mtx
check "onto one that comes through a pipe" refuses 'A.mtx: the history would overwrite' through_a_pipe "${stationary[@]}" -compare_history A.mtx
check "onto the solution" refuses 'never.mtx: .*a file each' tscsp -A A.mtx "${stationary[@]}" -compare_history ./never.mtx
check "into a missing folder" refuses 'absent/h.csv: cannot write the history' tscsp -A A.mtx "${stationary[@]}" -compare_history absent/h.csv
check "onto a full disk, on 2 ranks" refuses '/dev/full: cannot write the history' on 2 tscsp -A A.mtx "${stationary[@]}" -compare_history /dev/full
plots() { /usr/bin/python3 "$examples/plot_history.py" history.csv -o history.svg && [ "$(grep -cE '<!-- (tscsp|presb): [0-9]+ -->' history.svg)" = 2 ]; }
no_plots=$(/usr/bin/python3 -c 'import importlib.util as u; print("" if u.find_spec("matplotlib") else "no matplotlib")')
check_if "$no_plots" "the example plots the histories" plots
check_if "$no_plots" "and refuses another file" fails 1 '^A.mtx: not ' /usr/bin/python3 "$examples/plot_history.py" A.mtx
check "-W without -T" refuses '-W and -T go together' tscsp -W W.mtx
check "two systems" refuses 'more than one system' tscsp -A A.mtx -problem eddy
check "a file with no option" refuses '"b.mtx" follows no option' tscsp -A A.mtx b.mtx
check "an option with no file" refuses '-b needs a name' tscsp -A A.mtx -b
check "an unknown problem" refuses '.*eddy' tscsp -problem nonesuch
check "no arguments" fails 1 '^Usage: tscsp' tscsp

helps() { tscsp -help >report && head -n 1 report | grep '^Usage: tscsp' && reports '^ +-compare ' '^ +-compare -ksp_type richardson' '^ +-compare_history' '-pc_tscsp_alpha'; }
check "-help starts with the usage and lists the options" helps

documented() {
  local words count=0
  while read -ra words; do
    if [ "${words[0]}" = mpiexec ]; then on "${words[@]:2}"; else "${words[@]}"; fi </dev/null || return
    count=$((count + 1))
  done < <(sed -n 's/^\$ //p' "$manual")
  [ $count -gt 0 ]
}
check "the commands of the manual" documented

# public NAME COMMAND...: runs in the folder of the public matrices
public() {
  if [ -d "$DATA" ]; then (cd "$DATA" && check "$@"); else skip "$1" "no $DATA"; fi
}
public "the rail, with its seven right-hand sides" on 2 tscsp -W rail_1357_K.mtx.gz -T rail_1357_M.mtx.gz -b rail_1357_B.mtx.gz
public "a power grid" tscsp -A ybus_1354pegase.mtx.gz
public "acoustics with scaled rows" tscsp -A young1c_ssmc.mtx.gz

# Two springs in a row, with a source at the end: the response is that of a 2 x 2 system, by Cramer's rule
market K.mtx 'coordinate complex symmetric' '2 2 3' '1 1 2 0.1' '2 1 -1 0' '2 2 1 0'
market C.mtx 'coordinate real symmetric' '2 2 1' '2 2 0.25'
market M.mtx 'coordinate real symmetric' '2 2 2' '1 1 1' '2 2 0.5'
market end.mtx 'array real general' '2 1' 0 1
market probes.mtx 'array complex general' '2 2' '1 0' '0 0' '0 0' '0 1'
springs=(-K K.mtx -C C.mtx -M M.mtx -b end.mtx)

# responds ROWS PROBES COMMAND...: the probes are the first unknown and i times the second, or else the source
responds() {
  "${@:3}" -o response.csv -progress -1 -malloc_dump >report 2>errors
  local status=$?
  cat report errors response.csv
  [ $status = 0 ] && [ ! -s errors ] && ! grep -qi ' bytes ' report && awk -F, -v rows="$1" -v probes="$2" '
    NR == 1 {bad = $0 != "omega,hertz,source,probe,real,imaginary,iterations,residual"; next}
    {
      w = $1; ar = 2 - w^2; ai = 0.1; dr = 1 - 0.5 * w^2; di = 0.25 * w
      detr = ar * dr - ai * di - 1; deti = ar * di + ai * dr
      if (!probes) {nr = ar; ni = ai} else if ($4 == 1) {nr = 1; ni = 0} else {nr = -ai; ni = ar}
      if (($5 * detr - $6 * deti - nr)^2 + ($5 * deti + $6 * detr - ni)^2 > 1e-13 || ($2 * 8 * atan2(1, 1) - w)^2 > 1e-20) bad = 1
    }
    END {exit bad || NR != rows + 1}' response.csv
}
check "a sweep of K, C and M" responds 200 0 tscsp "${springs[@]}" -band 0.1,10
check "its report" reports '^K +K.mtx' '^1.000000e\+01 ' '^iterations +[0-9]+, at [0-9]+ of 200' '^result +converged' '^response +response.csv'
check "a linear one in hertz from zero, with probes, on 3 ranks" responds 10 2 on 3 tscsp "${springs[@]}" -band 0,1 -linear -hertz -frequencies 5 -probe probes.mtx
check "it ends at 1 Hz" reports '^1.000000e\+00 '
chain() {
  { printf '%s\n' '%%MatrixMarket matrix coordinate real symmetric' '50 50 99' '1 1 2' && seq 2 50 | awk '{print $1, $1, 2 "\n" $1, $1 - 1, -1}'; } >chain.mtx
  { printf '%s\n' '%%MatrixMarket matrix coordinate real symmetric' '50 50 20' && seq 20 | awk '{print $1, $1, 1}'; } >losses.mtx
  constant load.mtx 50 '1 0'
  tscsp -K chain.mtx -C losses.mtx -b load.mtx -band 1e-3,1 >report
  reports 'basis: [1-9]' '^iterations +[0-9]+, at [12]?[0-9] of 200'
}
check "few frequencies of a sweep need iterations" chain
check "a sweep with PETSc's LU" responds 3 0 tscsp "${springs[@]}" -band 3,1 -frequencies 3 -pc_type lu
check "a sweep shows its progress" fails 0 '^\[[0-9]+ s\] frequency 2 of 3: .*iteration 0' tscsp "${springs[@]}" -band 1,2 -frequencies 3 -progress 0

# The second spring alone, undamped, has a resonance at 1
keeps_the_rest() {
  echo precious >gap.csv && echo earlier >gap.partial.csv &&
    market one.mtx 'coordinate real general' '2 2 2' '1 1 5' '2 2 1' && market unit.mtx 'coordinate real general' '2 2 2' '1 1 1' '2 2 1' &&
    fails 2 'did not converge at omega 1:' tscsp -K one.mtx -M unit.mtx -b end.mtx -band 0,2 -linear -frequencies 5 -o gap.csv &&
    grep 'finished rows are in .*gap.partial-2.csv' stderr && [ "$(cat gap.csv gap.partial.csv)" = $'precious\nearlier' ] &&
    awk -F, 'NR > 1 && ($1 == 1 ? $5 $6 != "" : ($5 * (1 - $1^2) - 1)^2 > 1e-13) {bad = 1} END {exit bad || NR != 6}' gap.partial-2.csv
}
check "a frequency that fails leaves a gap in a partial file, and earlier files stay" keeps_the_rest

# interrupted SIGNAL FILE PARTIAL_FILE
interrupted() {
  local tries=0
  echo precious >"$2" && : >report
  tscsp "${springs[@]}" -band 1,2 -frequencies 1e6 -o "$2" >report 2>errors &
  until [ "$(grep -c '^1\.0' report)" -ge 20 ] || ((++tries > 1200)); do sleep 0.05; done
  kill "-$1" $! && ! wait $! && [ "$(cat "$2")" = precious ] && reports "^rows so far .*$3" || return
  [ "$1" = KILL ] || grep "finished rows are in .*$3" errors || return
  gzip -cdf "$3" >rows && [ -z "$(tail -c 1 rows)" ] && awk -F, 'NF != 8 {bad = 1} END {exit bad || NR <= 20}' rows
}
check "an interrupted sweep keeps whole rows, and says where" interrupted TERM cut.csv cut.partial.csv
check "so does a gzipped one" interrupted HUP cut.csv.gz cut.partial.csv.gz
check "and one that is killed" interrupted KILL killed killed.partial
check "-frequencies 1e1" responds 10 0 tscsp "${springs[@]}" -band 1,2 -frequencies 1e1
for count in 4294967299 1000001 0 2.5; do
  check "-frequencies $count" refuses "-frequencies is $count. Give a whole number from 1 to 1000000" tscsp "${springs[@]}" -band 1,2 -frequencies $count
done
check "-frequencies with no number" refuses '-frequencies needs a number' tscsp "${springs[@]}" -band 1,2 -frequencies
check "a model whose size would wrap around" refuses '-m is 4294967299' tscsp -problem eddy -m 4294967299
check "a sweep with --hertz" refuses 'nothing uses the option --hertz' tscsp "${springs[@]}" -band 1,2 --hertz
check "a sweep with a misspelt tolerance" refuses 'nothing uses the option -ksp_rtoll' tscsp "${springs[@]}" -band 1,2 -ksp_rtoll 1e-3
check "a sweep with no band" refuses 'a sweep needs its first and its last' tscsp "${springs[@]}" -band 5
check "a sweep with no source" refuses 'a sweep needs a source' tscsp -K K.mtx -M M.mtx -band 1,2
check "a sweep with no K" refuses '.*Give -K FILE' tscsp -M M.mtx -b end.mtx -band 1,2
check "a sweep of K alone" refuses 'K alone' tscsp -K K.mtx -b end.mtx -band 1,2
check "a logarithmic sweep from zero" refuses '.*Give -linear' tscsp "${springs[@]}" -band 0,2
check "a sweep of matrices of two sizes, on 2 ranks" refuses 'W.mtx:2: M has 4 rows, but K' on 2 tscsp -K K.mtx -M W.mtx -b end.mtx -band 1,2
