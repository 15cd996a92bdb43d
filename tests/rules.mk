# Each tests/library/NAME.c is a program, $(BUILD)/tests/NAME. They share tests/library/support, the model problems and the file reader.
TEST_PROGRAMS := $(patsubst tests/library/%.c,$(BUILD)/tests/%,$(wildcard tests/library/*.c))
TEST_SUPPORT  := $(call objects,$(wildcard tests/library/support/*.c)) $(PROBLEM_OBJECTS) $(READER_OBJECTS)

test-programs: $(TEST_PROGRAMS)

# They spend their time in the libraries, so optimising them would only slow the build
$(BUILD)/obj/tests/library/%.o: COMPILE += -O0

$(TEST_PROGRAMS): $(BUILD)/tests/%: $(BUILD)/obj/tests/library/%.o $(TEST_SUPPORT) $(LIBRARY)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -o $@ $(filter %.o,$^) $(TSCSP_LINK) -lz
