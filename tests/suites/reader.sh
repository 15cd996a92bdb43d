#!/usr/bin/env bash
# The parser of matrix files, under the address and undefined-behaviour sanitizers. It knows no PETSc, so one build's run is enough.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

if [ -z "$FIRST_BUILD" ]; then
  skip "reader" "the same for every build"
  exit
fi
export ASAN_OPTIONS=detect_leaks=1:max_allocation_size_mb=16:exitcode=99 UBSAN_OPTIONS=exitcode=99
source=$PWD
cd "$WORK" || exit

parser=("$source"/src/cli/reader/{input,text,market,binary,info,tarball,matrixfile}.c)
compile() {
  local flags=(-std=gnu11 -g -fsanitize="address,undefined,float-cast-overflow" -fno-sanitize-recover=all -I"$source/src" -I"$BUILD") program
  cc "${flags[@]}" -c "${parser[@]}" || return
  for program in dump fuzz; do cc "${flags[@]}" -o $program "$source/tests/cli/$program.c" ./*.o -lz ${HAVE_ARCHIVE:+-larchive} -lm || return; done
}
check "the parser builds without PETSc" compile

mkdir good
A=$FIXTURES/A.mtx
clean='4+1i -1+0.25i 0 0+0.5i;-1+0.25i 5+2i -1.5 0;0 -1.5 6+3i -2-0.5i;0+0.5i 0 -2-0.5i 12.5+4i'

# gives ROWS FILE [vector [LENGTH]]: the rows are joined by semicolons
gives() {
  local rows
  rows=$(./dump "${@:2}") && diff <(echo "$1") <(paste -sd ';' <<<"$rows")
}

# saved NAME FILTER...: A.mtx, sent through the filter, is still the same matrix
saved() {
  local file=good/${1// /-}
  "${@:2}" <"$A" >"$file"
  check "reads $1" gives "$clean" "$file"
}

# kind BANNER ROWS LINE...
kind() {
  local file=good/${1// /-}
  market "$file" "$1" "${@:3}"
  check "reads $1" gives "$2" "$file"
}

# refused NAME PATTERN FILTER...: A.mtx, sent through the filter, gets a message that starts with "bad" and the pattern
refused() {
  "${@:3}" <"$A" >bad
  check "refuses $1" fails 1 "^bad$2" ./dump bad
}

marked() { { printf '\xEF\xBB\xBF' && cat; } | iconv -f UTF-8 -t "$1"; }
windows() { sed 's/$/\r/' | marked UTF-16LE; }
packed() { "$@" | gzip; }
cut_gzip() { gzip | head -c "$1"; }
two_members() { head -n 5 "$A" | gzip && tail -n +6 "$A" | gzip; }
bad_checksum() { cut_gzip -8 && printf 'xxxxxxxx'; }
long_line() { sed "$1s/\$/$(printf '%0100000d' 0)/"; }
crlf_then() { sed -e "$1" -e 's/$/\r/'; }

saved "a clean file" cat
saved "CRLF" sed 's/$/\r/'
saved "CR" tr '\n' '\r'
for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do saved "$encoding with a byte-order mark" marked $encoding; done
for encoding in UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do saved "$encoding with none" iconv -t $encoding; done
saved "gzip" gzip
saved "gzip in two members" two_members
saved "gzipped UTF-16 with CRLF" packed windows
saved "an upper-case banner" tr '[:lower:]' '[:upper:]'
saved "a lower-case banner" tr '[:upper:]' '[:lower:]'
saved "a banner with one percent sign" sed '1s/^%//'
saved "comments above the banner" sed '1i % MatrixMarket file of a model'
saved "blank lines" sed 's/.*/\n&\n  /'
saved "tabs and indents" sed 's/ /\t /g; s/^/  /'
saved "no-break spaces and minus signs" sed 's/ /\xC2\xA0/g; s/-/\xE2\x88\x92/g'
saved "no-break spaces in Latin-1" sed 's/ /\xA0/g'
saved "Latin-1 in a comment" sed '2s/$/ \xE9\xE0/'
saved "comments among the entries" sed '5s/$/ % note\n# note/'
straddling() { sed "2s/\$/$(printf "%0${1}d" 0)\n$(printf '\xC2\xA0%.0s' {1..20000})/"; }
for shift in 1 2; do saved "no-break spaces across the end of a buffer, shifted by $shift" straddling $shift; done
lone_surrogate() { head -n 2 "$A" | head -c -1 | marked UTF-16LE && printf '\x00\xD8' && tail -n +2 "$A" | sed 1s/.*// | iconv -t UTF-16LE; }
saved "half a surrogate pair in a comment" lone_surrogate
saved "a very long comment" long_line 2
saved "no final newline" head -c -1
saved "Fortran exponents" sed 's/12.5/1.25D+01/; s/0.25/2.5d-1/; s/-1.5/-0.15+001/; s/ 0.5/ +.5Q0/'
saved "indices written as reals" sed -E 's/^([1-4]) ([1-4]) /\1.0e+00 \2.0 /'
saved "the upper triangle" sed -E 's/^([1-4]) ([1-4])/\2 \1/'
saved "entries from either triangle" sed 's/^2 1/1 2/'
saved "duplicates" sed 's/^4 4 8/4 4 10/; s/^2 2 5 2/2 2 1 3\n2 2 4 -1/; s/^3 2 -1.5 0/3 2 -1 0\n3 2 -.5 0/'
saved "complex numbers as MATLAB writes them" sed -E '4,$ {s/ ([0-9.]+)$/+\1i/; s/ (-[0-9.]+)$/\1i/; s/\+0i//}'
saved "as Julia writes them" sed -E '4,$ {s/ ([0-9.]+)$/ + \1im/; s/ -([0-9.]+)$/ - \1im/}'
saved "as Fortran and Octave write them" sed -E '4,$ s/ ([^ ]+) ([^ ]+)$/ ( \1 , \2 )/'
saved "as Python writes them, under a real banner" sed -E '1s/complex/real/; 4,$ s/ ([^ ]+) ([^ ]+)$/ (\1+\2j)/'
check "reads a pipe" gives "$clean" <(gzip <"$A")

kind "coordinate real general" '0 1.5 0;2 0 0' '2 3 2' '1 2 1.5' '2 1 2'
kind "coordinate double general" '0;0' '2 1 0'
kind "coordinate integer symmetric" '1 -2;-2 0' '2 2 2' '1 1 1' '2 1 -2'
kind "coordinate pattern symmetric" '0 1;1 1' '2 2 2' '2 1' '2 2'
kind "coordinate complex skew-symmetric" '0 -1-2i;1+2i 0' '2 2 1' '2 1 1 2'
kind "coordinate complex hermitian" '3 1+2i;1-2i 0' '2 2 2' '1 1 3 0' '1 2 1 2'
kind "array integer general" '1 3 5;2 4 6' '2 3' 1 2 3 4 5 6
kind "array real symmetric" '1 2 3;2 4 5;3 5 6' '3 3' 1 2 3 4 5 6
kind "array real skew-symmetric" '0 -1 -2;1 0 -3;2 3 0' '3 3' 1 2 3
kind "array complex hermitian" '1 2-3i;2+3i 4' '2 2' '1 0' '2 3' '4 0'
printf '%s\n' '%%MatrixMarket vector coordinate complex general' '3 1' '2 4 5' >good/vector
check "reads a vector" gives '0;4+5i;0' good/vector

printf '%s\n' '1 # first' '' -2.5D0 '% note' 3 >good/plain
printf '%s\n' 1.5-103i '(1e+1-2e-1j)' 4+i -2i 7 '(3)' '1 + 2*I' >good/literals
check "reads a plain column" gives '1;-2.5;3' good/plain vector 3
check "reads a plain column in UTF-16 with CRLF" gives '1;-2.5;3' <(windows <good/plain) vector 3
check "reads a plain column of complex numbers" gives '1.5-103i;10-0.2i;4+1i;0-2i;7;3;1+2i' good/literals vector 7
check "refuses a column that is too short" fails 1 'ends after 3 numbers, but the matrix has 4' ./dump good/plain vector 4
check "refuses a column that is too long" fails 1 ':5: .*goes on after 2 numbers' ./dump good/plain vector 2
check "refuses two plain columns" fails 1 ':1: .*parts of a complex one, or several columns' ./dump <(echo 1 2) vector 1
check "refuses a decimal comma in a column" fails 1 ':1: "1,5" has a comma' ./dump <(echo 1,5) vector 1
for literal in '4 1i' '1+2i 3+4i' '4+1i)' '(4,1i)' '1i+2i' 'nan+1i' '1.2.3i' '4+1ii'; do
  check "refuses the number $literal" fails 1 ':2: .*not one finite complex number' ./dump <(printf '%s\n' 1 "$literal") vector 2
done
check "refuses an imaginary part that overflows" fails 1 'too large' ./dump <(echo 1+1e999i) vector 1

refused "an empty file" ':1: the file is empty' true
refused "a file with no banner" ':2: .*banner' sed 1d
refused "an unknown field" ':1: .*"quaternion"' sed s/complex/quaternion/
refused "a banner with no symmetry" ':1: .*general, symmetric' sed 's/ symmetric//'
refused "a file that ends before the sizes" ':2: .*truncated' head -n 2
refused "a file that ends between lines" ':7: .*after 4 of the 8 entries that line 3' head -n 7
refused "a file that ends within a line" ':11: .*truncated' head -c -3
refused "truncated gzip" '(:[0-9]+)?: the gzip data is truncated' cut_gzip 90
refused "gzip that lacks only its checksum" '(:[0-9]+)?: the gzip data is truncated' cut_gzip -4
refused "gzip with a wrong checksum" '(:[0-9]+)?: the gzip data is damaged' bad_checksum
refused "more entries than announced" ':11: .*goes on after the 7' sed 's/^4 4 8/4 4 7/'
refused "a row out of range" ':9: row index 5 is out of the range 1 to 4' sed 's/^4 1/5 1/'
refused "a negative column, on the right line under CRLF" ':9: column index -1' crlf_then 's/^4 1/4 -1/'
refused "indices from 0" ':4: .*counts from 1' sed 's/^1 1/0 0/'
refused "a fractional index" ':5: .*"2.5" is not a whole number' sed 's/^2 1/2.5 1/'
refused "decimal commas" ':5: "0,25" has a comma' tr . ,
refused "a value that is no number" ':11: "12.5x" is not a number' sed 's/12.5/&x/'
refused "a hexadecimal value" ':11: .*not a number' sed 's/12.5/0x10/'
refused "NaN" ':11: "NaN" is not finite' sed 's/12.5/NaN/'
refused "overflow" ':11: .*too large' sed 's/12.5/1e999/'
refused "a zero byte" ':11: a control character' sed 's/12.5/12\x005/'
cut_utf16() { head -c -1 | marked UTF-16LE | head -c -1; }
refused "UTF-16 that ends within a character" ':11: "\?" is not a number' cut_utf16
refused "a NaN as Windows prints it" ':11: "1.#QNAN" is not a number' sed 's/ 4$/ 1.#QNAN/'
refused "a very long number" ':11: .*characters' long_line 11
refused "complex values under a real banner" ':4: expected 3 numbers' sed s/complex/real/
refused "a complex diagonal under a hermitian banner" ':4: .*real diagonal' sed s/symmetric/hermitian/
refused "a diagonal under a skew banner" ':4: .*zero diagonal' sed s/symmetric/skew-symmetric/
refused "a symmetric matrix that is not square" ':3: .*square' sed 's/^4 4 8/4 5 8/'
refused "a negative size" ':3: .*at least 1' sed 's/^4 4 8/-4 -4 8/'
refused "a count that the file cannot hold" ':11: .*of the 900000000000 entries' sed 's/^4 4 8/2000000000 2000000000 900000000000/'
refused "a count beyond 64 bits" ':3: .*more than any file' sed 's/^4 4 8/4 4 99999999999999999999999/'
refused "an array beyond 64 bits" ':3: .*more than any file' sed 's/coordinate/array/; s/^4 4 8/9000000000000 9000000000000/'
refused "another archive format" ': this is packed with bzip2' echo BZh91AY
refused "a MATLAB file" ': this is a MATLAB file.*Python package' echo MATLAB 5.0 MAT-file
refused "an .npz file" ': this is an .npz file.*Python package' printf 'PK\3\4%022d\10\0\0\0data.npy' 0
refused "another zip archive" ': this is a zip archive' printf 'PK\3\4%022d\5\0\0\0A.mtx' 0
check "refuses a missing file" fails 1 '^absent: cannot open' ./dump absent
check "refuses a folder" fails 1 '^good: cannot read' ./dump good

# big_endian BYTES NUMBER...
big_endian() {
  local number
  for number in "${@:2}"; do printf '%b' "$(printf '%016x' "$number" | tail -c $((2 * $1)) | sed 's/../\\x&/g')"; done
}
one=0x3FF0000000000000 two=0x4000000000000000 three=0x4008000000000000 nan=0x7FF8000000000000
# object INDEX_BYTES 'INTEGERS' DOUBLE...
object() {
  local integers
  read -ra integers <<<"$2"
  big_endian "$1" "${integers[@]}" && big_endian 8 "${@:3}"
}
sparse='1211216 3 3 3  2 0 1  0 2 1'

for size in 4 8; do
  object $size "$sparse" $one $two $three >good/real$size
  object $size "$sparse" $one $two $three 0 0 $one >good/complex$size
  object $size '1211214 2' $one $two $three $one >good/vec$size
  object $size '1211216 2 3 -1' $one $two $three 0 0 $one >good/dense$size
  cat good/real$size good/vec$size | gzip >good/both$size
  check "reads a real PETSc Mat, $size-byte indices" gives '1 0 2;0 0 0;0 3 0' good/real$size
  check "reads a complex PETSc Mat, $size-byte indices" gives '1+2i 0 3;0 0 0;0 0+1i 0' good/complex$size
  check "reads a dense PETSc Mat, $size-byte indices" gives '1 2 3;0 0 1' good/dense$size
  check "reads a PETSc Vec, $size-byte indices" gives '1+2i;3+1i' good/vec$size
  check "reads the Mat before a Vec, gzipped, $size-byte indices" gives '1 0 2;0 0 0;0 3 0' good/both$size
  check "reads the Vec after a Mat, gzipped, $size-byte indices" gives '1+2i;3+1i' good/both$size vector
done
object 4 '1211214 2' $three 0 0 $two >other-vec
cat good/{real4,vec4,complex4} other-vec | gzip >good/several
cat good/{real4,dense4} >good/sources
check "reads all Vecs of a file as columns" gives '1+2i 3;3+1i 0+2i' good/several vector
check "reads the dense Mat after the matrix as columns" gives '1 2 3;0 0 1' good/sources vector
check "reads the matrix before a dense Mat" gives '1 0 2;0 0 0;0 3 0' good/sources
check "reads an object by its number" gives '1+2i 0 3;0 0 0;0 0+1i 0' good/several:3
check "reads one Vec by its number" gives '1+2i;3+1i' good/several:2 vector
check "refuses to choose between two matrices" fails 1 'not clear which of the 4 objects .*FILE:2' ./dump good/several
cat good/{vec4,dense4} >mixed
check "refuses to choose between a Vec and a dense Mat" fails 1 'not clear which of the 2 objects' ./dump mixed vector
object 4 '1211214 1' $one | cat good/vec4 - >lengths
check "refuses Vecs of two lengths" fails 1 'not clear which of the 2 objects' ./dump lengths vector
check "refuses a number beyond the last object" fails 1 'no object 5' ./dump good/several:5
check "refuses a name in place of a number" fails 1 '"A" is not the number' ./dump good/several:A
cp good/real4 blocked && echo '-matload_block_size 2' >blocked.info
check "refuses a block size that does not fit" fails 1 '^blocked.info:1: the block size 2 does not divide the 3 rows' ./dump blocked
refused "a truncated binary file" ': .*64 bytes if real and 88 if complex, but the file has 80' head -c 80 good/complex4
refused "a truncated binary header" ': .*truncated' head -c 10 good/real4
refused "a binary header that the file cannot hold" ': .*but the file has 24' object 4 '1211216 2000000000 2000000000 2000000000' $one
refused "a binary header beyond 64 bits" ': .*impossible' object 8 '1211216 0x7000000000000000 0x7000000000000000 -1'
refused "a binary column out of range" ': in row 0, column index 3' object 4 "${sparse/0 2 1/0 3 1}" $one $two $three
refused "row lengths above the count" ': .*do not add up' object 4 "${sparse/2 0 1/2 1 1}" $one $two $three
refused "row lengths below the count" ': .*do not add up' object 4 "${sparse/2 0 1/2 0 0}" $one $two $three
refused "a binary NaN" ': .*row 2, column 1 is not finite' object 4 "$sparse" $one $two $nan
refused "an index set" ': .*neither a Mat nor a Vec' object 4 '1211218 1 0'
check "refuses binary from a pipe" fails 1 'pipe' ./dump <(cat good/real4)

# As the collection packs a matrix, with the files that may come before it
mkdir -p packing/{model,other} && cp "$A" packing/model/model.mtx && echo notes >packing/model/README.txt
market packing/model/model_b.mtx "array real general" '2 1' 7 8
market packing/model/model_x.mtx "array real general" '2 1' 5 6
cp packing/model/model_b.mtx packing/model/._model.mtx
cp "$A" packing/other/K.mtx && cp packing/model/model_b.mtx packing/other/K_b.mtx && cp packing/model/model_x.mtx packing/other/M.mtx
ln -s /dev/zero packing/other/other.mtx
pack() { tar -C packing -b 1 -c "$@"; }
pack -z model/{README.txt,._model.mtx,model_x.mtx,model_b.mtx,model.mtx} >good/collection.tar.gz
pack model/{model.mtx,model_b.mtx} >good/plain.tar
pack --format v7 model/{model.mtx,model_b.mtx} >oldest.tar
pack --format pax ./other/{K_b,other,K}.mtx >renamed.tar
pack other/{K,M}.mtx >unclear.tar
mkdir packing/model_b && cp packing/model/model.mtx packing/model_b/model_b.mtx && cp packing/model/model_b.mtx packing/model_b/model_b_b.mtx
pack model/model.mtx model_b/model_b.mtx >two.tar
if [ -n "$HAVE_ARCHIVE" ]; then
  for archive in good/collection.tar.gz good/plain.tar oldest.tar renamed.tar; do
    check "reads the matrix of $archive" gives "$clean" $archive
    check "reads the right-hand side of $archive" gives '7;8' $archive vector
  done
  check "reads a file of an archive by its name" gives '5;6' good/collection.tar.gz:model_x.mtx
  check "reads a file of an archive by its path" gives '5;6' unclear.tar:other/M.mtx
  check "reads an archive from a pipe" gives "$clean" <(cat good/collection.tar.gz)
  cp "$A" renamed.tar:K_b.mtx
  check "reads a file whose own name has a colon" gives "$clean" renamed.tar:K_b.mtx
  packed_bad() { mkdir -p packing/bad && "$@" >packing/bad/bad.mtx && pack bad; }
  bad_archive_checksum() { head -c -8 good/collection.tar.gz && printf xxxxxxxx; }
  refused "a fault in an archive's file, with its name and line" ':bad/bad.mtx:11: "NaN"' packed_bad sed 's/12.5/NaN/'
  refused "a binary file in an archive" ':bad/bad.mtx: .*an archive' packed_bad cat good/real4
  refused "an archive in an archive" ':bad/bad.mtx:1: ' packed_bad cat good/plain.tar
  refused "an archive that is cut in the matrix" ': the tar archive is truncated' head -c 600 good/plain.tar
  refused "an archive that is cut after the matrix" ': the tar archive is truncated' head -c 1600 good/plain.tar
  refused "an archive that is cut between its files" ': the tar archive is truncated' head -c 1024 good/plain.tar
  refused "one that was cut so before gzip" ': the tar archive is truncated' packed head -c 1024 good/plain.tar
  refused "an empty archive" ': the archive holds no .mtx' tar -cz -T /dev/null
  refused "an archive with a wrong checksum" ': the gzip data is damaged' bad_archive_checksum
  refused "an archive with no matrix" ': the archive holds no .mtx' pack model/README.txt
  refused "an archive with two matrices" ': it is not clear which .*ARCHIVE:other/K.mtx' cat unclear.tar
  refused "an archive with two of the collection's folders" ': the archive holds both model/model.mtx and model_b/model_b.mtx' cat two.tar
  check "reads one of two folders by its name" gives "$clean" two.tar:model.mtx
  refused "an archive that holds its matrix twice" ': the archive holds model/model.mtx twice' pack --hard-dereference model/model.mtx model/model.mtx
  check "reads the right-hand side of a matrix whose name ends in _b" gives '7;8' <(pack model_b/model_b{,_b}.mtx) vector
  check "refuses a right-hand side that an archive lacks" fails 1 'none ends in _b.mtx' ./dump <(pack model/model.mtx) vector
  check "refuses a name that an archive lacks" fails 1 'holds no file odel.mtx' ./dump good/plain.tar:odel.mtx
  check "refuses a second pass over a pipe" fails 1 'pipe cannot go back' ./dump <(cat renamed.tar)
fi
without_libarchive() {
  mkdir found && echo '#define TSCSP_HAVE_LIBARCHIVE 0' >found/libarchive.h || return
  cc -I"$source/src" -I. -o plain-dump "$source/tests/cli/dump.c" "${parser[@]}" -lz -lm && fails 1 'built without libarchive' ./plain-dump good/plain.tar
}
check "refuses an archive, when built without libarchive" without_libarchive
check "refuses a name after a file that is no archive" fails 1 'no tar archive' ./dump "$A:x.mtx"

nist='1 0 0 6 0;0 10.5 0 0 0;0 0 0.015 0 0;0 250.5 0 -280 33.32;0 0 0 0 12'
while read -r sample rows; do
  if [ -d "$DATA/format-samples" ]; then
    check "reads the sample $sample" gives "$rows" "$DATA/format-samples/$sample.mtx"
  else
    skip "reads the sample $sample" "no $DATA"
  fi
done <<END
fmm_array_hermitian 1 22-1i 33-1i;22+1i 2 44-1i;33+1i 44+1i 3
fmm_coordinate_symmetric_row_general_dup 0 0 10;0 0 20;10 20 60
fmm_matrix_array_complex_general 1 11;2 22;3 33
fmm_matrix_array_integer_general 1 11;2 22;3 33
fmm_matrix_array_real_general 1 11;2 22;3 33
fmm_matrix_coordinate_complex_general 1 0 0;0 1 0;0 0 1
fmm_nist_ex1_freeformat $nist
fmm_windows_lineendings_nist_ex1_more_freeformat $nist
fmm_windows_newlines 1 0 0;0 1 0;0 0 1
russell_ok_complex_symmetric_small 2+1i 3+2i 0 0 0;3+2i 0 -1+3i 0 6+6i;0 -1+3i 0 2+4i 0;0 0 2+4i 3+5i 0;0 6+6i 0 0 1+7i
sprs_complex_skew-symmetric 0 3+4i;-3-4i 0
sprs_complex_symmetric 1+2i 3+4i;3+4i 0
END

check "survives ${FUZZ_RUNS:=10000} damaged files (seed ${FUZZ_SEED:=1})" ./fuzz "$FUZZ_SEED" "$FUZZ_RUNS" fuzzed good/*
