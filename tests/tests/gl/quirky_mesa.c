/* A glvnd vendor that is Mesa with traits that none of the real drivers here has:
 * - its own functions for X fences and keyed mutexes, which answer with their arguments;
 * - no GL_KHR_debug in glGetStringi, as Mesa cannot be told to drop it;
 * - an exported glGetError, which it reaches through the dynamic linker as vendors' libraries do. */
#include <GLES3/gl3.h>
#include <dlfcn.h>
#include <glvnd/libeglabi.h>
#include <string.h>

static void *(*of_mesa)(const char *);

GLenum glGetError(void)
{
    return ((PFNGLGETERRORPROC)of_mesa("glGetError"))();
}

static const GLubyte *indexed_string(GLenum name, GLuint index)
{
    const GLubyte *text = ((PFNGLGETSTRINGIPROC)of_mesa("glGetStringi"))(name, index);
    return text && !strcmp((const char *)text, "GL_KHR_debug") ? (const GLubyte *)"GL_gone" : text;
}

static GLsync import(GLenum type, GLintptr fence, GLbitfield flags)
{
    return (GLsync)(type + fence + flags);
}

static GLboolean acquire(GLuint memory, GLuint64 key, GLuint timeout)
{
    return memory + key + timeout;
}

static GLboolean release(GLuint memory, GLuint64 key)
{
    return memory + key;
}

static void *look_up(const char *name)
{
    const struct { const char *name; void *function; } own[] = {
        {"glGetError", glGetError},
        {"glGetStringi", indexed_string},
        {"glImportSyncEXT", import},
        {"glAcquireKeyedMutexWin32EXT", acquire},
        {"glReleaseKeyedMutexWin32EXT", release},
        {"glDebugMessageCallback", NULL},
        {"glGetDebugMessageLog", NULL},
    };
    for (size_t i = 0; i < sizeof own / sizeof *own; i++)
        if (!strcmp(name, own[i].name))
            return own[i].function;
    return of_mesa(name);
}

EGLBoolean __egl_Main(uint32_t version, const __EGLapiExports *exports, __EGLvendorInfo *vendor,
                      __EGLapiImports *imports)
{
    __PFNEGLMAINPROC start = dlsym(dlopen("libEGL_mesa.so.0", RTLD_LAZY), "__egl_Main");
    if (!start || !start(version, exports, vendor, imports))
        return EGL_FALSE;
    of_mesa = imports->getProcAddress;
    imports->getProcAddress = look_up;
    return EGL_TRUE;
}
