/* Uses Baton's syncs through GL functions that are linked, or that come from libepoxy (-DEPOXY)
 * or from eglGetProcAddress (-DLOOK_UP). Prints "Baton" or "driver" for whoever answered. */
#define _GNU_SOURCE
#ifdef EPOXY
#include <epoxy/egl.h>
#include <epoxy/gl.h>
#else
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GLES3/gl3.h>
#endif
#include <GL/glext_baton.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef LOOK_UP
#define GL(name) ((__typeof__(&name))eglGetProcAddress(#name))
#else
#define GL(name) name
#endif

#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

static EGLDisplay start(int desktop)
{
    const EGLint wanted[] = {
        EGL_RENDERABLE_TYPE, desktop ? EGL_OPENGL_BIT : EGL_OPENGL_ES2_BIT,
        EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_NONE,
    };
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    EGLDisplay display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    EGLConfig config = NULL;
    EGLint count = 0;
    CHECK(eglInitialize(display, NULL, NULL));
    CHECK(eglBindAPI(desktop ? EGL_OPENGL_API : EGL_OPENGL_ES_API));
    CHECK(eglChooseConfig(display, wanted, &config, 1, &count) && count == 1);
    EGLContext context = eglCreateContext(display, config, EGL_NO_CONTEXT, version);
    CHECK(eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context));
    return display;
}

static void use_an_egl_sync(EGLDisplay display)
{
    typedef GLsync (*Import)(GLenum, GLintptr, GLbitfield);
#ifdef EPOXY
    CHECK(epoxy_has_gl_extension("GL_BATON_egl_sync"));
    CHECK(epoxy_has_gl_extension("GL_EXT_x11_sync_object"));
    Import import = glImportSyncEXT;
#else
    Import import = (Import)eglGetProcAddress("glImportSyncEXT");
#endif
    PFNEGLSIGNALSYNCKHRPROC set = (PFNEGLSIGNALSYNCKHRPROC)eglGetProcAddress("eglSignalSyncKHR");
    EGLSync reusable = eglCreateSync(display, EGL_SYNC_REUSABLE_KHR, NULL);
    GLsync sync = import(GL_SYNC_EGL_BATON, (GLintptr)reusable, 0);
    CHECK(GL(glIsSync)(sync));
    CHECK(GL(glClientWaitSync)(sync, 0, 1000) == GL_TIMEOUT_EXPIRED);
    CHECK(set(display, reusable, EGL_SIGNALED));
    CHECK(GL(glClientWaitSync)(sync, 0, 0) == GL_ALREADY_SIGNALED);
    GL(glWaitSync)(sync, 0, GL_TIMEOUT_IGNORED);
    GLint status = 0;
    GL(glGetSynciv)(sync, GL_SYNC_STATUS, 1, NULL, &status);
    CHECK(status == GL_SIGNALED);
    GL(glDeleteSync)(sync);
    CHECK(GL(glGetError)() == GL_NO_ERROR);
    GL(glDeleteSync)(sync);
    CHECK(GL(glGetError)() == GL_INVALID_VALUE);
}

int main(int argc, char **argv)
{
    EGLDisplay display = start(argc > 1 && strcmp(argv[1], "desktop") == 0);
    GLsync fence = GL(glFenceSync)(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    GL(glFinish)();
    CHECK(GL(glClientWaitSync)(fence, 0, 0) != GL_WAIT_FAILED);

    int listed = 0;
    GLint count = 0;
    GL(glGetIntegerv)(GL_NUM_EXTENSIONS, &count);
    while (count-- > 0)
        listed += !strcmp((const char *)GL(glGetStringi)(GL_EXTENSIONS, count), "GL_BATON_egl_sync");
    CHECK(listed == !!strstr((const char *)GL(glGetString)(GL_EXTENSIONS), "GL_BATON_egl_sync"));
    puts(listed ? "Baton" : "driver");
    if (listed)
        use_an_egl_sync(display);

#ifdef LOOK_UP
    /* With no libGLdispatch, a function that Baton has no interest in is the driver's own. */
    Dl_info found;
    CHECK(dladdr((void *)GL(glClear), &found) && strstr(found.dli_fname, "/drivers/"));
#endif
    return 0;
}
