# Builds the controllers that the scenarios here and in examples/ name.

CFLAGS ?= -O2 -Wall -Wextra
SHARED = -shared -fPIC

all: build/clean build/doped build/libclean.so build/libdoped.so build/libscalar.so build/libgenerated.so \
     build/libecu.so build/libecu-doped.so

build/doped build/libdoped.so build/libecu-doped.so: DEVICE = -DTEMPERATURE_WINDOW

build/clean build/doped: main.c diesel.c dopetest.h | build
	$(CC) $(CFLAGS) $(DEVICE) -DINPUTS=3 -DOUTPUTS=1 main.c diesel.c -o $@

build/libclean.so build/libdoped.so: diesel.c dopetest.h | build
	$(CC) $(CFLAGS) $(DEVICE) $(SHARED) diesel.c -o $@

build/libecu.so build/libecu-doped.so: examples/ecu.c examples/ecu.h | build
	$(CC) $(CFLAGS) $(DEVICE) $(SHARED) $< -o $@

build/lib%.so: examples/%.c | build
	$(CC) $(CFLAGS) $(SHARED) $< -o $@

build:
	mkdir -p build

clean:
	rm -rf build

.PHONY: all clean
