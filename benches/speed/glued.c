/* The reference car written again in C, around the reference ECU: what a lab would need without [plant].
 * Inputs: speed, ambient, altitude, steering, preheat. Outputs: nox, egr_valve, urea. One step is 0.1 s.
 */
#include <math.h>
#include <stdlib.h>

#include "../../harness/dopetest.h"
#include "../../harness/examples/ecu.h"

#define DT 0.1
#define LOOK_UP(table, x) interpolate(table, sizeof table / sizeof table[0], x)

typedef struct {
    int started;
    double last_speed, acceleration, egr, ammonia, coolant, exhaust, catalyst;
} Car;

static const double shifts[] = {16, 32, 50, 68, 88};
static const double rpm_per_kmh[] = {118, 64, 41, 30, 23.5, 19.8};
static const double most_power[][2] = {{850, 18}, {1500, 52}, {2000, 72}, {3000, 100}, {4000, 105}};
static const double nox_without_egr[][2] = {{0, 2}, {5, 11}, {15, 35}, {40, 105}, {100, 320}};
static const double conversion[][2] = {{150, 0}, {180, 0.55}, {220, 0.9}, {260, 0.96}, {420, 0.96}, {550, 0.6}};

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

static double interpolate(const double (*table)[2], size_t points, double x) {
    size_t above = 0;
    while (above < points && table[above][0] <= x) above++;
    if (above == 0 || above == points) return table[above == 0 ? 0 : points - 1][1];
    const double *low = table[above - 1], *high = table[above];
    return low[1] + (high[1] - low[1]) * ((x - low[0]) / (high[0] - low[0]));
}

void *dopetest_open(const char *const *parameters, uint64_t seed) {
    ecu_initialize();
    return calloc(1, sizeof(Car));
}

int dopetest_step(void *state, const double *inputs, double *outputs) {
    Car *car = state;
    double speed = inputs[0], ambient = inputs[1], altitude = inputs[2], warm = ambient + inputs[4];
    if (!car->started) *car = (Car){1, .last_speed = speed, .coolant = warm, .exhaust = warm, .catalyst = warm};

    double density = exp(-altitude / 8400) * 293 / (273 + ambient);
    car->acceleration += ((speed - car->last_speed) / 3.6 / DT - car->acceleration) * DT / 1.5;
    car->last_speed = speed;
    double force = 120 + 0.031 * density * speed * speed + 1560 * car->acceleration;
    int gear = 0;
    while (gear < 5 && speed >= shifts[gear]) gear++;
    double rpm = greater(850, speed * rpm_per_kmh[gear]);
    double available = LOOK_UP(most_power, rpm);
    double power = lesser(greater(force * speed / 3600 / 0.9 + 1, 0), available);
    double load = 100 * power / available;

    car->egr += (lesser(greater(ecu_Y.egr_valve, 0), 60) - car->egr) * DT / 1.2;
    double air_flow = 0.062 * rpm * (density + load / 80) * (1 - car->egr / 100);
    double heating = 0.3 * (0.004 * rpm + 2.4 * power) - 0.02 * (car->coolant - ambient);
    car->coolant = lesser(90, car->coolant + heating * DT / 45);
    car->exhaust += (135 + 0.5 * ambient + 0.04 * rpm + 4 * load - car->exhaust) * DT / 8;
    car->catalyst += (car->exhaust - car->catalyst) * air_flow * DT / 3500;

    double engine_nox = LOOK_UP(nox_without_egr, power) * exp(-car->egr / 28) * (0.73 + 0.003 * car->coolant);
    if (car->catalyst > 160) car->ammonia = lesser(200, car->ammonia + greater(0, ecu_Y.urea) / 2 * DT);
    double removed = lesser(engine_nox * LOOK_UP(conversion, car->catalyst), car->ammonia / DT);
    car->ammonia -= removed * DT;

    ecu_U = (ExtU_ecu_T){ambient, load, air_flow, car->catalyst, engine_nox / (0.00044 * air_flow)};
    ecu_step();
    outputs[0] = engine_nox - removed;
    outputs[1] = ecu_Y.egr_valve;
    outputs[2] = ecu_Y.urea;
    return 0;
}

void dopetest_close(void *state) { free(state); }
