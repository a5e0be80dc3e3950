/* packages: glesv2 */
/* A context waits for a sync that its own thread signals afterwards. */
#include "gles-context.h"

int main(void)
{
    EGLDisplay display = open_display();
    use_new_context(display);
    PFNEGLSIGNALSYNCKHRPROC set = (PFNEGLSIGNALSYNCKHRPROC)eglGetProcAddress("eglSignalSyncKHR");
    EGLSync ready = eglCreateSync(display, EGL_SYNC_REUSABLE_KHR, NULL);
    GLuint texture = 0, framebuffer = 0;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);

    /* The wait returns at once. It is the upload that comes after the signal. */
    check(eglWaitSync(display, ready, 0), "wait");
    const GLubyte frame[4] = {10, 20, 30, 40};
    set(display, ready, EGL_SIGNALED);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, frame);

    GLubyte pixel[4] = {0};
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
    check(pixel[0] == 10 && pixel[3] == 40, "upload after the signal");
    puts("uploaded after a signal");

    /* A signal counts even if it is taken back before the next command. */
    set(display, ready, EGL_UNSIGNALED);
    check(eglWaitSync(display, ready, 0), "wait again");
    set(display, ready, EGL_SIGNALED);
    set(display, ready, EGL_UNSIGNALED);
    glClearColor(0.2f, 0.4f, 0.6f, 0.8f);
    glClear(GL_COLOR_BUFFER_BIT);

    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
    check(pixel[0] == 51 && pixel[1] == 102 && pixel[2] == 153 && pixel[3] == 204, "clear");
    puts("cleared after a pulse");
    eglTerminate(display);
    return 0;
}
