/* packages: opengl x11 xext */
/* A compositor's fence ring: GL waits until X has finished drawing, frame after frame. */
#include <EGL/egl.h>
#include <GL/gl.h>
#include <GL/glext.h>
#include <X11/Xlib.h>
#include <X11/extensions/sync.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define RING 3
#define SECOND 1000000000

static void require(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "cannot %s\n", what);
        exit(EXIT_FAILURE);
    }
}

int main(void)
{
    Display *x = XOpenDisplay(NULL);
    int major, minor;
    require(x && XSyncInitialize(x, &major, &minor), "open the X display");
    EGLDisplay display = eglGetDisplay(x);
    require(eglInitialize(display, NULL, NULL), "open the EGL display");
    eglBindAPI(EGL_OPENGL_API);
    EGLContext context = eglCreateContext(display, NULL, EGL_NO_CONTEXT, NULL);
    require(context && eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context),
            "make a context");
    require(strstr((const char *)glGetString(GL_EXTENSIONS), "GL_EXT_x11_sync_object") != NULL,
            "find GL_EXT_x11_sync_object");
    PFNGLIMPORTSYNCEXTPROC import = (PFNGLIMPORTSYNCEXTPROC)eglGetProcAddress("glImportSyncEXT");
    PFNGLCLIENTWAITSYNCPROC await = (PFNGLCLIENTWAITSYNCPROC)eglGetProcAddress("glClientWaitSync");

    XSyncFence fences[RING];
    GLsync syncs[RING];
    for (int i = 0; i < RING; i++) {
        fences[i] = XSyncCreateFence(x, DefaultRootWindow(x), False);
        syncs[i] = import(GL_SYNC_X11_FENCE_EXT, (GLintptr)fences[i], 0);
        require(syncs[i] != NULL, "import a fence");
    }

    for (int frame = 0; frame < 2 * RING; frame++) {
        int i = frame % RING;
        require(await(syncs[i], 0, 0) == GL_TIMEOUT_EXPIRED, "start from an unsignaled sync");

        /* The fence triggers once the server has drawn all that was asked for before it. */
        XSyncTriggerFence(x, fences[i]);
        XFlush(x);
        GLenum result = await(syncs[i], 0, SECOND);
        require(result == GL_CONDITION_SATISFIED || result == GL_ALREADY_SIGNALED, "wait for X");
        printf("frame %d: X has finished drawing\n", frame);

        XSyncResetFence(x, fences[i]);
        XSync(x, False);
    }

    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
    eglTerminate(display);
    XCloseDisplay(x);
    return EXIT_SUCCESS;
}
