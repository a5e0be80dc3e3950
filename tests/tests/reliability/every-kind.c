/* Uses each kind of sync in each way, and then cleans up: a program for Valgrind to watch.
 * Given the path of finalizer.c's library, it does so again in each kind of destructor. */
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <EGL/eglext_baton.h>
#include <GLES3/gl3.h>
#include <X11/Xlib.h>
#include <X11/extensions/sync.h>
#include <dlfcn.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

#define MUST(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(2)))
#define CALL(type, name) ((PFNEGL##type##PROC)eglGetProcAddress("egl" name))
#define LIST(...) ((const EGLAttrib[]){__VA_ARGS__, EGL_NONE})

static Display *x11;
static EGLDisplay display;
static EGLSurface surface;

static void *wait_alone(void *sync)
{
    MUST(eglClientWaitSync(display, sync, 0, 600000000000) == EGL_CONDITION_SATISFIED);
    return NULL;
}

static void *wait_among_others(void *sync)
{
    const EGLSync syncs[] = {eglCreateSync(display, EGL_SYNC_CLIENT_EXT, NULL), sync};
    EGLint index = 0;
    CALL(CLIENTWAITSYNCSBATON, "ClientWaitSyncsBATON")(display, 2, syncs, 0, EGL_FOREVER, &index);
    MUST(index == 1 && eglDestroySync(display, syncs[0]));
    return NULL;
}

static GLsync import(GLenum type, GLintptr object)
{
    GLsync sync = ((GLsync(*)(GLenum, GLintptr, GLbitfield))eglGetProcAddress("glImportSyncEXT"))(
        type, object, 0);
    MUST(sync);
    return sync;
}

static void finish_in_gl(GLsync sync)
{
    MUST(glClientWaitSync(sync, GL_SYNC_FLUSH_COMMANDS_BIT, GL_TIMEOUT_IGNORED) != GL_WAIT_FAILED);
    glDeleteSync(sync);
}

/* A sync with two waiting threads, a descriptor and a twin in GL. */
struct watched {
    EGLSync sync;
    pthread_t threads[2];
    struct pollfd readable;
    GLsync twin;
};

static struct watched watch(EGLenum type, const EGLAttrib *attributes)
{
    struct watched it = {.sync = eglCreateSync(display, type, attributes)};
    it.readable.events = POLLIN;
    MUST(it.sync);
    it.readable.fd = CALL(DUPSYNCFDBATON, "DupSyncFDBATON")(display, it.sync);
    it.twin = import(0x0BA71001, (GLintptr)it.sync);
    pthread_create(&it.threads[0], NULL, wait_alone, it.sync);
    pthread_create(&it.threads[1], NULL, wait_among_others, it.sync);
    MUST(eglClientWaitSync(display, it.sync, EGL_SYNC_FLUSH_COMMANDS_BIT, 20000000));
    return it;
}

static void finish(struct watched it)
{
    pthread_join(it.threads[0], NULL);
    pthread_join(it.threads[1], NULL);
    MUST(poll(&it.readable, 1, -1) == 1 && close(it.readable.fd) == 0);
    MUST(eglDestroySync(display, it.sync));
    MUST(eglClientWaitSync(display, it.sync, 0, 0) == EGL_FALSE);
    finish_in_gl(it.twin);
}

static void signal_sync(EGLSync sync)
{
    MUST(CALL(SIGNALSYNCKHR, "SignalSyncKHR")(display, sync, EGL_SIGNALED));
}

static void use_own_kinds(void)
{
    struct watched it = watch(EGL_SYNC_REUSABLE_KHR, NULL);
    int page = CALL(EXPORTSYNCBATON, "ExportSyncBATON")(display, it.sync);
    struct watched shared = watch(EGL_SYNC_REUSABLE_KHR, LIST(EGL_SYNC_SHARED_FD_BATON, page));
    close(page);
    signal_sync(it.sync);
    finish(it);
    finish(shared);

    it = watch(EGL_SYNC_CLIENT_EXT, NULL);
    MUST(CALL(CLIENTSIGNALSYNCEXT, "ClientSignalSyncEXT")(display, it.sync, NULL));
    finish(it);

    int ends[2];
    MUST(pipe(ends) == 0);
    it = watch(EGL_SYNC_KERNEL_BATON, LIST(EGL_SYNC_READABLE_FD_BATON, ends[0]));
    MUST(close(ends[0]) == 0 && close(ends[1]) == 0);
    finish(it);

    page = CALL(CREATEKEYEDMUTEXBATON, "CreateKeyedMutexBATON")();
    EGLKeyedMutexBATON mutex = CALL(OPENKEYEDMUTEXBATON, "OpenKeyedMutexBATON")(page);
    close(page);
    PFNEGLACQUIREKEYEDMUTEXBATONPROC take = CALL(ACQUIREKEYEDMUTEXBATON, "AcquireKeyedMutexBATON");
    MUST(take(mutex, 1, 1) == EGL_TIMEOUT_EXPIRED && take(mutex, 0, 0) == EGL_CONDITION_SATISFIED);
    MUST(CALL(RELEASEKEYEDMUTEXBATON, "ReleaseKeyedMutexBATON")(mutex, 1));
    MUST(CALL(CLOSEKEYEDMUTEXBATON, "CloseKeyedMutexBATON")(mutex));
}

static void use_fences(void)
{
    finish(watch(EGL_SYNC_FENCE, NULL));
    finish_in_gl(glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0));
    EGLSync left = eglCreateSync(display, EGL_SYNC_FENCE, LIST(EGL_SYNC_STATUS, EGL_SIGNALED));
    MUST(CALL(UNSIGNALSYNCEXT, "UnsignalSyncEXT")(display, left, NULL));
    MUST(eglWaitSync(display, left, 0));

    struct watched frame =
        watch(EGL_SYNC_FRAME_BATON, LIST(EGL_SYNC_SURFACE_BATON, (EGLAttrib)surface));
    MUST(eglSwapBuffers(display, surface));
    finish(frame);

    XSyncFence fence = XSyncCreateFence(x11, DefaultRootWindow(x11), False);
    GLsync in_gl = import(0x90E1, (GLintptr)fence);
    MUST(glClientWaitSync(in_gl, 0, 20000000) == GL_TIMEOUT_EXPIRED);
    XSyncTriggerFence(x11, fence);
    XFlush(x11);
    finish_in_gl(in_gl);
}

static void use_opencl(void)
{
    cl_platform_id platform = NULL;
    MUST(clGetPlatformIDs(1, &platform, NULL) == CL_SUCCESS);
    const cl_context_properties on[] = {CL_CONTEXT_PLATFORM, (cl_context_properties)platform, 0};
    cl_context context = clCreateContextFromType(on, CL_DEVICE_TYPE_ALL, NULL, NULL, NULL);
    cl_event event = clCreateUserEvent(context, NULL);
    struct watched it = watch(EGL_SYNC_CL_EVENT, LIST(EGL_CL_EVENT_HANDLE, (EGLAttrib)event));
    clSetUserEventStatus(event, CL_COMPLETE);
    finish(it);
    clReleaseEvent(event);
    clReleaseContext(context);
}

static void reach(VkDevice device, EGLVulkanPointBATON point)
{
    VkSemaphoreSignalInfo info = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO};
    info.semaphore = (VkSemaphore)point.semaphore;
    info.value = point.value;
    MUST(vkSignalSemaphore(device, &info) == VK_SUCCESS);
}

/* One sync gives a point to signal, and a second is made from the point at which the first is. */
static void use_vulkan(void)
{
    VkApplicationInfo version = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO};
    VkInstanceCreateInfo start = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    VkPhysicalDeviceVulkan12Features wanted = {0};
    VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO};
    VkDeviceCreateInfo opening = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .pNext = &wanted};
    version.apiVersion = VK_API_VERSION_1_2;
    start.pApplicationInfo = &version;
    wanted.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES;
    wanted.timelineSemaphore = VK_TRUE;
    queue.queueCount = 1;
    queue.pQueuePriorities = &(float){1};
    opening.queueCreateInfoCount = 1;
    opening.pQueueCreateInfos = &queue;
    VkInstance instance = NULL;
    VkPhysicalDevice physical = NULL;
    VkDevice device = NULL;
    MUST(vkCreateInstance(&start, NULL, &instance) == VK_SUCCESS);
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical);
    MUST(vkCreateDevice(physical, &opening, NULL, &device) == VK_SUCCESS);
    MUST(CALL(ATTACHVULKANDEVICEBATON, "AttachVulkanDeviceBATON")(
        display, device, (void (*)(void))vkGetDeviceProcAddr));

    PFNEGLGETSYNCVULKANPOINTBATONPROC get =
        CALL(GETSYNCVULKANPOINTBATON, "GetSyncVulkanPointBATON");
    struct watched first = watch(EGL_SYNC_REUSABLE_KHR, NULL);
    EGLVulkanPointBATON cause = {0}, effect = {0};
    MUST(get(display, first.sync, device, EGL_VULKAN_SIGNAL_BATON, &cause));
    MUST(get(display, first.sync, device, EGL_VULKAN_WAIT_BATON, &effect));
    struct watched second =
        watch(EGL_SYNC_VULKAN_BATON, LIST(EGL_VULKAN_DEVICE_BATON, (EGLAttrib)device,
                                          EGL_VULKAN_POINT_BATON, (EGLAttrib)&effect));
    reach(device, cause);
    finish(second);
    finish(first);
    MUST(CALL(DETACHVULKANDEVICEBATON, "DetachVulkanDeviceBATON")(display, device));
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}

static void use_every_kind(void)
{
    use_own_kinds();
    use_fences();
    use_opencl();
    use_vulkan();
}

static int is_ending_late, finished_late;

static void use_late(void)
{
    if (is_ending_late) {
        use_every_kind();
        finished_late++;
    }
}

static void use_last(void)
{
    use_late();
    _exit(finished_late);
}

__attribute__((destructor)) static void finalize(void)
{
    use_late();
}

/* What C++ compilers call for a thread_local object. */
extern void *__dso_handle;
int __cxa_thread_atexit_impl(void (*destructor)(void), void *object, void *owner);

int main(int count, char **arguments)
{
    atexit(use_late);
    x11 = XOpenDisplay(NULL);
    MUST(x11 && XSyncInitialize(x11, &(int){0}, &(int){0}));
    Window window = XCreateSimpleWindow(x11, DefaultRootWindow(x11), 0, 0, 8, 8, 0, 0, 0);
    XMapWindow(x11, window);
    display = eglGetDisplay(x11);
    EGLConfig config = NULL;
    MUST(eglInitialize(display, NULL, NULL));
    const EGLint colour[] = {EGL_BUFFER_SIZE, 24, EGL_NONE};
    MUST(eglChooseConfig(display, colour, &config, 1, &(EGLint){0}));
    surface = eglCreateWindowSurface(display, config, window, NULL);
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    EGLContext context = eglCreateContext(display, config, NULL, version);
    MUST(eglMakeCurrent(display, surface, surface, context));

    use_every_kind();
    if (count > 1) {
        is_ending_late = 1;
        atexit(use_late);
        __cxa_thread_atexit_impl(use_late, NULL, &__dso_handle);
        *(void (**)(void))dlsym(dlopen(arguments[1], RTLD_NOW), "last_words") = use_last;
        return 0;
    }
    MUST(eglReleaseThread() && eglTerminate(display));
    XCloseDisplay(x11);
    return 0;
}
