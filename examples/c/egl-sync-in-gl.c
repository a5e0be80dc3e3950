/* packages: glesv2 */
/* A thread with no GL context fills a frame, and GL waits for it through a GLsync. */
#include "gles-context.h"
#include <GL/glext_baton.h>
#include <pthread.h>

static EGLDisplay display;
static EGLSync decoded;
static PFNEGLSIGNALSYNCKHRPROC set_status;
static char frame[16];

static void *decode(void *unused)
{
    snprintf(frame, sizeof frame, "frame 1");
    set_status(display, decoded, EGL_SIGNALED);
    return unused;
}

static const char *status_of(GLsync sync)
{
    GLint status = 0;
    glGetSynciv(sync, GL_SYNC_STATUS, 1, NULL, &status);
    return status == GL_SIGNALED ? "signaled" : "unsignaled";
}

int main(void)
{
    display = open_display();
    use_new_context(display);
    set_status = (PFNEGLSIGNALSYNCKHRPROC)eglGetProcAddress("eglSignalSyncKHR");
    GLsync (*import_sync)(GLenum, GLintptr, GLbitfield) =
        (GLsync (*)(GLenum, GLintptr, GLbitfield))eglGetProcAddress("glImportSyncEXT");

    decoded = eglCreateSync(display, EGL_SYNC_REUSABLE_KHR, NULL);
    GLsync sync = import_sync(GL_SYNC_EGL_BATON, (GLintptr)decoded, 0);
    check(sync != NULL, "import the EGL sync");
    printf("before the signal: %s\n", status_of(sync));

    pthread_t decoder;
    check(pthread_create(&decoder, NULL, decode, NULL) == 0, "start a thread");
    GLenum waited = glClientWaitSync(sync, 0, 10000000000);
    check(waited == GL_CONDITION_SATISFIED || waited == GL_ALREADY_SIGNALED, "get the frame");
    printf("GL read: %s\n", read_back(frame, sizeof frame));
    pthread_join(decoder, NULL);

    /* The same GLsync serves for the next frame. */
    set_status(display, decoded, EGL_UNSIGNALED);
    printf("after the unsignal: %s\n", status_of(sync));

    glDeleteSync(sync);
    eglTerminate(display);
    return 0;
}
