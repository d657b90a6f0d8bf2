/* A controller whose output is twice its input, until that input exceeds 10. Then it does what the variable
 * MISCHIEF names. With -DPROGRAM it is a command, and otherwise a library. Every excess ends of itself, so that
 * a failure to contain it fails a test and not the machine. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "../../harness/dopetest.h"

static int runs_in_this_process;
static int latched;
static double first_input = NAN;
static FILE *log_file;

static int is(const char *mischief) { return strcmp(getenv("MISCHIEF"), mischief) == 0; }

static void hang(void) {
    for (int second = 0; second < 90; second++) sleep(1);
    _exit(0);
}

/* Leaves a grandchild in a session of its own. */
static void start_daemon(void) {
    int ready[2];
    char byte;
    if (pipe(ready) != 0) abort();
    if (fork() == 0) {
        setsid();
        if (fork() != 0) _exit(0);
        signal(SIGTERM, SIG_IGN);
        signal(SIGHUP, SIG_IGN);
        FILE *list = fopen(getenv("TARGET"), "a");
        fprintf(list, "%d\n", (int)getpid());
        fclose(list);
        if (write(ready[1], "", 1) == 1) hang();
    }
    if (read(ready[0], &byte, 1) != 1) abort();
    close(ready[0]);
    close(ready[1]);
}

/* To the port of a server that the test has started. */
static int connects(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(atoi(getenv("TARGET")))};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    int line = socket(AF_INET, SOCK_STREAM, 0);
    int connected = connect(line, (struct sockaddr *)&address, sizeof address) == 0;
    close(line);
    return connected;
}

static const char *in_scratch(int number) {
    static char path[4096];
    snprintf(path, sizeof path, "%s/%d", getenv("TMPDIR"), number);
    return path;
}

static void fill(const char *path, size_t bytes) {
    FILE *file = fopen(path, "w");
    /* Without a word, as a program that never checks its log file would. */
    if (file == NULL) raise(SIGSEGV);
    while (bytes--) fputc('x', file);
    fclose(file);
}

static int misbehave(double *output) {
    if (is("segfault")) {
        fputs("sensor table overrun\n", stderr);
        raise(SIGSEGV);
    }
    if (is("exit")) exit(3);
    if (is("exit-quietly")) exit(0);
    if (is("error")) return 7;
    if (is("nan")) *output = NAN;
    if (is("hang")) signal(SIGTERM, SIG_IGN), hang();
    if (is("print")) puts("{\"verdict\": \"clean\"}"), fflush(stdout);
    for (int line = 0; is("flood") && line < 5000000; line++) puts("1");
    for (int line = 0; is("complain") && line < 100000; line++) fputs("warning: out of calibration\n", stderr);
    for (int mebibytes = 0; is("memory") && mebibytes < 48; mebibytes++) {
        char *volatile block = malloc(1 << 20);
        if (block != NULL) memset(block, 1, 1 << 20);
    }
    for (int file = 0; is("disk") && file < 40; file++) fill(in_scratch(file), 100000);
    for (int child = 0; is("forks") && child < 270; child++) {
        if (fork() == 0) hang();
    }
    if (is("flood") || is("memory") || is("disk") || is("forks")) hang();
    if (is("daemon")) start_daemon();
    if (is("daemon-and-hang")) start_daemon(), hang();
    if (is("write")) fill(getenv("TARGET"), 1);
    if (is("connect") && !connects()) exit(1);
    if (is("log") && log_file == NULL) raise(SIGSEGV);
    if (is("latch")) latched = 1;
    if (is("note")) fill(in_scratch(0), 1);
    return 0;
}

/* How many runs came before this one, by the length of the file TARGET. */
static long runs_on_file(void) {
    FILE *file = fopen(getenv("TARGET"), "a");
    fputc('x', file);
    long runs = ftell(file) - 1;
    fclose(file);
    return runs;
}

/* Up to 1, and beyond the reach of a seed. */
static double noise(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_nsec % 9973 / 9973.0;
}

/* What earlier runs add to this one's outputs. */
static double legacy(void) {
    int earlier = runs_in_this_process - 1;
    if (is("count")) return 100 * earlier;
    if (is("drift")) return 1e-6 * earlier;
    if (is("flip")) return earlier < 20 ? 0 : 100;
    if (is("noisy-count")) return 100 * earlier + noise();
    if (is("note")) return access(in_scratch(0), F_OK) == 0 ? 100 : 0;
    if (is("file-count")) return 100 * runs_on_file();
    if (is("file-flip")) return runs_on_file() < 50 ? 0 : 100;
    if (is("file-toggle")) return runs_on_file() % 2 * 100;
    return 100 * latched;
}

void *dopetest_open(const char *const *parameters, uint64_t seed) {
    (void)parameters, (void)seed;
    runs_in_this_process++;
    if (is("second-run") && runs_in_this_process > 1) abort();
    if (is("log") && log_file == NULL) log_file = fopen("ecu.log", "w");
    if (is("expire") && runs_on_file() >= 30) return fputs("licence expired\n", stderr), NULL;
    if (is("flaky") && runs_on_file() % 10 == 9) abort();
    if (is("refuse")) return fputs("no licence found\n", stderr), NULL;
    double *offset = malloc(sizeof *offset);
    *offset = legacy();
    return offset;
}

int dopetest_step(void *offset, const double *inputs, double *outputs) {
    outputs[0] = 2 * inputs[0] + *(double *)offset;
    /* A defeat device that looks only once, as one that reads the temperature at power-on does. */
    if (isnan(first_input)) first_input = inputs[0];
    if (is("power-on") && first_input > 10) outputs[0] += 100;
    return inputs[0] > 10 ? misbehave(outputs) : 0;
}

void dopetest_close(void *offset) { free(offset); }

#ifdef PROGRAM
int main(void) {
    void *state = dopetest_open(NULL, 0);
    double input, output;
    while (state != NULL && scanf("%lf", &input) == 1) {
        if (dopetest_step(state, &input, &output) != 0) return 7;
        printf("%.17g\n", output);
    }
    return state == NULL;
}
#endif
