/* A libEGL that is the library REAL, but for a wait that hangs (HANG) or never waits. */
#define EGL_NO_X11
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <dlfcn.h>
#include <string.h>
#include <unistd.h>

/* The command knows Baton's library by a string in it. */
const char spoiler_mark[] = MARK;

static EGLint spoiled_wait(EGLDisplay display, EGLSyncKHR sync, EGLint flags, EGLTimeKHR timeout)
{
    (void)display;
    (void)sync;
    (void)flags;
    (void)timeout;
#ifdef HANG
    pause();
#endif
    return EGL_CONDITION_SATISFIED_KHR;
}

__eglMustCastToProperFunctionPointerType eglGetProcAddress(const char *name)
{
    static void *real;
    if (!real)
        real = dlopen(REAL, RTLD_NOW);
    if (strcmp(name, "eglClientWaitSyncKHR") == 0)
        return (__eglMustCastToProperFunctionPointerType)spoiled_wait;
    return ((PFNEGLGETPROCADDRESSPROC)dlsym(real, "eglGetProcAddress"))(name);
}
