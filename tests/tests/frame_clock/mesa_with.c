/* A glvnd vendor that is Mesa, but of the frame clock's two extensions lists only OWN. Its functions for
 * both answer 7 to everything. */
#include <stdio.h>
#include <string.h>

#include "../../fakes/over_mesa.h"

static const char *query_string(EGLDisplay display, EGLint name)
{
    static char list[8192];
    const char *text = ((PFNEGLQUERYSTRINGPROC)of_mesa("eglQueryString"))(display, name);
    if (!text || !display || name != EGL_EXTENSIONS)
        return text;
    snprintf(list, sizeof list, "%s ", text);
    for (char *found; (found = strstr(list, "_sync_control"));)
        found[1] = 'x';
    /* A rasterizer's own rate is not used. */
    char *tells_its_name = strstr(list, "EGL_MESA_query_driver");
    if (tells_its_name && strstr(OWN, "_rate"))
        tells_its_name[1] = 'x';
    return strcat(list, OWN);
}

static EGLBoolean values(EGLDisplay display, EGLSurface surface, uint64_t *ust, uint64_t *msc, uint64_t *sbc)
{
    *ust = *msc = *sbc = 7;
    return display && surface;
}

static EGLBoolean rate(EGLDisplay display, EGLSurface surface, EGLint *numerator, EGLint *denominator)
{
    *numerator = *denominator = 7;
    return display && surface;
}

static void *look_up(const char *name)
{
    if (!strcmp(name, "eglQueryString"))
        return query_string;
    if (!strcmp(name, "eglGetSyncValuesCHROMIUM"))
        return values;
    return strcmp(name, "eglGetMscRateANGLE") ? of_mesa(name) : rate;
}
