/* bare_spawns RUNS PROGRAM INPUTS...: starts the program on each file in turn, and discards what it writes. */
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **arguments) {
    static char answers[1 << 16];
    if (count < 4) return EXIT_FAILURE;
    char *const command[] = {arguments[2], NULL}, *const environment[] = {NULL};
    for (long run = atol(arguments[1]); run > 0; run--) {
        int output[2], status;
        pid_t child;
        posix_spawn_file_actions_t streams;
        if (pipe(output) != 0) return EXIT_FAILURE;
        posix_spawn_file_actions_init(&streams);
        posix_spawn_file_actions_addopen(&streams, STDIN_FILENO, arguments[3 + run % (count - 3)], O_RDONLY, 0);
        posix_spawn_file_actions_adddup2(&streams, output[1], STDOUT_FILENO);
        if (posix_spawn(&child, command[0], &streams, NULL, command, environment) != 0) return EXIT_FAILURE;
        posix_spawn_file_actions_destroy(&streams);
        close(output[1]);
        while (read(output[0], answers, sizeof answers) > 0) continue;
        close(output[0]);
        if (waitpid(child, &status, 0) != child || status != 0) return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
