/* A glvnd vendor that is Mesa, but stays in a function for as long as STUCK names it. It also hides
 * that it is Mesa, and so stands for a driver that holds fences back until a flush. And it can
 * post a part of a surface. */
#include <GLES3/gl3.h>
#include <string.h>
#include <unistd.h>

#include "../../fakes/over_mesa.h"

const char *_Atomic STUCK = "";

#define STICKY(type, name, parameters, arguments)                                                  \
    static type sticky_##name parameters                                                           \
    {                                                                                              \
        while (!strcmp(STUCK, #name))                                                              \
            usleep(1000);                                                                          \
        return ((type(*) parameters)of_mesa(#name))arguments;                                      \
    }

STICKY(EGLBoolean, eglMakeCurrent, (void *a, void *b, void *c, void *d), (a, b, c, d))
STICKY(EGLBoolean, eglWaitClient, (void), ())
STICKY(void, glFinish, (void), ())
STICKY(void, glFlush, (void), ())
STICKY(GLsync, glFenceSync, (GLenum a, GLbitfield b), (a, b))
STICKY(void, glWaitSync, (GLsync a, GLbitfield b, GLuint64 c), (a, b, c))

static const char *query_string(EGLDisplay display, EGLint name)
{
    const char *text = ((PFNEGLQUERYSTRINGPROC)of_mesa("eglQueryString"))(display, name);
    if (!text || !strstr(text, "EGL_MESA_query_driver"))
        return text;
    char *copy = strdup(text);
    memset(strstr(copy, "EGL_MESA_query_driver"), ' ', strlen("EGL_MESA_query_driver"));
    return copy;
}

static EGLBoolean post_part(EGLDisplay display, EGLSurface surface, int x, int y, int width, int height)
{
    PFNEGLSWAPBUFFERSPROC swap = of_mesa("eglSwapBuffers");
    return x >= 0 && y >= 0 && width > 0 && height > 0 && swap(display, surface);
}

static void *look_up(const char *name)
{
    const struct { const char *name; void *function; } own[] = {
        {"eglQueryString", query_string},
        {"eglPostSubBufferNV", post_part},
        {"eglMakeCurrent", sticky_eglMakeCurrent},
        {"eglWaitClient", sticky_eglWaitClient},
        {"glFinish", sticky_glFinish},
        {"glFlush", sticky_glFlush},
        {"glFenceSync", sticky_glFenceSync},
        {"glWaitSync", sticky_glWaitSync},
    };
    for (size_t i = 0; i < sizeof own / sizeof *own; i++)
        if (!strcmp(name, own[i].name))
            return own[i].function;
    return of_mesa(name);
}
