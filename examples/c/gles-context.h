/* An OpenGL ES 3 context with no window, for the examples that need one. */
#include <EGL/eglext_baton.h>
#include <GLES3/gl3.h>
#include <stdio.h>
#include <stdlib.h>

static inline void check(int succeeded, const char *step)
{
    if (succeeded)
        return;
    fprintf(stderr, "failed to %s\n", step);
    exit(1);
}

static inline EGLDisplay open_display(void)
{
    EGLDisplay dpy = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    check(eglInitialize(dpy, NULL, NULL), "initialize EGL");
    return dpy;
}

static inline void use_new_context(EGLDisplay dpy)
{
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    EGLContext context = eglCreateContext(dpy, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, version);
    check(context && eglMakeCurrent(dpy, EGL_NO_SURFACE, EGL_NO_SURFACE, context),
          "make an OpenGL ES 3 context current");
}

/* Stands for real GL work: uploads `text` to a buffer, and maps that. */
static inline const char *read_back(const char *text, GLsizeiptr size)
{
    GLuint buffer = 0;
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferData(GL_ARRAY_BUFFER, size, text, GL_STATIC_READ);
    return glMapBufferRange(GL_ARRAY_BUFFER, 0, size, GL_MAP_READ_BIT);
}
