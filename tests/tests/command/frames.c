/* Swaps 200 frames of 1 ms, of which one takes 500 ms more, and leaks a fence of each kind in every
 * tenth. With an argument, it then kills itself. */
#include <EGL/egl.h>
#include <GLES3/gl3.h>
#include <signal.h>
#include <unistd.h>

void leak(EGLDisplay display)
{
    glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    eglCreateSync(display, EGL_SYNC_FENCE, NULL);
}

int main(int count, char **arguments)
{
    const EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_NONE};
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    EGLDisplay display = eglGetPlatformDisplay(0x31DD /* surfaceless */, NULL, NULL);
    EGLConfig config;
    EGLint found;
    eglInitialize(display, NULL, NULL);
    eglChooseConfig(display, wanted, &config, 1, &found);
    EGLSurface surface = eglCreatePbufferSurface(display, config, NULL);
    eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, NULL, version));
    for (int frame = 0; frame < 200; frame++) {
        usleep(frame == 100 ? 501000 : 1000);
        if (frame % 10 == 0)
            leak(display);
        glDeleteSync(glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0));
        glFinish();
        if (!eglSwapBuffers(display, surface))
            return 1;
    }
    if (count > 1 && arguments[1])
        raise(SIGKILL);
    eglMakeCurrent(display, NULL, NULL, NULL);
    return !eglTerminate(display);
}
