/* packages: glesv2 OpenCL */
/* GL and EGL wait for an OpenCL command, here a read of a buffer. */
#define CL_TARGET_OPENCL_VERSION 120
#include "gles-context.h"
#include <CL/cl.h>

int main(void)
{
    EGLDisplay display = open_display();
    use_new_context(display);
    GLsync (*sync_from_event)(cl_context, cl_event, GLbitfield) =
        (GLsync (*)(cl_context, cl_event, GLbitfield))eglGetProcAddress("glCreateSyncFromCLeventARB");

    cl_platform_id platform = NULL;
    cl_device_id device = NULL;
    clGetPlatformIDs(1, &platform, NULL);
    check(clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 1, &device, NULL) == CL_SUCCESS,
          "find an OpenCL device");
    cl_context context = clCreateContext(NULL, 1, &device, NULL, NULL, NULL);
    cl_command_queue queue = clCreateCommandQueue(context, device, 0, NULL);
    char source[16] = "from OpenCL", result[sizeof source] = "";
    cl_mem buffer = clCreateBuffer(context, CL_MEM_COPY_HOST_PTR, sizeof source, source, NULL);

    /* `start` holds the command back, so that the syncs can be seen unsignaled. */
    cl_event start = clCreateUserEvent(context, NULL), done = NULL;
    clEnqueueReadBuffer(queue, buffer, CL_FALSE, 0, sizeof result, result, 1, &start, &done);
    clFlush(queue);

    const EGLAttrib event[] = {EGL_CL_EVENT_HANDLE, (EGLAttrib)done, EGL_NONE};
    EGLSync in_egl = eglCreateSync(display, EGL_SYNC_CL_EVENT, event);
    GLsync in_gl = sync_from_event(context, done, 0);
    check(in_egl && in_gl, "make syncs from the event");
    clReleaseEvent(done); /* Each sync has a reference of its own. */

    if (glClientWaitSync(in_gl, 0, 1000000) == GL_TIMEOUT_EXPIRED)
        puts("before OpenCL ran: timeout");
    clSetUserEventStatus(start, CL_COMPLETE);
    glWaitSync(in_gl, 0, GL_TIMEOUT_IGNORED);
    printf("GL read: %s\n", read_back(result, sizeof result));
    if (eglClientWaitSync(display, in_egl, 0, EGL_FOREVER) == EGL_CONDITION_SATISFIED)
        puts("EGL: signaled");

    glDeleteSync(in_gl);
    eglTerminate(display);
    clReleaseEvent(start);
    clReleaseMemObject(buffer);
    clReleaseCommandQueue(queue);
    clReleaseContext(context);
    return 0;
}
