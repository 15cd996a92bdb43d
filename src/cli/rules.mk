# The tscsp command. Other programs that read matrix files link $(READER_OBJECTS) and $(READER_LINK).
READER_OBJECTS := $(call objects,$(wildcard src/cli/reader/*.c))
READER_LINK    := -lz $(TSCSP_ARCHIVE_LIB)
# The command judges any solver by the library's rules, which the library does not export
JUDGE_OBJECTS := $(call objects,src/control/rounding.c src/algebra/operator.c src/algebra/block.c)

all: $(BUILD)/bin/tscsp
$(BUILD)/bin/tscsp: $(call objects,$(wildcard src/cli/*.c)) $(READER_OBJECTS) $(JUDGE_OBJECTS) $(PROBLEM_OBJECTS) $(LIBRARY)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -o $@ $(filter %.o,$^) $(TSCSP_LINK) $(READER_LINK) -pthread
