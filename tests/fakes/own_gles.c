/* A GL library that does not use libGLdispatch. */
void glFlush(void)
{
}
