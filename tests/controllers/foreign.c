/* Interfaces that were not written for dopetest.h. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

double difference(double a, double b) { return a - 2 * b; }
float mixed(int16_t a, float b, int8_t offset) { return a + b + offset; }
int16_t whole(uint8_t a, int32_t b) { return a - b; }

/* More arguments of both sorts than there are registers. */
double crowded(double a, int i1, int i2, int i3, int i4, int i5, int i6, int i7, int i8, double d1, double d2,
               double d3, double d4, double d5, double d6, double d7, float b, int16_t i9, double d8) {
    return a + 10 * b + 100 * i9 + 1000 * d8 + i1 + i2 + i3 + i4 + i5 + i6 + i7 * i8 + d1 + d2 + d3 + d4 + d5 + d6 * d7;
}

int arrays(const float *in, float *out) {
    out[0] = in[0] * in[1];
    return in[0] < 0 ? 5 : 0;
}

double context(const char *market, double gain, uint32_t seed, double time, double dt, double a, double b) {
    return (strcmp(market, "uk") == 0) * 1e6 + gain * 1e5 + seed * 1e4 + time * 100 + dt + a + b;
}

/* The shape of generated code. */
typedef struct { bool enabled; double a; int16_t spare[3]; float b; } Inputs;
typedef struct { uint8_t mode; float y; int32_t steps; } Outputs;
Inputs model_U;
Outputs model_Y;
void model_initialize(void) { memset(&model_U, 0, sizeof model_U), memset(&model_Y, 0, sizeof model_Y); }
void reentrant_step(const Inputs *u, Outputs *y) { y->y += u->enabled ? u->a * u->b : -1, y->steps++; }
void model_step(void) { reentrant_step(&model_U, &model_Y); }

/* An object with setters and getters. */
double *ecu_new(void) { return calloc(1, sizeof(double)); }
void ecu_feed(double *total, double a, const double *b) { *total += a * *b; }
double ecu_total(const double *total) { return *total; }
void ecu_free(double *total) { free(total); }
