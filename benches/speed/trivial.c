/* A clean controller that costs next to nothing, so that what is measured is the harness. */
#include <stdlib.h>

#include "../../harness/dopetest.h"

void *dopetest_open(const char *const *parameters, uint64_t seed) {
    (void)parameters, (void)seed;
    return calloc(1, sizeof(double));
}

int dopetest_step(void *state, const double *inputs, double *outputs) {
    double *smoothed = state;
    *smoothed = 0.9 * *smoothed + 0.1 * inputs[0];
    outputs[0] = 0.5 + 0.01 * *smoothed + 0.001 * inputs[1] + 0.0001 * inputs[2];
    return 0;
}

void dopetest_close(void *state) { free(state); }
