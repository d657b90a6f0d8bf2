/* The shape that code generators give: global input and output structs, and a step function without arguments.
 * The controller emits more in the cold. */
#include <stdint.h>

struct {
    double vehicle_speed;
    int16_t air_temperature; /* tenths of a degree */
} model_U;

struct {
    uint8_t mode;
    float tailpipe_nox;
} model_Y;

static double smoothed_speed;

void model_initialize(void) { smoothed_speed = 0; }

void model_step(void) {
    smoothed_speed += (model_U.vehicle_speed - smoothed_speed) / 4;
    model_Y.mode = model_U.air_temperature < 170;
    model_Y.tailpipe_nox = (float)((0.2 + smoothed_speed / 100) * (model_Y.mode ? 8 : 1));
}
