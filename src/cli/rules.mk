# The tscsp command. Other programs that read matrix files link $(READER_OBJECTS) and $(READER_LINK).
READER_OBJECTS := $(call objects,$(wildcard src/cli/reader/*.c))
# iconv is part of the C library, unless the compiler finds the header of GNU's libiconv first, as it does under conda
ICONV_LIB       = $(shell $(COMPILE) -E -dM -include iconv.h -x c /dev/null | grep -q _LIBICONV_VERSION && echo -liconv)
READER_LINK     = -lz $(TSCSP_ARCHIVE_LIB) $(ICONV_LIB)

all: $(BUILD)/bin/tscsp
$(BUILD)/bin/tscsp: $(call objects,$(wildcard src/cli/*.c)) $(READER_OBJECTS) $(PROBLEM_OBJECTS) $(LIBRARY)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -o $@ $(filter %.o,$^) $(TSCSP_LINK) $(READER_LINK) -pthread
