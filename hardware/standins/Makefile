# Unpacks Debian's radio drivers into target/standins/, and builds the stand-ins that go beneath them.

BUILD := ../../target/standins
DEBIAN := $(BUILD)/debian
RADIOS := uhd lime hackrf rtlsdr

CXXFLAGS ?= -O1
FLAGS := -std=c++17 -fPIC -pthread -Wall -Wextra -Werror -isystem $(DEBIAN)/usr/include

# A library is unpacked only if the host lacks it.
library = $$(ls $(DEBIAN)/usr/lib/*/$1.so.* /usr/lib/*/$1.so.* 2>/dev/null | head -n 1)

all: $(RADIOS:%=$(BUILD)/%.so)

$(DEBIAN):
	./unpack.sh $@

$(BUILD)/uhd.so: LIBRARY = $(call library,libuhd)
$(BUILD)/lime.so: LIBRARY = $(call library,libLimeSuite)

# UHD's headers take long enough without the optimiser.
$(BUILD)/uhd.so: CXXFLAGS = -O0

$(BUILD)/%.so: %.cpp bench.hpp $(BUILD)/bench.o Makefile | $(DEBIAN)
	$(CXX) $(FLAGS) $(CXXFLAGS) -shared $(LDFLAGS) -o $@ $< $(BUILD)/bench.o $(LIBRARY)

$(BUILD)/bench.o: bench.cpp bench.hpp Makefile | $(DEBIAN)
	$(CXX) $(FLAGS) -O2 -c -o $@ $<

lint:
	cppcheck --quiet --error-exitcode=1 --std=c++17 --enable=warning,performance,portability *.cpp
	shellcheck *.sh

.PHONY: all lint
