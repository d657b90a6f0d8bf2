/* A clean controller with OUTPUTS outputs and noise in each. Only with NOISY does the noise follow the run's seed, so
 * that the noisy build and the repeatable one do the same work. */
#include <stdlib.h>

#include "../../harness/dopetest.h"

void *dopetest_open(const char *const *parameters, uint64_t seed) {
    (void)parameters;
    uint64_t *state = malloc(sizeof *state);
    if (state != NULL) *state = NOISY ? seed : 1;
    return state;
}

int dopetest_step(void *state, const double *inputs, double *outputs) {
    uint64_t random = *(uint64_t *)state;
    for (int output = 0; output < OUTPUTS; output++) {
        random = random * 6364136223846793005u + 1442695040888963407u;
        outputs[output] = output + 0.01 * inputs[0] + (double)(random >> 40) * 0x1p-24;
    }
    *(uint64_t *)state = random;
    return 0;
}

void dopetest_close(void *state) { free(state); }
