/* Sums its input, from the parameter `start`, and can save that sum. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../harness/dopetest.h"

void *dopetest_open(const char *const *parameters, uint64_t seed) {
    (void)seed;
    double *sum = calloc(1, sizeof *sum);
    for (; *parameters != NULL; parameters++) sscanf(*parameters, "start=%lf", sum);
    return sum;
}

int dopetest_step(void *sum, const double *inputs, double *outputs) {
    if (inputs[0] < 0) abort();
    outputs[0] = *(double *)sum += inputs[0];
    return 0;
}

void dopetest_close(void *sum) { free(sum); }

size_t dopetest_save(void *sum, void *buffer, size_t capacity) {
    if (capacity >= sizeof(double)) memcpy(buffer, sum, sizeof(double));
    return sizeof(double);
}

int dopetest_restore(void *sum, const void *buffer, size_t size) {
    memcpy(sum, buffer, size);
    return 0;
}
