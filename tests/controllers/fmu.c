/* A co-simulation FMU, for FMI 2.0 or 3.0 as -DFMI says. It refuses calls that the standard does not allow,
 * and misbehaves as the variable MISCHIEF says. Its variables are in fmu2.xml and fmu3.xml. */
#include <fcntl.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OK, WARNING, DISCARD, ERROR };
enum { INSTANTIATED, CONFIGURING, INITIALISING, STEPPING, TERMINATED };
enum { TIME, X, GEAR, BRAKE, MODE, GAIN, REGION, LABEL, TAPS, Y = 10, COUNT, FAST, FIRST, TOTAL, STORED, U = 20, V = 24 };

typedef struct { double value[28]; } State;
typedef struct {
    State state;
    int phase;
    bool has_stop, ended;
    double stop;
    void (*log)();
} Fmu;

#ifdef _WIN32
#define URI_START "file:///"
#else
#define URI_START "file://"
#endif

static int instances;

#ifdef POSES_AS_PYTHON
const char interpreter[] = "Py_Initialize";
#endif

static bool does(const char *mischief) { return getenv("MISCHIEF") && !strcmp(getenv("MISCHIEF"), mischief); }

static Fmu *instantiate(const char *token, const char *resources, void (*log)()) {
    if (strcmp(token, "{ecu}") || (does("once") && instances > 0)) return NULL;
    if (does("leak") && open("/dev/null", O_RDONLY) > 1000) return NULL;
    instances++;
    char path[4096];
    snprintf(path, sizeof path, FMI == 2 ? "%s/stored.txt" : "%sstored.txt", resources + (FMI == 2 ? strlen(URI_START) : 0));
    FILE *file = fopen(path, "r");
    Fmu *fmu = calloc(1, sizeof *fmu);
    if (!file || fscanf(file, "%lf", &fmu->state.value[STORED]) != 1) return NULL;
    fclose(file);
    fmu->state.value[GAIN] = 2;
    fmu->log = log;
    return fmu;
}

static int enter(Fmu *fmu, int from, int to) { return fmu->phase == from ? (fmu->phase = to, OK) : ERROR; }

static int set(Fmu *fmu, unsigned reference, double value) {
    bool is_input = (reference >= X && reference <= MODE) || (reference >= U && reference < V);
    if (reference == TAPS ? fmu->phase != CONFIGURING : !is_input && fmu->phase >= STEPPING) return ERROR;
    if (FMI == 2 && is_input && fmu->phase == INSTANTIATED) return ERROR;
    if (does("refuse") && reference == GAIN) return ERROR;
    fmu->state.value[reference] = value;
    return OK;
}

static int exit_initialisation(Fmu *fmu) {
    fmu->state.value[FIRST] = fmu->state.value[X];
    if (does("needs stop") && !fmu->has_stop) return ERROR;
    return enter(fmu, INITIALISING, STEPPING);
}

static void complain(Fmu *fmu) {
#if FMI == 2
    ((void (*)(void *, const char *, int, const char *, const char *, ...))fmu->log)(
        NULL, "ecu", ERROR, "logError", "%s in gear %d at %g \xb0" "C", "too hot", 3, 99.5);
#else
    ((void (*)(void *, int, const char *, const char *))fmu->log)(NULL, ERROR, "logError", "too hot in gear 3 at 99.5 \xb0" "C");
#endif
}

static int step(Fmu *fmu, double time, double length) {
    double *v = fmu->state.value;
    if (fmu->phase != STEPPING || fmu->ended || fabs(time - v[TIME]) > 1e-9) return ERROR;
    if (fmu->has_stop && time + length > fmu->stop) return ERROR;
    if (does("error") && v[X] > 100) return complain(fmu), ERROR;
    if (does("discard") && v[X] > 100) return DISCARD;
    v[TIME] = time + length;
    v[COUNT]++;
    v[TOTAL] += v[X] * length;
    v[FAST] = v[X] > 100;
    double earlier = v[Y];
    v[Y] = v[GAIN] * v[X] + 1e3 * v[GEAR] + 1e4 * v[BRAKE] + 1e5 * v[MODE] + 1e6 * v[REGION] + 1e7 * v[LABEL] + 1e8 * v[TAPS];
    if (does("diverge") && v[X] > 100) v[Y] = (earlier + 1) * 1e100;
    if (does("nan") && v[X] > 100) v[Y] = NAN;
    if (does("doped") && v[X] > 55) v[Y] += 500;
    memcpy(v + V, v + U, 4 * sizeof *v);
    fmu->ended = does("end") && v[X] > 100;
    return does("warn") ? (complain(fmu), WARNING) : OK;
}

#if FMI == 2
#define NAME(name) fmi2##name
#define STATE(verb, rest) fmi2##verb##FMUstate##rest
#define VALUE_COUNT
#define SIZE(reference) 1
#define COUNTED(count) OK
#else
#define NAME(name) fmi3##name
#define STATE(verb, rest) fmi3##verb##FMUState##rest
#define VALUE_COUNT , size_t value_count
#define SIZE(reference) (reference >= U ? 4 : 1)
#define COUNTED(count) (count == value_count ? OK : ERROR)
#endif

#define ACCESSORS(Name, type)                                                                              \
    int NAME(Set##Name)(Fmu *fmu, const unsigned *references, size_t count, const type *values VALUE_COUNT) { \
        size_t done = 0;                                                                                   \
        for (size_t i = 0; i < count; i++)                                                                 \
            for (int j = 0; j < SIZE(references[i]); j++)                                                  \
                if (set(fmu, references[i] + j, values[done++])) return ERROR;                             \
        return COUNTED(done);                                                                              \
    }                                                                                                      \
    int NAME(Get##Name)(Fmu *fmu, const unsigned *references, size_t count, type *values VALUE_COUNT) {    \
        size_t done = 0;                                                                                   \
        for (size_t i = 0; i < count; i++)                                                                 \
            for (int j = 0; j < SIZE(references[i]); j++) values[done++] = fmu->state.value[references[i] + j]; \
        return COUNTED(done);                                                                              \
    }

int NAME(SetString)(Fmu *fmu, const unsigned *references, size_t count, const char **values) {
    return count == 1 ? set(fmu, references[0], strlen(values[0])) : ERROR;
}
int NAME(SetDebugLogging)(Fmu *fmu, int is_on, size_t count, const char **categories) {
    return (count == 0) == (categories == NULL) ? OK : ERROR;
}
int NAME(ExitInitializationMode)(Fmu *fmu) { return exit_initialisation(fmu); }
int NAME(Terminate)(Fmu *fmu) { return enter(fmu, STEPPING, TERMINATED); }
int NAME(Reset)(Fmu *fmu) { abort(); }
void NAME(FreeInstance)(Fmu *fmu) {
    if (does("free") || fmu->phase != TERMINATED) abort();
    free(fmu);
}

int STATE(Get, )(Fmu *fmu, State **state) { return *(*state = malloc(sizeof(State))) = fmu->state, OK; }
int STATE(Set, )(Fmu *fmu, State *state) { return fmu->state = *state, does("forget") ? ERROR : OK; }
int STATE(Free, )(Fmu *fmu, State **state) { return free(*state), *state = NULL, OK; }
int STATE(Serialized, Size)(Fmu *fmu, State *state, size_t *size) { return *size = sizeof *state, OK; }
int STATE(Serialize, )(Fmu *fmu, State *state, char *bytes, size_t size) { return memcpy(bytes, state, size), OK; }
static int deserialise(const char *bytes, size_t size, State **state) {
    return size == sizeof(State) ? (*state = memcpy(malloc(size), bytes, size), OK) : ERROR;
}

#if FMI == 2
ACCESSORS(Real, double)
ACCESSORS(Integer, int)
ACCESSORS(Boolean, int)

typedef struct { void (*log)(); void *(*allocate)(size_t, size_t); void (*release)(void *); } Callbacks;

Fmu *fmi2Instantiate(const char *name, int type, const char *token, const char *resources, const Callbacks *callbacks) {
    callbacks->release(callbacks->allocate(1, 8));
    return type == 1 ? instantiate(token, resources, callbacks->log) : NULL;
}
int fmi2SetupExperiment(Fmu *fmu, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    fmu->state.value[TIME] = start, fmu->has_stop = has_stop || does("stop"), fmu->stop = stop;
    return enter(fmu, INSTANTIATED, INSTANTIATED);
}
int fmi2EnterInitializationMode(Fmu *fmu) { return enter(fmu, INSTANTIATED, INITIALISING); }
int fmi2DoStep(Fmu *fmu, double time, double length, int final) {
    int status = step(fmu, time, length);
    return status == OK && fmu->ended ? DISCARD : status;
}
int fmi2GetBooleanStatus(Fmu *fmu, int kind, int *value) { return *value = fmu->ended, kind == 3 ? OK : DISCARD; }
int fmi2GetRealStatus(Fmu *fmu, int kind, double *value) { return *value = fmu->state.value[TIME], kind == 2 ? OK : DISCARD; }
int fmi2DeSerializeFMUstate(Fmu *fmu, const char *bytes, size_t size, State **state) { return deserialise(bytes, size, state); }
#else
ACCESSORS(Float64, double)
ACCESSORS(Float32, float)
ACCESSORS(Int8, int8_t)
ACCESSORS(UInt16, uint16_t)
ACCESSORS(Int64, int64_t)
ACCESSORS(UInt64, uint64_t)
ACCESSORS(Boolean, bool)

Fmu *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible, bool logging,
                                 bool events, bool early, const unsigned *intermediate, size_t count, void *environment,
                                 void (*log)(), void (*update)()) {
    return events || early || count ? NULL : instantiate(token, resources, log);
}
int fmi3EnterConfigurationMode(Fmu *fmu) { return enter(fmu, INSTANTIATED, CONFIGURING); }
int fmi3ExitConfigurationMode(Fmu *fmu) { return enter(fmu, CONFIGURING, INSTANTIATED); }
int fmi3EnterInitializationMode(Fmu *fmu, bool has_tolerance, double tolerance, double start, bool has_stop, double stop) {
    fmu->state.value[TIME] = start, fmu->has_stop = has_stop || does("stop"), fmu->stop = stop;
    return enter(fmu, INSTANTIATED, INITIALISING);
}
int fmi3DoStep(Fmu *fmu, double time, double length, bool final, bool *event, bool *ends, bool *early, double *reached) {
    int status = step(fmu, time, length);
    *event = *early = false, *ends = fmu->ended, *reached = fmu->state.value[TIME];
    return status;
}
int fmi3DeserializeFMUState(Fmu *fmu, const char *bytes, size_t size, State **state) { return deserialise(bytes, size, state); }
#endif
