/* Makes the calls that Chromium's GPU process starts with, and then waits for the driver. Prints how
 * many threads there are after each. */
#include <EGL/egl.h>
#include <GLES3/gl3.h>
#include <stdio.h>
#include <sys/stat.h>

static void print_threads(void)
{
    struct stat tasks;
    if (stat("/proc/self/task", &tasks) == 0)
        printf("%d ", (int)tasks.st_nlink - 2);
}

int main(void)
{
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    EGLDisplay display = eglGetPlatformDisplay(0x31DD /* surfaceless */, NULL, NULL);
    eglInitialize(display, NULL, NULL);
    eglMakeCurrent(display, NULL, NULL, eglCreateContext(display, NULL, NULL, version));
    eglCreateSync(display, EGL_SYNC_FENCE, NULL);
    glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    glFlush();
    print_threads();
    glFinish();
    print_threads();
    return 0;
}
