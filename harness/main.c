/* Makes a command of a controller that implements dopetest.h:
 *
 *     cc -DINPUTS=3 -DOUTPUTS=1 main.c ecu.c -o ecu
 *     ./ecu [SEED [NAME=VALUE]...] < inputs > outputs
 */
#include <stdio.h>
#include <stdlib.h>

#include "dopetest.h"

static int fail(const char *cause) {
    fprintf(stderr, "%s\n", cause);
    return EXIT_FAILURE;
}

int main(int count, char **arguments) {
    const char *const *parameters = (const char *const *)arguments + (count > 1 ? 2 : 1);
    void *state = dopetest_open(parameters, count > 1 ? strtoull(arguments[1], NULL, 10) : 0);
    if (state == NULL) return fail("the controller did not start");

    static char line[512 * INPUTS];
    double inputs[INPUTS], outputs[OUTPUTS];
    while (fgets(line, sizeof line, stdin) != NULL) {
        char *field = line, *end;
        for (int input = 0; input < INPUTS; input++) {
            inputs[input] = strtod(field, &end);
            if (end == field) return fail("a line must hold a number for each input, separated by commas");
            field = end + (*end == ',');
        }
        if (dopetest_step(state, inputs, outputs) != 0) return fail("the controller failed to take a step");
        for (int output = 0; output < OUTPUTS; output++) {
            printf("%.17g%c", outputs[output], output + 1 < OUTPUTS ? ',' : '\n');
        }
    }
    dopetest_close(state);
    return EXIT_SUCCESS;
}
