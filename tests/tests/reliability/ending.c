/* A program that opens libEGL itself, and ends a thread, the library or the process in mid-wait.
 * It says "blocked ID" when a thread is about to wait, and goes on when it reads a line. */
#define _GNU_SOURCE
#define EGL_EGLEXT_PROTOTYPES
#include <EGL/eglext_baton.h>
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

EGLint eglDupSyncFDBATON(EGLDisplay dpy, EGLSync sync);

static void *library;
static EGLDisplay display;
static EGLSync awaited;
static EGLTime timeout;
static EGLint outcome;
static int through_gl;

static void require(int holds, int line)
{
    if (!holds) {
        fprintf(stderr, "line %d failed\n", line);
        _exit(1);
    }
}
#define REQUIRE(condition) require(condition, __LINE__)

static void (*find(const char *name))(void)
{
    return ((PFNEGLGETPROCADDRESSPROC)dlsym(library, "eglGetProcAddress"))(name);
}
#define EGL(name) ((__typeof__(&egl##name))find("egl" #name))

static void load(void)
{
    library = dlopen("libEGL.so.1", RTLD_NOW);
    REQUIRE(library && find("eglDupSyncFDBATON"));
    display = EGL(GetPlatformDisplay)(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    REQUIRE(EGL(Initialize)(display, NULL, NULL));
}

static void use_context(void)
{
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 2, EGL_NONE};
    EGLContext context = EGL(CreateContext)(display, EGL_NO_CONFIG_KHR, NULL, version);
    REQUIRE(context && EGL(MakeCurrent)(display, NULL, NULL, context));
}

static void *wait_for_sync(void *unused)
{
    use_context();
    PFNEGLCLIENTWAITSYNCPROC egl_wait = EGL(ClientWaitSync);
    unsigned (*gl_wait)(void *, unsigned, EGLTime) = (__typeof__(gl_wait))find("glClientWaitSync");
    void *(*import)(unsigned, void *, unsigned) = (__typeof__(import))find("glImportSyncEXT");
    void *in_gl = import(0x0BA71001, awaited, 0);
    REQUIRE(in_gl != NULL);
    printf("blocked %d\n", gettid());
    if (through_gl) {
        outcome = gl_wait(in_gl, 0, timeout) == 0x911C ? EGL_CONDITION_SATISFIED : EGL_FALSE;
    } else {
        outcome = egl_wait(display, awaited, 0, timeout);
    }
    /* With a cancellation pending, these reach close. */
    EGLSync other = EGL(CreateSync)(display, EGL_SYNC_REUSABLE_KHR, NULL);
    REQUIRE(EGL(DupSyncFDBATON)(display, other) >= 0);
    in_gl = import(0x0BA71001, other, 0);
    REQUIRE(EGL(SignalSyncKHR)(display, other, EGL_SIGNALED) && EGL(DestroySync)(display, other));
    REQUIRE(!EGL(DestroySync)(display, other));
    ((void (*)(void *))find("glDeleteSync"))(in_gl);
    pthread_testcancel();
    return unused;
}

static pthread_t block(void)
{
    pthread_t thread;
    awaited = EGL(CreateSync)(display, EGL_SYNC_REUSABLE_KHR, NULL);
    outcome = 0;
    REQUIRE(pthread_create(&thread, NULL, wait_for_sync, NULL) == 0);
    REQUIRE(getchar() == '\n');
    return thread;
}

static void release(pthread_t thread, const void *expected)
{
    void *result = NULL;
    REQUIRE(EGL(SignalSyncKHR)(display, awaited, EGL_SIGNALED));
    REQUIRE(pthread_join(thread, &result) == 0 && result == expected);
    REQUIRE(outcome == EGL_CONDITION_SATISFIED);
}

static void terminate(void)
{
    REQUIRE(EGL(Terminate)(display));
}

/* As for a self-pipe. This is a cancellation point. */
static void write_in_handler(int number)
{
    REQUIRE(number == SIGUSR1 && write(STDERR_FILENO, "", 0) == 0);
}

static pthread_t first_thread;

static void *outlive_first_thread(void *waiter)
{
    REQUIRE(pthread_join(first_thread, NULL) == 0);
    release((pthread_t)waiter, NULL);
    exit(0);
}

int main(int count, char **arguments)
{
    REQUIRE(count == 3);
    const char *ending = arguments[1];
    timeout = strtoull(arguments[2], NULL, 10);
    setvbuf(stdout, NULL, _IOLBF, 0);
    load();
    through_gl = strcmp(ending, "cancel-gl") == 0;
    pthread_t thread = block();

    if (strncmp(ending, "cancel", strlen("cancel")) == 0) {
        REQUIRE(pthread_cancel(thread) == 0);
        signal(SIGUSR1, write_in_handler);
        REQUIRE(through_gl || pthread_kill(thread, SIGUSR1) == 0);
        usleep(20000);
        release(thread, PTHREAD_CANCELED);
        release(block(), NULL);
        terminate();
    } else if (strcmp(ending, "dlclose") == 0) {
        for (int round = 0; round < 20; round++) {
            REQUIRE(dlclose(library) == 0);
            load();
        }
        release(thread, NULL);
        terminate();
        REQUIRE(dlclose(library) == 0);
        load();
        block();
        REQUIRE(dlclose(library) == 0);
    } else if (strcmp(ending, "pthread_exit") == 0) {
        pthread_t survivor;
        use_context();
        first_thread = pthread_self();
        REQUIRE(pthread_create(&survivor, NULL, outlive_first_thread, (void *)thread) == 0);
        pthread_exit(NULL);
    } else {
        REQUIRE(strcmp(ending, "exit") == 0);
        use_context();
    }
    return 0;
}
