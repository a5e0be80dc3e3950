/* Stands in for a board vendor's libEGL, which cannot be had without the board.
 *
 * It is EGL 1.4 with only the KHR and EXT forms, it has libEGL's own SONAME, and it calls its own
 * exported functions through the dynamic linker. SwiftShader, at the path REAL, does the work.
 * With OLDEST defined it also lacks platforms and fences. */
#define EGL_EGLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <dlfcn.h>
#include <string.h>

static void *real(const char *name)
{
    return dlsym(dlopen(REAL, RTLD_NOW), name);
}

#define PASS(result, name, parameters, arguments) \
    result name parameters { return ((result(*) parameters)real(#name))arguments; }

PASS(EGLDisplay, eglGetDisplay, (EGLNativeDisplayType n), (n))
PASS(EGLBoolean, eglInitialize, (EGLDisplay d, EGLint *major, EGLint *minor), (d, major, minor))
PASS(EGLBoolean, eglTerminate, (EGLDisplay d), (d))
PASS(EGLint, eglGetError, (void), ())
PASS(EGLBoolean, eglBindAPI, (EGLenum api), (api))
PASS(EGLBoolean, eglChooseConfig,
     (EGLDisplay d, const EGLint *a, EGLConfig *c, EGLint size, EGLint *n), (d, a, c, size, n))
PASS(EGLContext, eglCreateContext, (EGLDisplay d, EGLConfig c, EGLContext s, const EGLint *a),
     (d, c, s, a))
PASS(EGLSurface, eglCreatePbufferSurface, (EGLDisplay d, EGLConfig c, const EGLint *a), (d, c, a))
PASS(EGLBoolean, eglMakeCurrent, (EGLDisplay d, EGLSurface w, EGLSurface r, EGLContext c),
     (d, w, r, c))
PASS(EGLImageKHR, eglCreateImageKHR,
     (EGLDisplay d, EGLContext c, EGLenum t, EGLClientBuffer b, const EGLint *a), (d, c, t, b, a))
PASS(EGLBoolean, eglDestroyImageKHR, (EGLDisplay d, EGLImageKHR i), (d, i))

/* Its one window has the number 7. */
EGLSurface eglCreateWindowSurface(EGLDisplay d, EGLConfig c, EGLNativeWindowType w, const EGLint *a)
{
    const EGLint size[] = {EGL_WIDTH, 4, EGL_HEIGHT, 4, EGL_NONE};
    (void)a;
    return w == (EGLNativeWindowType)7 ? eglCreatePbufferSurface(d, c, size) : EGL_NO_SURFACE;
}

#ifdef OLDEST
#define CLIENT_EXTENSIONS NULL
#define EXTENSIONS "EGL_KHR_image_base EGL_KHR_gl_texture_2D_image"
#else
#define CLIENT_EXTENSIONS "EGL_EXT_client_extensions EGL_EXT_platform_base EGL_EXT_platform_x11"
#define EXTENSIONS "EGL_KHR_image_base EGL_KHR_gl_texture_2D_image EGL_KHR_fence_sync"
PASS(EGLSyncKHR, eglCreateSyncKHR, (EGLDisplay d, EGLenum t, const EGLint *a), (d, t, a))
PASS(EGLBoolean, eglDestroySyncKHR, (EGLDisplay d, EGLSyncKHR s), (d, s))

static EGLBoolean is_signaled(EGLDisplay d, EGLSyncKHR s)
{
    EGLint status = 0;
    return eglGetSyncAttribKHR(d, s, EGL_SYNC_STATUS_KHR, &status) && status == EGL_SIGNALED_KHR;
}

PASS(EGLBoolean, eglGetSyncAttribKHR, (EGLDisplay d, EGLSyncKHR s, EGLint a, EGLint *v),
     (d, s, a, v))

EGLint eglClientWaitSyncKHR(EGLDisplay d, EGLSyncKHR s, EGLint flags, EGLTimeKHR timeout)
{
    (void)flags, (void)timeout; /* SwiftShader finishes the fence when asked for its status. */
    return is_signaled(d, s) ? EGL_CONDITION_SATISFIED_KHR : EGL_FALSE;
}

EGLDisplay eglGetPlatformDisplayEXT(EGLenum platform, void *native, const EGLint *a)
{
    (void)a;
    return platform == EGL_PLATFORM_X11_EXT ? eglGetDisplay(native) : EGL_NO_DISPLAY;
}

EGLSurface eglCreatePlatformWindowSurfaceEXT(EGLDisplay d, EGLConfig c, void *w, const EGLint *a)
{
    return eglCreateWindowSurface(d, c, *(EGLNativeWindowType *)w, a);
}
#endif

const char *eglQueryString(EGLDisplay d, EGLint name)
{
    if (name == EGL_EXTENSIONS)
        return d == EGL_NO_DISPLAY ? CLIENT_EXTENSIONS : EXTENSIONS;
    return d == EGL_NO_DISPLAY ? NULL : ((PFNEGLQUERYSTRINGPROC)real("eglQueryString"))(d, name);
}

/* As before EGL 1.5, it knows no core function of GL: those are in the libGLESv2 beside it. */
__eglMustCastToProperFunctionPointerType eglGetProcAddress(const char *name)
{
    if (strcmp(name, "eglCreateImageKHR") == 0)
        return (__eglMustCastToProperFunctionPointerType)eglCreateImageKHR;
    return NULL;
}
