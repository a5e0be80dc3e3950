/* A glvnd vendor that is Mesa, and writes to the file WITNESS_RECORD which libEGL loaded it and how
 * pixels left it. With WITNESS_FAULT, it makes each viewport one pixel too narrow. */
#define _GNU_SOURCE
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/gl.h>
#include <fcntl.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../fakes/over_mesa.h"

static int record;

/* Chromium's sandbox lets no file be opened later. */
__attribute__((constructor)) static void open_record(void)
{
    const struct link_map *library;
    void *handle = dlopen("libEGL.so.1", RTLD_LAZY | RTLD_NOLOAD);
    record = open(getenv("WITNESS_RECORD"), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (handle && !dlinfo(handle, RTLD_DI_LINKMAP, &library))
        dprintf(record, "libEGL %s\n", library->l_name);
}

static EGLBoolean swap(EGLDisplay display, EGLSurface surface)
{
    dprintf(record, "swap\n");
    return ((PFNEGLSWAPBUFFERSPROC)of_mesa("eglSwapBuffers"))(display, surface);
}

static EGLBoolean swap_with_damage(EGLDisplay display, EGLSurface surface, const EGLint *boxes, EGLint count)
{
    PFNEGLSWAPBUFFERSWITHDAMAGEKHRPROC real = of_mesa("eglSwapBuffersWithDamageKHR");
    dprintf(record, "swap\n");
    return real(display, surface, boxes, count);
}

static void read_pixels(GLint x, GLint y, GLsizei width, GLsizei height, GLenum format, GLenum type, void *to)
{
    dprintf(record, "read\n");
    ((__typeof__(glReadPixels) *)of_mesa("glReadPixels"))(x, y, width, height, format, type, to);
}

static void narrow_viewport(GLint x, GLint y, GLsizei width, GLsizei height)
{
    ((__typeof__(glViewport) *)of_mesa("glViewport"))(x, y, width > 1 ? width - 1 : width, height);
}

static void *look_up(const char *name)
{
    if (!strcmp(name, "eglSwapBuffers"))
        return swap;
    if (!strcmp(name, "eglSwapBuffersWithDamageKHR") || !strcmp(name, "eglSwapBuffersWithDamageEXT"))
        return swap_with_damage;
    if (!strcmp(name, "glReadPixels"))
        return read_pixels;
    if (!strcmp(name, "glViewport") && getenv("WITNESS_FAULT"))
        return narrow_viewport;
    return of_mesa(name);
}
