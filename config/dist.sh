#!/usr/bin/env bash
# Usage: config/dist.sh [FOLDER]. Writes tscsp-VERSION.tar.gz there, or at the top of the source.
set -euo pipefail

top=$(realpath "$(dirname "$0")/..")
folder=$(realpath "${1:-$top}")
cd "$top"
name=tscsp-$(awk '$1 == "#define" && $2 ~ /^TSCSP_VERSION_(MAJOR|MINOR|SUBMINOR)$/ {print $3}' include/tscsp.h | paste -sd .)

# An unpacked tarball has no .git of its own, though it may lie inside another project's checkout
source_files() {
  if [ -e .git ] && git rev-parse --git-dir >/dev/null; then
    git ls-files --others --exclude-standard | sed 's/^/Left out, since git does not track it: /' >&2
    comm -z -23 <(git ls-files -z | sort -z) <(git ls-files -z --deleted | sort -z)
  else
    find . \( -path ./build -o -path ./.git -o -name __pycache__ -o -name .mypy_cache -o -name 'tscsp-*.tar.gz*' \) -prune -o ! -type d -printf '%P\0'
  fi
}

temporary=$folder/$name.tar.gz.$$
trap 'rm -f "$temporary"' EXIT
source_files | LC_ALL=C sort -z |
  tar --create --null --files-from - --transform "s|^|$name/|S" --owner 0 --group 0 --numeric-owner --mode u+w,go-w,a+rX |
  gzip -9n >"$temporary"
tar --list --file "$temporary" "$name/makefile" >/dev/null
mv "$temporary" "$folder/$name.tar.gz"
echo "Wrote $folder/$name.tar.gz"
