#!/usr/bin/env bash
# What the command's file reader cannot do without: zlib and iconv.
# shellcheck source=config/packages/probe.sh
source "$(dirname "$0")/probe.sh"

if ! link_with zlib.h 'zlibVersion()' "-L$PETSC_HOME/lib" -lz &>/dev/null; then
  echo "The tscsp command needs zlib and its header, which $CC does not find. Run 'conda install -c conda-forge zlib' or 'apt install zlib1g-dev'," \
    "or name your own in CPPFLAGS and LDFLAGS"
  exit 1
fi
text=$(preprocess zlib.h -include iconv.h)
# iconv is part of the C library, unless the compiler finds the header of GNU's libiconv first, as it does under conda
iconv=$(macro _LIBICONV_VERSION "$text")
write reader.mk "# $(fingerprint "$text")"$'\n'"TSCSP_READER_LIB := -lz${iconv:+ -liconv}"
