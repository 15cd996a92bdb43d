# The benchmark's C program. It finds the finite-element systems of bench/assemble.py in a folder that all flavours share.
.PHONY: driver
driver: $(BUILD)/bin/bench-solve
	@echo "The driver is $<"
bench-programs: $(BUILD)/bin/bench-solve $(call stock_programs,snes/ex15 ts/ex17 pep/nlevp/sleeper)
$(BUILD)/bin/bench-solve: $(call objects,$(wildcard bench/programs/bench-solve/*.c)) $(PROBLEM_OBJECTS) $(LIBRARY)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -o $@ $(filter %.o,$^) $(TSCSP_LINK)
