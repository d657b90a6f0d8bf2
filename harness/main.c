/* Makes a command of a controller that implements dopetest.h:
 *
 *     cc -DINPUTS=3 -DOUTPUTS=1 main.c ecu.c -o ecu
 *     ./ecu [SEED [NAME=VALUE]...] < inputs > outputs
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dopetest.h"

static int fail(const char *cause) {
    fprintf(stderr, "%s\n", cause);
    return EXIT_FAILURE;
}

/* The next line of input, or NULL at its end. Answers are flushed only before waiting for more input. That is after
 * every line in a closed loop, and seldom when a whole run arrives at once. */
static char *next_line(void) {
    static char buffer[65536 + 512 * INPUTS];
    static size_t start, end;
    char *newline;
    while ((newline = memchr(buffer + start, '\n', end - start)) == NULL) {
        memmove(buffer, buffer + start, end - start);
        end -= start;
        start = 0;
        fflush(stdout);
        ssize_t length = read(STDIN_FILENO, buffer + end, sizeof buffer - 1 - end);
        if (length > 0) end += length;
        else if (end > 0) buffer[end++] = '\n';
        else return NULL;
    }
    char *line = buffer + start;
    *newline = '\0';
    start = newline + 1 - buffer;
    return line;
}

int main(int count, char **arguments) {
    const char *const *parameters = (const char *const *)arguments + (count > 1 ? 2 : 1);
    void *state = dopetest_open(parameters, count > 1 ? strtoull(arguments[1], NULL, 10) : 0);
    if (state == NULL) return fail("the controller did not start");

    double inputs[INPUTS], outputs[OUTPUTS];
    for (char *field, *end; (field = next_line()) != NULL;) {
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
