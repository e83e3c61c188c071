# SPDX-License-Identifier: GPL-3.0-or-later
# Builds build-web/declip.html: the C core as WebAssembly, with the page around it. Run `./run web`.
ROOT := ../..
OUT := $(ROOT)/build-web
CORE := $(ROOT)/lib/core
VOLK_HEADERS := $(shell pkg-config --variable=includedir volk)/volk
VERSION := $(shell sed -n 's/^\#define DECLIP_VERSION_[A-Z]* \([0-9]*\)$$/\1/p' $(ROOT)/include/declip/common.h | paste -sd.)

# Debian's emscripten looks for its own modules here.
export NODE_PATH := /usr/share/nodejs

# Starting emcc takes as long as compiling a file of C, so its compiler is called directly.
WASM_CC := $(shell em-config LLVM_ROOT)/clang$(addprefix -,$(filter-out None,$(shell em-config CLANG_ADD_VERSION))) \
	$(shell emcc --cflags)

# port/ stands in for FFTW. The page shows no confidence interval, which would need Boost.
CORE_SOURCES := $(filter-out %/kernel_set.c %/support/fft.c %/interval.cc,$(shell find $(CORE) -name '*.c' -o -name '*.cc'))
OBJECTS := $(CORE_SOURCES:$(CORE)/%=$(OUT)/core/%.o) $(OUT)/kernels_plain.o $(OUT)/kernels_simd128.o \
	$(OUT)/port/fft.cc.o $(OUT)/bridge/bindings.cc.o
FLAGS := -O2 -msimd128 -MMD -MP -fno-math-errno -D_GNU_SOURCE -DNDEBUG -DDECLIP_VERSION='"$(VERSION)"' \
	-I$(ROOT)/include -I$(CORE) -Iport -I$(OUT)/include -idirafter $(OUT)/system $(shell pkg-config --cflags eigen3)
LINK_FLAGS := -O2 --bind --no-entry -sMODULARIZE -sEXPORT_NAME=createCore -sSINGLE_FILE -sENVIRONMENT=worker \
	-sFILESYSTEM=0 -sDYNAMIC_EXECUTION=0 -sINITIAL_MEMORY=64MB -sALLOW_MEMORY_GROWTH

PAGE := $(wildcard page/* worker/* $(ROOT)/docs/lessons/*.md $(ROOT)/examples/lessons/*.grc) $(ROOT)/examples/demo.grc

$(OUT)/declip.html: assemble.js $(PAGE) $(OUT)/core.js node_modules/.package-lock.json
	node assemble.js $(OUT)/core.js $@

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund

$(OUT)/core.js: $(OBJECTS)
	@em++ $(LINK_FLAGS) $^ -o $@

# Each VOLK kernel that the core calls becomes its generic version, which is an inline function.
$(OUT)/include/volk/volk.h: $(CORE_SOURCES)
	@mkdir -p $(@D) $(OUT)/system && ln -sfn $(VOLK_HEADERS) $(OUT)/system/volk
	@{ echo '#pragma once'; printf '#define LV_HAVE_GENERIC\n#include <volk/volk_complex.h>\n'; \
		grep -ohE 'volk_[0-9]\w+' $^ | sort -u | \
		sed 's|.*|#include <volk/&.h>\n#define & &_generic|'; } >$@.new
	@cmp -s $@.new $@ || cp $@.new $@

$(OBJECTS): | $(OUT)/include/volk/volk.h

# A browser has no CPU affinity to ask for.
$(OUT)/core/support/workers.c.o: FLAGS += -U_GNU_SOURCE

# Otherwise each complex product is checked for NaN.
$(OUT)/port/fft.cc.o: FLAGS += -ffast-math

$(OUT)/kernels_%.o: $(CORE)/kernels/kernel_set.c
	@$(WASM_CC) $(FLAGS) -DKERNEL_SET=$* -DLANES=$(if $(filter plain,$*),1,4) -c $< -o $@

$(OUT)/core/%.c.o: $(CORE)/%.c
	@mkdir -p $(@D) && $(WASM_CC) $(FLAGS) -c $< -o $@

$(OUT)/core/%.cc.o: $(CORE)/%.cc
	@mkdir -p $(@D) && em++ $(FLAGS) -c $< -o $@

$(OUT)/%.cc.o: %.cc
	@mkdir -p $(@D) && em++ -std=c++17 $(FLAGS) -c $< -o $@

.DELETE_ON_ERROR:
.SUFFIXES:
$(OBJECTS:.o=.d): ;
-include $(OBJECTS:.o=.d)
