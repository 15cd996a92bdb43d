#!/usr/bin/env bash
# Installs the Debian packages that are missing. "build" is enough to build and run; "all" adds the tests, the lint and the benchmark.
set -euo pipefail

packages=(gcc make pkg-config libpetsc-real3.18-dev libpetsc-complex3.18-dev libopenblas-dev libhypre-dev zlib1g-dev libarchive-dev)
if [ "$1" = all ]; then
  packages+=(libpetsc64-real3.18-dev libpetsc64-complex3.18-dev libhypre64m-dev libpetsc3.18-dev-examples gfortran cmake git getdp gmsh
    libslepc-real3.18-dev libslepc-complex3.18-dev libslepc3.18-dev-examples
    python3-dolfinx-real python3-dolfinx-complex python3-petsc4py-real python3-petsc4py-complex python3-matplotlib python3-scipy
    python3-pip python3-venv python3-pytest ccache
    clang-format clang-tidy shellcheck flake8 mypy)
fi

if ! command -v apt-get >/dev/null; then
  echo "make deps needs Debian's apt-get. Elsewhere, install PETSc and set PETSC_DIR and PETSC_ARCH." >&2
  exit 1
fi

missing=()
for package in "${packages[@]}"; do
  dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
if [ ${#missing[@]} = 0 ]; then
  echo "Already installed: ${packages[*]}"
  exit 0
fi

echo "Installing: ${missing[*]}"
as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get -qq update
"${as_root[@]}" apt-get -qq install -y --no-install-recommends "${missing[@]}"
