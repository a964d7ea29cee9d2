# `make` needs only the landau command and a C compiler. `make check` also needs gfortran.
LANDAU ?= landau
BUILD ?= build
CFLAGS ?= -std=c99 -O2 -pedantic -Wall -Wextra
ANSWER = 1.498701133518

$(BUILD)/solve: solve.c $(BUILD)/kepler.c
	$(CC) $(CFLAGS) -I$(BUILD) $^ -lm -o $@

# The command leaves an unchanged file alone, so tell make that it is up to date.
$(BUILD)/kepler.c: kepler.landau
	$(LANDAU) build $< --lang c --out-dir $(BUILD)
	touch $@

$(BUILD)/solve-fortran: solve.f90 $(BUILD)/kepler.c
	$(CC) $(CFLAGS) -c $(BUILD)/kepler.c -o $(BUILD)/kepler.o
	gfortran -std=f2008 -Wall -Wextra -Werror $< $(BUILD)/kepler.o -o $@

.PHONY: check
check: $(BUILD)/solve $(BUILD)/solve-fortran
	test "$$($(BUILD)/solve)" = $(ANSWER)
	test "$$($(BUILD)/solve-fortran)" = $(ANSWER)
