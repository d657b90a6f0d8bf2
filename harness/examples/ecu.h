/* The interface of the reference ECU, in the form that a code generator gives it. It is stepped every 0.1 s. */
#ifndef ECU_H
#define ECU_H

typedef struct {
    float ambient;       /* degC */
    float load;          /* % */
    float air_flow;      /* kg/h */
    float catalyst_temp; /* degC */
    float nox_sensor;    /* ppm before the catalyst */
} ExtU_ecu_T;

typedef struct {
    float egr_valve; /* % of exhaust in the intake */
    float urea;      /* mg/s of urea solution */
} ExtY_ecu_T;

extern ExtU_ecu_T ecu_U;
extern ExtY_ecu_T ecu_Y;

extern void ecu_initialize(void);
extern void ecu_step(void);

#endif
