/* A monolithic driver that only keeps the last attribute list it was given.
 * With -DNARROW it is an EGL 1.4 driver, which has only the functions that take EGLint. */
#include <EGL/egl.h>
#include <stddef.h>
#include <string.h>

/* The list, widened, with its EGL_NONE. */
EGLAttrib echoed[256];

#define ECHO(name, type, ...)                                  \
    static void *name(__VA_ARGS__, const type *list)           \
    {                                                          \
        size_t at = 0;                                         \
        for (; list && list[at] != EGL_NONE; at += 2) {        \
            echoed[at] = list[at];                             \
            echoed[at + 1] = list[at + 1];                     \
        }                                                      \
        echoed[at] = EGL_NONE;                                 \
        return echoed;                                         \
    }

#ifdef NARROW
typedef EGLint Element;
#define SUFFIX(suffix) suffix
#else
typedef EGLAttrib Element;
#define SUFFIX(suffix) ""
#endif

#pragma GCC diagnostic ignored "-Wunused-parameter"
ECHO(get_display, Element, EGLenum platform, void *native)
ECHO(create_sync, Element, EGLDisplay display, EGLenum type)
ECHO(create_surface, Element, EGLDisplay display, EGLConfig config, void *native)
ECHO(create_image, Element, EGLDisplay display, EGLContext context, EGLenum target, void *buffer)

static EGLBoolean initialize(EGLDisplay display, EGLint *major, EGLint *minor)
{
    *major = 1;
    *minor = sizeof SUFFIX("KHR") > 1 ? 4 : 5;
    return EGL_TRUE;
}

static const char *query_string(EGLDisplay display, EGLint name)
{
    return "EGL_KHR_fence_sync";
}

static EGLint get_error(void)
{
    return EGL_SUCCESS;
}

static EGLBoolean succeed(void)
{
    return EGL_TRUE;
}

typedef void (*Function)(void);

Function eglGetProcAddress(const char *name)
{
    static const struct {
        const char *name;
        Function function;
    } known[] = {
        {"eglGetPlatformDisplay" SUFFIX("EXT"), (Function)get_display},
        {"eglCreateSync" SUFFIX("KHR"), (Function)create_sync},
        {"eglCreatePlatformWindowSurface" SUFFIX("EXT"), (Function)create_surface},
        {"eglCreatePlatformPixmapSurface" SUFFIX("EXT"), (Function)create_surface},
        {"eglCreateImage" SUFFIX("KHR"), (Function)create_image},
        {"eglInitialize", (Function)initialize},
        {"eglQueryString", (Function)query_string},
        {"eglGetError", (Function)get_error},
    };
    for (size_t at = 0; at < sizeof known / sizeof *known; at++) {
        if (strcmp(name, known[at].name) == 0)
            return known[at].function;
    }
    int is_other_form = strstr(name, "Platform") || strstr(name, "CreateSync") ||
                        strstr(name, "CreateImage") || strstr(name, "baton");
    return is_other_form ? NULL : (Function)succeed;
}
