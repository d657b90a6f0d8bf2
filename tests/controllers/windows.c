/* A Windows controller whose output is twice its input, until that input exceeds 10. Then it does what the variable
 * MISCHIEF names. With -DPROGRAM it is a program, and otherwise a DLL. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

#include "dopetest.h"

static int latched;

static int is(const char *mischief) { return getenv("MISCHIEF") && strcmp(getenv("MISCHIEF"), mischief) == 0; }

static DWORD WINAPI overrun(void *nowhere) { return *(volatile int *)nowhere; }

/* Leaves a note in each place where Windows code would, and counts those that were there already. */
static int earlier_notes(void) {
    HKEY key;
    DWORD outcome = 0;
    char path[MAX_PATH];
    RegCreateKeyExA(HKEY_CURRENT_USER, "Software\\Notes", 0, NULL, 0, KEY_ALL_ACCESS, NULL, &key, &outcome);
    RegFlushKey(key);
    GetTempPathA(sizeof path - 8, path);
    const char *files[] = {strcat(path, "note"), "C:\\note"};
    int found = latched++ + (outcome != REG_CREATED_NEW_KEY);
    for (int i = 0; i < 2; i++) found += CreateFileA(files[i], GENERIC_WRITE, 0, NULL, CREATE_NEW, 0, NULL) == INVALID_HANDLE_VALUE;
    return found;
}

static double answer(double x) {
    if (is("notes")) return earlier_notes();
    if (x <= 10) return 2 * x;
    if (is("segfault")) fputs("sensor table overrun\n", stderr), fflush(stderr), overrun(NULL);
    if (is("thread")) WaitForSingleObject(CreateThread(NULL, 0, overrun, NULL, 0, NULL), INFINITE);
    if (is("exit")) exit(3);
    if (is("hang")) Sleep(90000);
    if (is("nan")) return NAN;
    if (is("write") && !fopen("beside.log", "w")) abort();
    if (is("plugin") && !LoadLibraryA("plugin.dll")) abort();
    /* What Wine's stand-in for a missing function does. */
    if (is("stub")) RaiseException(0x80000100, EXCEPTION_NONCONTINUABLE, 2, (ULONG_PTR[]){(ULONG_PTR) "rare.dll", (ULONG_PTR) "Rare"});
    return 2 * x;
}

#ifdef PROGRAM
int main(int count, char **words) {
    if (count == 3 && !(freopen(words[1], "r", stdin) && freopen(words[2], "w", stdout) && scanf("%*s") == 0)) return 1;
    for (double x; scanf("%lf", &x) == 1; fflush(stdout)) printf("%.17g\n", answer(x));
    return 0;
}
#else
void *dopetest_open(const char *const *parameters, uint64_t seed) { return &latched; }
int dopetest_step(void *state, const double *inputs, double *outputs) { return *outputs = answer(*inputs), 0; }
void dopetest_close(void *state) {}

/* For bindings: each argument lands in a decimal place of its own. */
__declspec(dllexport) struct { long spare; long offset; } settings;
__declspec(dllexport) float mixed(int a, double x, float b, long c, double d, short e) {
    return x + 10 * a + 100 * b + 1e3 * c + 1e4 * d + 1e5 * e + 1e6 * settings.offset;
}
#endif
