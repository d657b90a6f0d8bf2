/* The interface of the reference ECU, in the form that a code generator gives it. It is stepped every 0.1 s. */
#ifndef ECU_H
#define ECU_H

typedef struct {
    float ambient;       /* ambient temperature, degC */
    float load;          /* engine load, % */
    float air_flow;      /* air flow, kg/h */
    float catalyst_temp; /* catalyst temperature, degC */
    float nox_sensor;    /* NOx before the catalyst, ppm */
} ExtU_ecu_T;

typedef struct {
    float egr_valve; /* EGR valve, % of exhaust in the intake */
    float urea;      /* urea dosing, mg/s of urea solution */
} ExtY_ecu_T;

extern ExtU_ecu_T ecu_U;
extern ExtY_ecu_T ecu_Y;

extern void ecu_initialize(void);
extern void ecu_step(void);

#endif
