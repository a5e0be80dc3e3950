/* packages: vulkan */
/* A Vulkan queue between two EGL syncs: it waits for `ready`, and then signals `done`. */
#include <EGL/eglext_baton.h>
#include <stdio.h>
#include <stdlib.h>
#include <vulkan/vulkan.h>

static void require(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "cannot %s\n", what);
        exit(EXIT_FAILURE);
    }
}

/* Any device will do, if timeline semaphores are enabled on it. */
static VkDevice open_device(VkInstance instance)
{
    uint32_t count = 1;
    VkPhysicalDevice physical = VK_NULL_HANDLE;
    vkEnumeratePhysicalDevices(instance, &count, &physical);
    require(physical != VK_NULL_HANDLE, "find a Vulkan device");
    const VkPhysicalDeviceVulkan12Features features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
        .timelineSemaphore = VK_TRUE,
    };
    const VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = &features,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &(VkDeviceQueueCreateInfo){
            .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
            .queueCount = 1,
            .pQueuePriorities = &(float){1},
        },
    };
    VkDevice device;
    require(vkCreateDevice(physical, &info, NULL, &device) == VK_SUCCESS, "open the device");
    return device;
}

/* A real program would put its command buffers in this batch. */
static void submit(VkQueue queue, EGLVulkanPointBATON after, EGLVulkanPointBATON then)
{
    const VkSubmitInfo batch = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .pNext = &(VkTimelineSemaphoreSubmitInfo){
            .sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
            .waitSemaphoreValueCount = 1,
            .pWaitSemaphoreValues = &after.value,
            .signalSemaphoreValueCount = 1,
            .pSignalSemaphoreValues = &then.value,
        },
        .waitSemaphoreCount = 1,
        .pWaitSemaphores = &(VkSemaphore){(VkSemaphore)after.semaphore},
        .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
        .signalSemaphoreCount = 1,
        .pSignalSemaphores = &(VkSemaphore){(VkSemaphore)then.semaphore},
    };
    require(vkQueueSubmit(queue, 1, &batch, VK_NULL_HANDLE) == VK_SUCCESS, "submit");
}

#define LOOK_UP(type, name) ((type)eglGetProcAddress(name))

int main(void)
{
    EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    require(eglInitialize(display, NULL, NULL), "open an EGL display");
    PFNEGLATTACHVULKANDEVICEBATONPROC attach =
        LOOK_UP(PFNEGLATTACHVULKANDEVICEBATONPROC, "eglAttachVulkanDeviceBATON");
    PFNEGLDETACHVULKANDEVICEBATONPROC detach =
        LOOK_UP(PFNEGLDETACHVULKANDEVICEBATONPROC, "eglDetachVulkanDeviceBATON");
    PFNEGLGETSYNCVULKANPOINTBATONPROC get_point =
        LOOK_UP(PFNEGLGETSYNCVULKANPOINTBATONPROC, "eglGetSyncVulkanPointBATON");
    PFNEGLSIGNALSYNCKHRPROC set_status = LOOK_UP(PFNEGLSIGNALSYNCKHRPROC, "eglSignalSyncKHR");
    require(attach && detach && get_point && set_status, "find EGL_BATON_vulkan_semaphore");

    const VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = &(VkApplicationInfo){
            .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
            .apiVersion = VK_API_VERSION_1_2,
        },
    };
    VkInstance instance;
    require(vkCreateInstance(&info, NULL, &instance) == VK_SUCCESS, "start Vulkan");
    VkDevice device = open_device(instance);
    VkQueue queue;
    vkGetDeviceQueue(device, 0, 0, &queue);
    require(attach(display, device, (void (*)(void))vkGetDeviceProcAddr), "attach the device");

    EGLSync ready = eglCreateSync(display, EGL_SYNC_REUSABLE_KHR, NULL);
    EGLSync done = eglCreateSync(display, EGL_SYNC_REUSABLE_KHR, NULL);
    for (int frame = 1; frame <= 3; frame++) {
        EGLVulkanPointBATON after, then;
        require(get_point(display, ready, device, EGL_VULKAN_WAIT_BATON, &after), "get a point");
        require(get_point(display, done, device, EGL_VULKAN_SIGNAL_BATON, &then), "get a point");
        submit(queue, after, then);
        require(eglClientWaitSync(display, done, 0, 1000000) == EGL_TIMEOUT_EXPIRED,
                "hold the queue back");

        set_status(display, ready, EGL_SIGNALED);
        require(eglClientWaitSync(display, done, 0, EGL_FOREVER) == EGL_CONDITION_SATISFIED,
                "wait for the queue");
        printf("frame %d: the queue ran after its signal\n", frame);
        set_status(display, ready, EGL_UNSIGNALED);
        set_status(display, done, EGL_UNSIGNALED);
    }

    /* Detaching destroys Baton's semaphores, so the queue must have finished with them. */
    vkQueueWaitIdle(queue);
    detach(display, device);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
    eglTerminate(display);
    return EXIT_SUCCESS;
}
