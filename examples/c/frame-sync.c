/* packages: glesv2 x11 */
/* A player that paces itself with a frame sync. On Wayland only the window is made differently. */
#include <EGL/eglext_baton.h>
#include <GLES2/gl2.h>
#include <X11/Xlib.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FRAMES 60
#define MILLISECOND 1000000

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
    require(x != NULL, "open the X display");
    Window window = XCreateSimpleWindow(x, DefaultRootWindow(x), 0, 0, 320, 180, 0, 0, 0);
    XMapWindow(x, window);

    EGLDisplay display = eglGetDisplay(x);
    require(eglInitialize(display, NULL, NULL), "open the EGL display");
    require(strstr(eglQueryString(display, EGL_EXTENSIONS), "EGL_BATON_frame_sync") != NULL,
            "find EGL_BATON_frame_sync");
    PFNEGLUNSIGNALSYNCEXTPROC arm =
        (PFNEGLUNSIGNALSYNCEXTPROC)eglGetProcAddress("eglUnsignalSyncEXT");

    const EGLint wanted[] = {EGL_RENDERABLE_TYPE, EGL_OPENGL_ES2_BIT, EGL_NONE};
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 2, EGL_NONE};
    EGLConfig config;
    EGLint count;
    require(eglChooseConfig(display, wanted, &config, 1, &count) && count, "find a config");
    EGLContext context = eglCreateContext(display, config, EGL_NO_CONTEXT, version);
    EGLSurface surface = eglCreateWindowSurface(display, config, window, NULL);
    require(context && eglMakeCurrent(display, surface, surface, context), "make a context");
    /* The sync does the pacing, so eglSwapBuffers need never block. */
    eglSwapInterval(display, 0);

    const EGLAttrib attributes[] = {
        EGL_SYNC_SURFACE_BATON, (EGLAttrib)surface, EGL_SYNC_STATUS, EGL_SIGNALED, EGL_NONE,
    };
    EGLSync wanted_frame = eglCreateSync(display, EGL_SYNC_FRAME_BATON, attributes);
    require(wanted_frame != EGL_NO_SYNC, "make a frame sync");

    int shown = 0;
    for (int frame = 0; frame < FRAMES; frame++) {
        EGLint result = eglClientWaitSync(display, wanted_frame, 0, 100 * MILLISECOND);
        require(result != EGL_FALSE, "reach the window system");
        if (result == EGL_TIMEOUT_EXPIRED)
            continue; /* The window is hidden: a player would go on with the sound. */
        glClearColor((float)frame / FRAMES, 0.3f, 0.5f, 1);
        glClear(GL_COLOR_BUFFER_BIT);
        require(arm(display, wanted_frame, NULL), "arm the sync");
        eglSwapBuffers(display, surface);
        shown++;
    }
    printf("%d of %d frames were wanted and shown\n", shown, FRAMES);

    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
    eglTerminate(display);
    XCloseDisplay(x);
    return EXIT_SUCCESS;
}
