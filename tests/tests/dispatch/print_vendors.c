/* Prints whether the process is privileged and runs on Baton, and which vendors it gets. */
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <stdio.h>
#include <sys/auxv.h>

#define PLATFORM_FAKE 0x7FA0

static void print_vendor(EGLenum platform)
{
    EGLDisplay display = eglGetPlatformDisplay(platform, NULL, NULL);
    if (eglInitialize(display, NULL, NULL))
        printf(" %s", eglQueryString(display, EGL_VENDOR));
}

int main(void)
{
    printf("secure=%lu baton=%d", getauxval(AT_SECURE),
           eglGetProcAddress("eglDupSyncFDBATON") != NULL);
    print_vendor(PLATFORM_FAKE);
    print_vendor(EGL_PLATFORM_SURFACELESS_MESA);
    printf("\n");
    return 0;
}
