/* A libEGL that makes up a function for every name, as some drivers do. */
static void *nothing(void)
{
    return 0;
}

void *eglGetProcAddress(const char *name)
{
    return name ? nothing : 0;
}
