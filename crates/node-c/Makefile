# Builds the static library, and the C programs that use it. RUST_TARGET chooses another processor for the library.

CARGO ?= cargo
ROOT := ../..
# As Cargo reads it, from the top of the repository.
TARGET := $(shell cd $(ROOT) && realpath -m "$${CARGO_TARGET_DIR:-target}")
OUT := $(TARGET)/$(if $(RUST_TARGET),$(RUST_TARGET)/)firmware
FLAGS := -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror -Iinclude

# It has a panic handler and no allocator, so it fails to build if anything in it uses `std` or `alloc`.
library:
	cd $(ROOT) && $(CARGO) rustc --locked -p throng-node-c --profile firmware --crate-type staticlib \
		--features standalone $(if $(RUST_TARGET),--target $(RUST_TARGET))

vpath %.c examples tests
$(OUT)/%: %.c library
	$(CC) $(FLAGS) -o $@ $< $(OUT)/libthrong_node_c.a -Wl,--gc-sections -lm

# It needs the release binaries.
test: $(OUT)/send $(OUT)/encode $(OUT)/refusals
	$(OUT)/refusals
	python3 $(ROOT)/scripts/node/c_vectors.py fsk,linear,compact,packet $(OUT)/encode
	python3 $(ROOT)/scripts/node/c_example.py $(OUT)/send $(TARGET)/release/throng-rx

lint: library
	cd $(ROOT) && $(CARGO) clippy --locked -p throng-node-c -p throng-sx1276 -- -D warnings
	$(CXX) -fsyntax-only -Wall -Wextra -Werror -x c++ include/throng_node.h
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability -Iinclude examples tests

.PHONY: library test lint
