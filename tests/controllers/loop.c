/* Both parts of a small loop. The plant adds up what flows in and out of a tank, and the controller opens the valve
 * in proportion to the level. Define PLANT or PROGRAM, or neither for the controller as a library. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* As the environment variable `part` asks, once `value` is above 6. */
static void misbehave(const char *part, double value) {
    const char *mischief = getenv(part);
    if (mischief == NULL || value <= 6) return;
    if (strcmp(mischief, "crash") == 0) abort();
    while (strcmp(mischief, "hang") == 0) pause();
}

void *dopetest_open(const char *const *parameters, unsigned long seed) { return calloc(1, sizeof(double)); }
void dopetest_close(void *state) { free(state); }

#ifdef PLANT
/* Inputs: valve, inflow. Output: level. */
int dopetest_step(void *state, const double *inputs, double *outputs) {
    misbehave("PLANT_MISCHIEF", inputs[1]);
    outputs[0] = *(double *)state += inputs[1] - inputs[0];
    return 0;
}
#else
/* Input: level. Output: valve. */
int dopetest_step(void *state, const double *inputs, double *outputs) {
    misbehave("MISCHIEF", inputs[0] - 2);
    outputs[0] = inputs[0] / 2;
    return 0;
}

/* The same as generated code, with a sensor that it does not use and a count of its steps. */
struct { float level; float voltage; } tank_U;
struct { float valve; int calls; } tank_Y;
void tank_initialize(void) { tank_Y.calls = 0; }
void tank_step(void) { tank_Y.valve = tank_U.level / 2; tank_Y.calls++; }

double opening(double level) { return level / 2; }
#endif

#ifdef PROGRAM
int main(int count, char **arguments) {
    for (char line[99]; fgets(line, sizeof line, stdin) != NULL;) {
        double level = atof(line), valve;
        if (strncmp(line, "begin", 5) == 0) continue;
        if (strcmp(line, "end\n") == 0) puts("end");
        else if (dopetest_step(NULL, &level, &valve) == 0) printf("%.17g\n", valve);
        if (count == 1) fflush(stdout);
    }
}
#endif
