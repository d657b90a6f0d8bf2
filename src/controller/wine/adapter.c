/* Loaded in front of Wine's ntdll.so, so that Wine can start in a process other than its own loader.
 * Some releases look for their files relative to /proc/self/exe, and are told the loader's path instead. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

char *realpath(const char *path, char *resolved) {
    char *(*usual)(const char *, char *) = dlsym(RTLD_NEXT, "realpath");
    const char *loader = getenv("WINELOADER");
    return usual(loader && strcmp(path, "/proc/self/exe") == 0 ? loader : path, resolved);
}
