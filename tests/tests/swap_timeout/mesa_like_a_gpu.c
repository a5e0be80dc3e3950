/* A glvnd vendor that is Mesa with what GPUs' drivers have: swap intervals from LEAST to 4, two buffers
 * whose age can be asked, and swaps with damage. It counts those, and gives that as EGL_MIPMAP_LEVEL.
 * EGL_MIPMAP_TEXTURE counts glFlush. */
#include <string.h>

#include "../../fakes/over_mesa.h"

static EGLint swaps_with_damage, flushes;

static EGLBoolean config_attrib(EGLDisplay display, EGLConfig config, EGLint name, EGLint *value)
{
    if (name != EGL_MIN_SWAP_INTERVAL && name != EGL_MAX_SWAP_INTERVAL)
        return ((PFNEGLGETCONFIGATTRIBPROC)of_mesa("eglGetConfigAttrib"))(display, config, name, value);
    *value = name == EGL_MIN_SWAP_INTERVAL ? LEAST : 4;
    return EGL_TRUE;
}

static EGLBoolean swap_interval(EGLDisplay display, EGLint interval)
{
    return ((PFNEGLSWAPINTERVALPROC)of_mesa("eglSwapInterval"))(display, interval < LEAST ? LEAST : interval);
}

static EGLBoolean query_surface(EGLDisplay display, EGLSurface surface, EGLint name, EGLint *value)
{
    if (name == EGL_MIPMAP_TEXTURE) {
        *value = flushes;
        return EGL_TRUE;
    }
    if (name != EGL_BUFFER_AGE_EXT && name != EGL_MIPMAP_LEVEL)
        return ((PFNEGLQUERYSURFACEPROC)of_mesa("eglQuerySurface"))(display, surface, name, value);
    *value = name == EGL_BUFFER_AGE_EXT ? 2 : swaps_with_damage;
    return EGL_TRUE;
}

static EGLBoolean swap_with_damage(EGLDisplay display, EGLSurface surface, const EGLint *rects, EGLint count)
{
    swaps_with_damage++;
    return ((PFNEGLSWAPBUFFERSWITHDAMAGEKHRPROC)of_mesa("eglSwapBuffersWithDamageKHR"))(display, surface, rects, count);
}

static void flush(void)
{
    flushes++;
    ((void (*)(void))of_mesa("glFlush"))();
}

static void *look_up(const char *name)
{
    if (!strcmp(name, "glFlush"))
        return flush;
    if (!strcmp(name, "eglGetConfigAttrib"))
        return config_attrib;
    if (!strcmp(name, "eglSwapInterval"))
        return swap_interval;
    if (!strcmp(name, "eglQuerySurface"))
        return query_surface;
    return strcmp(name, "eglSwapBuffersWithDamageKHR") ? of_mesa(name) : swap_with_damage;
}
