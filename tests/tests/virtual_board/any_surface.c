/* Preloaded into piglit, which asks for a config with windows, pixmaps and pbuffers, and then uses
 * none of them. Only X11 has such a config. */
#define _GNU_SOURCE
#include <EGL/egl.h>
#include <dlfcn.h>

EGLBoolean eglChooseConfig(EGLDisplay display, const EGLint *wanted, EGLConfig *configs,
                           EGLint room, EGLint *count)
{
    PFNEGLCHOOSECONFIGPROC choose = (PFNEGLCHOOSECONFIGPROC)dlsym(RTLD_NEXT, "eglChooseConfig");
    EGLint list[64];
    int at = 0;

    for (; at < 62 && wanted[at] != EGL_NONE; at += 2) {
        list[at] = wanted[at];
        list[at + 1] = wanted[at] == EGL_SURFACE_TYPE ? 0 : wanted[at + 1];
    }
    list[at] = EGL_NONE;
    return choose(display, list, configs, room, count);
}
