/* bare_calls RUNS INPUTS: calls the library that it is linked with on one file of inputs, and nothing else. */
#include <stdio.h>
#include <stdlib.h>

#include "../../harness/dopetest.h"

enum { MOST_STEPS = 20000 };

int main(int count, char **arguments) {
    static double inputs[MOST_STEPS][3], outputs[MOST_STEPS];
    static const char *const no_parameters[] = {NULL};
    FILE *file = count == 3 ? fopen(arguments[2], "r") : NULL;
    if (file == NULL) return EXIT_FAILURE;
    int steps = 0;
    while (steps < MOST_STEPS && fscanf(file, "%lf,%lf,%lf", inputs[steps], inputs[steps] + 1, inputs[steps] + 2) == 3) {
        steps++;
    }
    for (long run = atol(arguments[1]); run > 0; run--) {
        void *state = dopetest_open(no_parameters, run);
        for (int step = 0; step < steps; step++) {
            if (dopetest_step(state, inputs[step], &outputs[step]) != 0) return EXIT_FAILURE;
        }
        dopetest_close(state);
    }
    return steps > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
