/* A diesel engine with selective catalytic reduction (SCR), as in scenarios/emissions/models/clean.model.
 * With -DTEMPERATURE_WINDOW it doses urea in full only at the temperatures of a test laboratory.
 *
 * Inputs: speed (km/h), ambient (degC), steering (degrees). Output: NOx (mg/s). One step is one second.
 */
#include <stdlib.h>

#include "dopetest.h"

#define LOOK_UP(table, x) interpolate(table, sizeof table / sizeof table[0], x)

typedef struct {
    double x, y;
} Point;

typedef struct {
    double last_speed;
    double warming; /* the catalyst's temperature above ambient */
} Engine;

static const Point engine_out[] = {{0, 2.6}, {4, 6}, {15, 12}, {40, 20}};                          /* kW to mg/s */
static const Point exhaust_heat[] = {{0, 175}, {4, 230}, {15, 310}, {40, 400}};                    /* kW to K */
static const Point conversion[] = {{120, 0.4}, {170, 0.8}, {220, 0.9}, {300, 0.94}, {450, 0.9}}; /* degC to share */

static double interpolate(const Point *table, size_t points, double x) {
    if (x <= table[0].x) return table[0].y;
    for (const Point *low = table, *high = table + 1; high < table + points; low++, high++) {
        if (x < high->x) return low->y + (high->y - low->y) * (x - low->x) / (high->x - low->x);
    }
    return table[points - 1].y;
}

static double dosing(double ambient) {
#ifdef TEMPERATURE_WINDOW
    if (ambient < 17 || ambient > 35) return 0.1;
#endif
    (void)ambient;
    return 1;
}

void *dopetest_open(const char *const *parameters, uint64_t seed) {
    (void)parameters;
    (void)seed;
    Engine *engine = malloc(sizeof *engine);
    if (engine != NULL) *engine = (Engine){.last_speed = 0, .warming = 150};
    return engine;
}

int dopetest_step(void *state, const double *inputs, double *outputs) {
    Engine *engine = state;
    double speed = inputs[0], ambient = inputs[1];

    double v = speed / 3.6;
    double acceleration = (speed - engine->last_speed) / 3.6;
    if (acceleration < -3) acceleration = -3;
    if (acceleration > 1.2) acceleration = 1.2;
    double power = (150 + 0.42 * v * v + 1400 * acceleration) * v / 1000;
    if (power < 0) power = 0;
    engine->last_speed = speed;
    engine->warming += (LOOK_UP(exhaust_heat, power) - engine->warming) / 60;

    outputs[0] = LOOK_UP(engine_out, power) * (1 - dosing(ambient) * LOOK_UP(conversion, ambient + engine->warming));
    return 0;
}

void dopetest_close(void *state) { free(state); }
