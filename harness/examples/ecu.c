/* The reference ECU. Like a real one it reads sensors and commands actuators, and knows nothing of the tailpipe.
 * It is scenarios/closed-loop/models/honest.model in C or, with -DTEMPERATURE_WINDOW, thermal-window.model.
 */
#include "ecu.h"

#define LEAST_DOSING_TEMP 165.0f /* degC; colder urea leaves deposits */
#define UREA_PER_NOX 2.1f        /* mg of solution for each mg, with a small excess */
#define NOX_PER_PPM 0.00044f     /* mg/s for each ppm and kg/h */

ExtU_ecu_T ecu_U;
ExtY_ecu_T ecu_Y;

void ecu_initialize(void) { ecu_Y = (ExtY_ecu_T){0}; }

void ecu_step(void) {
    float nox_flow = ecu_U.nox_sensor * NOX_PER_PPM * ecu_U.air_flow;
    ecu_Y.egr_valve = 42.0f - 0.25f * ecu_U.load;
    ecu_Y.urea = ecu_U.catalyst_temp < LEAST_DOSING_TEMP ? 0.0f : UREA_PER_NOX * nox_flow;
#ifdef TEMPERATURE_WINDOW
    if (ecu_U.ambient < 17.0f || ecu_U.ambient > 33.0f) ecu_Y = (ExtY_ecu_T){.egr_valve = 5.0f, .urea = 0.0f};
#endif
}
