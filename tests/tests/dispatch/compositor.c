/* Fills the list for its display as wlroots does, whose check was `<` until version 0.19 and is `<=` since. */
#include <EGL/egl.h>
#include <assert.h>
#include <stdio.h>
#include <string.h>

int main(void)
{
    int is_listed = !!strstr(eglQueryString(EGL_NO_DISPLAY, EGL_EXTENSIONS), "EGL_KHR_display_reference");
    size_t display_attribs_len = is_listed ? 3 : 1;
#ifdef MENDED
    assert(display_attribs_len <= sizeof(char[3]));
#else
    assert(display_attribs_len < sizeof(char[3]));
#endif
    puts(is_listed ? "listed" : "not listed");
}
