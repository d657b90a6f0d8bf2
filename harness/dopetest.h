/* The interface of a controller that dopetest loads as a shared library.
 *
 *     cc -O2 -shared -fPIC ecu.c -o libecu.so
 *
 * A run is one dopetest_open, one dopetest_step a sample, and one dopetest_close, all on one thread.
 * A process makes many runs, one after the other, so keep what a run changes in its state, not in globals.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef DOPETEST_H
#define DOPETEST_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define DOPETEST_EXPORT __attribute__((visibility("default")))
#else
#define DOPETEST_EXPORT
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Begins a run and returns its state, or NULL on failure.
 * `parameters` holds "name=value" strings and then NULL. Draw any randomness from `seed`. */
DOPETEST_EXPORT void *dopetest_open(const char *const *parameters, uint64_t seed);

/* Takes one step and returns 0, or anything else on failure.
 * Both arrays are in the scenario's order. Set every output at every step. */
DOPETEST_EXPORT int dopetest_step(void *state, const double *inputs, double *outputs);

/* Ends a run and frees its state. */
DOPETEST_EXPORT void dopetest_close(void *state);

/* Optional, as a pair. With them `dopetest check` explores the library's states to a fixed point.
 *
 * dopetest_save returns the size of the saved state, and writes it to `buffer` if it fits in `capacity`.
 * Save everything that later outputs depend on, and nothing else: no addresses, no padding, no step counter that
 * has no effect. Equal bytes are taken for equal states.
 *
 * dopetest_restore puts `state` into a saved state and returns 0, or anything else on failure. The bytes may come
 * from another process that was opened with the same parameters and seed. */
DOPETEST_EXPORT size_t dopetest_save(void *state, void *buffer, size_t capacity);
DOPETEST_EXPORT int dopetest_restore(void *state, const void *buffer, size_t size);

#ifdef __cplusplus
}
#endif

#endif
