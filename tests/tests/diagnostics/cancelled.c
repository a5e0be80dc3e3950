/* Calls GL with a cancellation pending, which must take effect only afterwards. */
#include <EGL/egl.h>
#include <GLES3/gl3.h>
#include <pthread.h>

static int has_returned;

static void *draw(void *display)
{
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    eglMakeCurrent(display, NULL, NULL, eglCreateContext(display, NULL, NULL, version));
    pthread_cancel(pthread_self());
    glDeleteSync(glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0));
    glFinish();
    eglMakeCurrent(display, NULL, NULL, NULL);
    has_returned = 1;
    pthread_testcancel();
    return NULL;
}

int main(void)
{
    EGLDisplay display = eglGetPlatformDisplay(0x31DD /* surfaceless */, NULL, NULL);
    pthread_t thread;
    void *result;
    eglInitialize(display, NULL, NULL);
    pthread_create(&thread, NULL, draw, display);
    pthread_join(thread, &result);
    return result != PTHREAD_CANCELED || !has_returned;
}
