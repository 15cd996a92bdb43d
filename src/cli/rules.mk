# The tscsp command. Other programs that read matrix files link $(READER_OBJECTS) and -lz.
READER_OBJECTS := $(call objects,$(wildcard src/cli/reader/*.c))

all: $(BUILD)/bin/tscsp
$(BUILD)/bin/tscsp: $(call objects,$(wildcard src/cli/*.c)) $(READER_OBJECTS) $(PROBLEM_OBJECTS) $(LIBRARY)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -o $@ $(filter %.o,$^) $(TSCSP_LINK) -lz -pthread
