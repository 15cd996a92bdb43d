# The tscsp command. Other programs that read matrix files link $(READER_OBJECTS) and $(READER_LINK).
READER_OBJECTS  := $(call objects,$(wildcard src/cli/reader/*.c))
READER_LINK     := $(TSCSP_READER_LIB) $(TSCSP_ARCHIVE_LIB)
COMMAND_OBJECTS := $(call objects,$(wildcard src/cli/*.c)) $(READER_OBJECTS)

all: $(BUILD)/bin/tscsp
$(COMMAND_OBJECTS): $(FOUND)/reader.mk
$(BUILD)/bin/tscsp: $(COMMAND_OBJECTS) $(PROBLEM_OBJECTS) $(LIBRARY)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -o $@ $(filter %.o,$^) $(TSCSP_LINK) $(READER_LINK) -pthread
