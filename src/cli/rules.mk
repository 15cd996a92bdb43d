# The tscsp command. Other programs that read matrix files link $(READER_OBJECTS) and -lz.
READER_OBJECTS := $(call objects,$(wildcard src/cli/reader/*.c))
