/* One thread makes a frame, and another waits for it on a reusable sync. */
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <pthread.h>
#include <stdio.h>

static EGLDisplay display;
static EGLSync ready;
static char frame[16];

static void *produce(void *unused)
{
    PFNEGLSIGNALSYNCKHRPROC signal_sync =
        (PFNEGLSIGNALSYNCKHRPROC)eglGetProcAddress("eglSignalSyncKHR");
    snprintf(frame, sizeof frame, "frame 1");
    signal_sync(display, ready, EGL_SIGNALED);
    return unused;
}

static int fail(const char *step)
{
    fprintf(stderr, "failed to %s: EGL error %#x\n", step, (unsigned)eglGetError());
    return 1;
}

int main(void)
{
    /* Mesa has a display that needs no window system. Other drivers get their default one. */
    display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, EGL_DEFAULT_DISPLAY, NULL);
    if (display == EGL_NO_DISPLAY)
        display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    if (!eglInitialize(display, NULL, NULL))
        return fail("initialize EGL");
    const char *version = eglQueryString(EGL_NO_DISPLAY, EGL_VERSION);
    printf("libEGL: %s\n", version ? version : "older than 1.5");

    ready = eglCreateSync(display, EGL_SYNC_REUSABLE_KHR, NULL);
    if (ready == EGL_NO_SYNC)
        return fail("create a reusable sync");

    pthread_t producer;
    if (pthread_create(&producer, NULL, produce, NULL) != 0)
        return fail("start a thread");
    const EGLTime five_seconds = 5000000000;
    if (eglClientWaitSync(display, ready, 0, five_seconds) != EGL_CONDITION_SATISFIED)
        return fail("wait for the frame");
    printf("received %s\n", frame);

    pthread_join(producer, NULL);
    eglDestroySync(display, ready);
    eglTerminate(display);
    return 0;
}
