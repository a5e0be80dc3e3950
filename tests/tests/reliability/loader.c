/* A libvulkan.so.1 that stands before the real loader, and makes chosen calls fail. */
#include <dlfcn.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

/* The test sets this before Baton's first call. `Plan` in vulkan.rs describes it. */
struct {
    int first_failure, last_failure, error, version, is_patient, signals_linger;
    int instance_has_properties2, device_has_timelines;
    const char *missing;
    const char *_Atomic failed;
} plan;

static int fails(const char *name)
{
    static atomic_int calls;
    int number = ++calls;
    if (number == plan.first_failure)
        plan.failed = name;
    return plan.first_failure <= number && number <= plan.last_failure;
}

/* Sets `note` if the extension is among those enabled. */
static void note_extension(int *note, const char *name, const char *const *enabled, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        *note |= strcmp(name, enabled[i]) == 0;
}

#define NOTING(note, name, info)                                     \
    (note_extension(&plan.note, name, info->ppEnabledExtensionNames, \
                    info->enabledExtensionCount),                    \
     info)

#define FALLIBLE(name, parameters, arguments) \
    static PFN_vk##name real##name;           \
    static VkResult name parameters           \
    {                                         \
        return fails("vk" #name) ? plan.error : real##name arguments; \
    }

FALLIBLE(CreateInstance,
         (const VkInstanceCreateInfo *info, const VkAllocationCallbacks *memory, VkInstance *made),
         (NOTING(instance_has_properties2, "VK_KHR_get_physical_device_properties2", info), memory,
          made))
FALLIBLE(EnumeratePhysicalDevices, (VkInstance instance, uint32_t *count, VkPhysicalDevice *list),
         (instance, count, list))
FALLIBLE(EnumerateDeviceExtensionProperties,
         (VkPhysicalDevice device, const char *layer, uint32_t *count, VkExtensionProperties *list),
         (device, layer, count, list))
FALLIBLE(CreateDevice,
         (VkPhysicalDevice device, const VkDeviceCreateInfo *info,
          const VkAllocationCallbacks *memory, VkDevice *made),
         (device, NOTING(device_has_timelines, "VK_KHR_timeline_semaphore", info), memory, made))
FALLIBLE(CreateSemaphore,
         (VkDevice device, const VkSemaphoreCreateInfo *info, const VkAllocationCallbacks *memory,
          VkSemaphore *made),
         (device, info, memory, made))
FALLIBLE(WaitSemaphores, (VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t time),
         (device, info, plan.is_patient && time >= 1000000000 ? UINT64_MAX : time))

static PFN_vkSignalSemaphore realSignalSemaphore;
static VkResult SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *info)
{
    VkResult result = fails("vkSignalSemaphore") ? plan.error : realSignalSemaphore(device, info);
    if (plan.signals_linger)
        usleep(60000);
    return result;
}

static PFN_vkGetPhysicalDeviceProperties realGetPhysicalDeviceProperties;
static void GetPhysicalDeviceProperties(VkPhysicalDevice device, VkPhysicalDeviceProperties *told)
{
    realGetPhysicalDeviceProperties(device, told);
    if (plan.version)
        told->apiVersion = plan.version;
}

static PFN_vkVoidFunction wrap(const char *name, PFN_vkVoidFunction real);

static PFN_vkGetDeviceProcAddr realGetDeviceProcAddr;
static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name)
{
    return wrap(name, realGetDeviceProcAddr(device, name));
}

#define WRAP(own)                                                         \
    if (strcmp(name, "vk" #own) == 0 || strcmp(name, "vk" #own "KHR") == 0) { \
        real##own = (PFN_vk##own)real;                                    \
        return (PFN_vkVoidFunction)own;                                   \
    }

static PFN_vkVoidFunction wrap(const char *name, PFN_vkVoidFunction real)
{
    if (!real || (plan.missing && strcmp(name, plan.missing) == 0))
        return NULL;
    WRAP(CreateInstance)
    WRAP(EnumeratePhysicalDevices)
    WRAP(EnumerateDeviceExtensionProperties)
    WRAP(GetPhysicalDeviceProperties)
    WRAP(CreateDevice)
    WRAP(GetDeviceProcAddr)
    WRAP(CreateSemaphore)
    WRAP(SignalSemaphore)
    WRAP(WaitSemaphores)
    return real;
}

PFN_vkVoidFunction vkGetInstanceProcAddr(VkInstance instance, const char *name)
{
    static PFN_vkGetInstanceProcAddr real;
    /* The name without a version, since the one with it is now this library's. */
    if (!real)
        real = (PFN_vkGetInstanceProcAddr)dlsym(dlopen("libvulkan.so", RTLD_NOW), __func__);
    return wrap(name, real(instance, name));
}
