/* A libEGL.so.1 that passes everything on to BATON_LIBRARY, but for one thing:
 *   LATE_SWAP    the tenth swap begins a second late
 *   SLOW_SCREEN  the frame clock tells of five refreshes a second
 *   NO_CLOCK     the frame clock's extension is not listed */
#include <EGL/egl.h>
#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

typedef __eglMustCastToProperFunctionPointerType Function;
enum { LATE_SWAP, SLOW_SCREEN, NO_CLOCK };

static void *look_up(const char *name)
{
    return ((void *(*)(const char *))dlsym(dlopen(BATON_LIBRARY, RTLD_NOW), "eglGetProcAddress"))(name);
}

static uint64_t swaps;

static EGLBoolean swap(EGLDisplay display, EGLSurface surface)
{
    if (++swaps == 10 && FAULT == LATE_SWAP)
        sleep(1);
    return ((PFNEGLSWAPBUFFERSPROC)look_up("eglSwapBuffers"))(display, surface);
}

static EGLBoolean slow_values(EGLDisplay display, EGLSurface surface, uint64_t *ust, uint64_t *msc, uint64_t *sbc)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    *msc = (uint64_t)now.tv_sec * 5 + now.tv_nsec / 200000000;
    *ust = *msc * 200000;
    *sbc = swaps;
    return display && surface;
}

static EGLBoolean slow_rate(EGLDisplay display, EGLSurface surface, EGLint *numerator, EGLint *denominator)
{
    *numerator = 5;
    *denominator = 1;
    return display && surface;
}

static const char *string_without_clock(EGLDisplay display, EGLint name)
{
    static _Thread_local char *copy;
    const char *text = ((PFNEGLQUERYSTRINGPROC)look_up("eglQueryString"))(display, name);
    const char *found = text ? strstr(text, "EGL_CHROMIUM_sync_control") : NULL;
    if (!found)
        return text;
    free(copy);
    copy = strdup(text);
    copy[found - text] = '_';
    return copy;
}

Function eglGetProcAddress(const char *name)
{
    void *function = look_up(name);
    if (strcmp(name, "eglSwapBuffers") == 0)
        function = swap;
    else if (FAULT == SLOW_SCREEN && strcmp(name, "eglGetSyncValuesCHROMIUM") == 0)
        function = slow_values;
    else if (FAULT == SLOW_SCREEN && strcmp(name, "eglGetMscRateANGLE") == 0)
        function = slow_rate;
    else if (FAULT == NO_CLOCK && strcmp(name, "eglQueryString") == 0)
        function = string_without_clock;
    return (Function)function;
}
