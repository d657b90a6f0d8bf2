/* The reference ECU of harness/examples as an FMU. Its variables are in ecu_fmu.xml. */
#define FMI2_FUNCTION_PREFIX ecu_
#include "fmi2Functions.h"

#include "ecu.h"

static float *const variables[] = {&ecu_U.ambient,    &ecu_U.load,      &ecu_U.air_flow, &ecu_U.catalyst_temp,
                                   &ecu_U.nox_sensor, &ecu_Y.egr_valve, &ecu_Y.urea};

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    ecu_initialize();
    return &ecu_U;
}

fmi2Status fmi2SetReal(fmi2Component ecu, const fmi2ValueReference references[], size_t count, const fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) *variables[references[i]] = values[i];
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component ecu, const fmi2ValueReference references[], size_t count, fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) values[i] = *variables[references[i]];
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component ecu, fmi2Real time, fmi2Real length, fmi2Boolean final) {
    ecu_step();
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component ecu, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component ecu) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component ecu) { return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component ecu) { return fmi2OK; }
void fmi2FreeInstance(fmi2Component ecu) {}
