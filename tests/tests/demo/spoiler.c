/* A libEGL.so.1 that passes everything on to BATON_LIBRARY, but spoils one texel of the sixth
 * upload, and the colours of the third conversion from YUV, as a faulty driver might. The player
 * gets every function from eglGetProcAddress. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

typedef void *(*GetProcAddress)(const char *);
typedef void (*TexSubImage2D)(unsigned, int, int, int, int, int, unsigned, unsigned, const void *);
typedef void (*Uniform3fv)(int, int, const float *);

static void *look_up(const char *name)
{
    void *baton = dlopen(BATON_LIBRARY, RTLD_NOW);
    return ((GetProcAddress)dlsym(baton, "eglGetProcAddress"))(name);
}

static void spoiling_upload(unsigned target, int level, int x, int y, int width, int height,
                            unsigned format, unsigned type, const void *pixels)
{
    static const unsigned char wrong[4] = {1, 2, 3, 4};
    static int uploads;
    TexSubImage2D upload = (TexSubImage2D)look_up("glTexSubImage2D");

    upload(target, level, x, y, width, height, format, type, pixels);
    if (++uploads == 6)
        upload(target, level, width - 1, height - 1, 1, 1, format, type, wrong);
}

static void spoiling_black(int location, int count, const float *black)
{
    static int conversions;
    const float wrong[3] = {black[0] - 5.0f / 255, black[1], black[2]};

    ((Uniform3fv)look_up("glUniform3fv"))(location, count, ++conversions == 3 ? wrong : black);
}

void *eglGetProcAddress(const char *name)
{
    if (strcmp(name, "glUniform3fv") == 0)
        return (void *)spoiling_black;
    return strcmp(name, "glTexSubImage2D") == 0 ? (void *)spoiling_upload : look_up(name);
}
