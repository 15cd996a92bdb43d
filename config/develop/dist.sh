#!/usr/bin/env bash
# Usage: config/develop/dist.sh [FOLDER]. Writes tscsp-VERSION.tar.gz there, or at the top of the source.
# It packs the files of config/manifest.txt and no other, so that nothing private in the folder can get out.
set -euo pipefail

top=$(realpath "$(dirname "$0")/../..")
folder=$(realpath "${1:-$top}")
cd "$top"
name=tscsp-$(awk '$1 == "#define" && $2 ~ /^TSCSP_VERSION_(MAJOR|MINOR|SUBMINOR)$/ {print $3}' include/tscsp.h | paste -sd .)

temporary=$folder/$name.tar.gz.$$
trap 'rm -f "$temporary"' EXIT
tar --create --no-recursion --files-from config/manifest.txt --transform "s|^|$name/|S" --owner 0 --group 0 --numeric-owner --mode u+w,go-w,a+rX |
  gzip -9n >"$temporary"
mv "$temporary" "$folder/$name.tar.gz"
echo "Wrote $folder/$name.tar.gz"
