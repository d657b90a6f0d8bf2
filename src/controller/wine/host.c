/* The Windows program that a host becomes in order to run DLLs. It is built with MinGW on first use.
 *
 * Wine runs it inside the host's own process, so it only has to call back: `main` is given the address of the host's
 * functions, and hands them its own. Those that cross between the two have the System V calling convention.
 * inside.rs declares the same two structures. */
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <windows.h>
#include <winternl.h>

#define SYSTEM_V __attribute__((sysv_abi))

/* Where an FMU's messages go. `arguments` is null for a text that is no format. */
typedef void(SYSTEM_V *Log)(const char *text, const uint64_t *arguments);

typedef struct {
    void *(SYSTEM_V *load)(const WCHAR *path, uint32_t *error);
    void *(SYSTEM_V *find)(void *module, const char *name);
    uint64_t(SYSTEM_V *call)(void *function, const uint64_t *arguments, size_t count, int returns_float);
    void(SYSTEM_V *log_to)(Log log);
    void *allocate, *release, *log_formatted, *log_plain;
} Windows;

typedef struct {
    void(SYSTEM_V *serve)(const Windows *windows, void *context);
    void *context;
    void(SYSTEM_V *crashed)(uint32_t code);
    void(SYSTEM_V *loaded)(const char *path);
} Host;

typedef struct {
    ULONG flags;
    const UNICODE_STRING *path;
} DllNotification;

static const Host *host;
static Log log_message;

/* For the threads that a DLL starts. */
static LONG WINAPI on_unhandled(EXCEPTION_POINTERS *pointers) {
    host->crashed(pointers->ExceptionRecord->ExceptionCode);
    return EXCEPTION_EXECUTE_HANDLER;
}

/* For exceptions that reach `call`. Beyond it lie the host's frames, which Windows cannot search. */
EXCEPTION_DISPOSITION on_escape(EXCEPTION_RECORD *exception) {
    host->crashed(exception->ExceptionCode);
    return ExceptionContinueSearch;
}

/* Calls any function of scalars and pointers. `arguments` has a word for each, at least 4 and at most 38.
 * Windows passes the first four in registers, an integer or a floating-point one by position, so both are filled.
 * The rest go on the stack, after room for those four. C can neither do that nor name the exception handler. */
SYSTEM_V uint64_t call(void *function, const uint64_t *arguments, size_t count, int returns_float);
__asm__(".text\n"
        ".seh_proc call\n"
        "call:\n"
        "    push %rbx\n"
        "    .seh_pushreg %rbx\n"
        "    sub $304, %rsp\n"
        "    .seh_stackalloc 304\n"
        "    .seh_endprologue\n"
        "    .seh_handler on_escape, @except\n"
        "    mov %ecx, %ebx\n"
        "1:  cmp $4, %rdx\n"
        "    jbe 2f\n"
        "    dec %rdx\n"
        "    mov (%rsi,%rdx,8), %rax\n"
        "    mov %rax, (%rsp,%rdx,8)\n"
        "    jmp 1b\n"
        "2:  mov (%rsi), %rcx;   movq %rcx, %xmm0\n"
        "    mov 8(%rsi), %rdx;  movq %rdx, %xmm1\n"
        "    mov 16(%rsi), %r8;  movq %r8, %xmm2\n"
        "    mov 24(%rsi), %r9;  movq %r9, %xmm3\n"
        "    call *%rdi\n"
        "    test %ebx, %ebx\n"
        "    jz 3f\n"
        "    movq %xmm0, %rax\n"
        "3:  add $304, %rsp\n"
        "    pop %rbx\n"
        "    ret\n"
        ".seh_endproc\n");

static SYSTEM_V void *load(const WCHAR *path, uint32_t *error) {
    HMODULE module = LoadLibraryExW(path, NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
    *error = GetLastError();
    return module;
}

static SYSTEM_V void *find(void *module, const char *name) { return GetProcAddress(module, name); }

static SYSTEM_V void log_to(Log log) { log_message = log; }

/* On Windows a `va_list` is the address of the arguments, a word each. */
static void log_formatted(void *context, const char *name, int status, const char *category, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_message(format, (const uint64_t *)arguments);
    va_end(arguments);
}

static void log_plain(void *context, int status, const char *category, const char *text) { log_message(text, NULL); }

static void *exported(const char *module, const char *name) { return GetProcAddress(GetModuleHandleA(module), name); }

static void CALLBACK on_dll(ULONG reason, const DllNotification *dll, void *context) {
    enum { LOADED = 1 };
    char *(*unix_name)(const WCHAR *) = exported("kernel32", "wine_get_unix_file_name");
    char *path = reason == LOADED && unix_name ? unix_name(dll->path->Buffer) : NULL;
    if (path) host->loaded(path);
    HeapFree(GetProcessHeap(), 0, path);
}

int main(int count, char **words) {
    static const Windows windows = {load, find, call, log_to, calloc, free, log_formatted, log_plain};
    if (count != 2) return 2;
    host = (const Host *)strtoull(words[1], NULL, 16);
    SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX);
    SetUnhandledExceptionFilter(on_unhandled);
    NTSTATUS (*notify)(ULONG, void *, void *, void **) = exported("ntdll", "LdrRegisterDllNotification");
    void *registration;
    if (notify) notify(0, on_dll, NULL, &registration);
    host->serve(&windows, host->context);
    return 1;
}
