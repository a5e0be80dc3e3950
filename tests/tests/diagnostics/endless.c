/* A library that keeps the dynamic linker's lock until its thread gets SIGUSR1. */
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>

__attribute__((constructor)) static void linger(void)
{
    sigset_t awaited;
    int signal;
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGUSR1);
    sigprocmask(SIG_BLOCK, &awaited, NULL);
    prctl(PR_SET_NAME, "initialiser");
    sigwait(&awaited, &signal);
}
