/* Baton's EGL extensions. SPDX-License-Identifier: MIT
 *
 * Check for an extension with eglQueryString, and get its functions from
 * eglGetProcAddress. The tokens are not registered with Khronos: they lie
 * outside every range that Khronos allocates.
 */
#ifndef EGLEXT_BATON_H
#define EGLEXT_BATON_H 1

#include <EGL/egl.h>
#include <EGL/eglext.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Wait for any or all of several syncs, with one timeout. */
#define EGL_BATON_wait_multiple 1
#define EGL_SYNC_WAIT_ALL_BIT_BATON 0x00010000
#define EGL_MAX_WAIT_SYNCS_BATON 1024
/* eglClientWaitSyncsBATON */
typedef EGLint (EGLAPIENTRYP PFNEGLCLIENTWAITSYNCSBATONPROC)(
    EGLDisplay dpy, EGLint count, const EGLSync *syncs, EGLint flags,
    EGLTime timeout, EGLint *index);

/* A descriptor for event loops that becomes readable at each signal. */
#define EGL_BATON_sync_fd 1
/* eglDupSyncFDBATON: returns -1 on failure. */
typedef EGLint (EGLAPIENTRYP PFNEGLDUPSYNCFDBATONPROC)(EGLDisplay dpy, EGLSync sync);

/* One reusable sync in several processes. Import it with eglCreateSync,
 * EGL_SYNC_REUSABLE_KHR and the attribute below. */
#define EGL_BATON_shared_sync 1
#define EGL_SYNC_SHARED_FD_BATON 0x0BA70001
/* eglExportSyncBATON: returns -1 on failure. */
typedef EGLint (EGLAPIENTRYP PFNEGLEXPORTSYNCBATONPROC)(EGLDisplay dpy, EGLSync sync);

/* A sync that signals when the window system wants a surface's next frame. */
#define EGL_BATON_frame_sync 1
#define EGL_SYNC_FRAME_BATON 0x0BA70010        /* type */
#define EGL_SYNC_FRAME_WANTED_BATON 0x0BA70011 /* condition */
#define EGL_SYNC_SURFACE_BATON 0x0BA70012      /* attribute: an EGLSurface */

/* Syncs as points on timeline semaphores of the application's VkDevice. */
#define EGL_BATON_vulkan_semaphore 1
#define EGL_SYNC_VULKAN_BATON 0x0BA70020         /* type */
#define EGL_SYNC_VULKAN_REACHED_BATON 0x0BA70021 /* condition */
#define EGL_VULKAN_DEVICE_BATON 0x0BA70022       /* attribute: a VkDevice */
#define EGL_VULKAN_POINT_BATON 0x0BA70023        /* attribute: const EGLVulkanPointBATON * */
#define EGL_VULKAN_WAIT_BATON 0x0BA70024         /* use: a queue waits for the point */
#define EGL_VULKAN_SIGNAL_BATON 0x0BA70025       /* use: a queue signals the point */
typedef struct {
    khronos_uint64_t semaphore; /* a timeline VkSemaphore */
    khronos_uint64_t value;
} EGLVulkanPointBATON;
/* eglAttachVulkanDeviceBATON: the last argument is vkGetDeviceProcAddr. */
typedef EGLBoolean (EGLAPIENTRYP PFNEGLATTACHVULKANDEVICEBATONPROC)(
    EGLDisplay dpy, void *device, void (*get_device_proc_addr)(void));
/* eglDetachVulkanDeviceBATON */
typedef EGLBoolean (EGLAPIENTRYP PFNEGLDETACHVULKANDEVICEBATONPROC)(EGLDisplay dpy, void *device);
/* eglGetSyncVulkanPointBATON */
typedef EGLBoolean (EGLAPIENTRYP PFNEGLGETSYNCVULKANPOINTBATONPROC)(
    EGLDisplay dpy, EGLSync sync, void *device, EGLenum use, EGLVulkanPointBATON *point);

/* The kernel's syncs: descriptors that become ready, and points on DRM timeline
 * syncobjs. The caller keeps every descriptor that it passes. */
#define EGL_BATON_kernel_sync 1
#define EGL_SYNC_KERNEL_BATON 0x0BA70030       /* type */
#define EGL_SYNC_KERNEL_READY_BATON 0x0BA70031 /* condition */
#define EGL_SYNC_READABLE_FD_BATON 0x0BA70032  /* attribute: a descriptor */
#define EGL_SYNC_WRITABLE_FD_BATON 0x0BA70033  /* attribute: a descriptor */
#define EGL_SYNC_DRM_POINT_BATON 0x0BA70034    /* attribute: const EGLDrmPointBATON * */
typedef struct {
    EGLint device;  /* the descriptor of a DRM device */
    EGLint syncobj; /* the descriptor of a timeline syncobj */
    khronos_uint64_t value;
} EGLDrmPointBATON;
/* eglSignalDrmPointBATON: the point is signaled when the sync is. */
typedef EGLBoolean (EGLAPIENTRYP PFNEGLSIGNALDRMPOINTBATONPROC)(
    EGLDisplay dpy, EGLSync sync, const EGLDrmPointBATON *point);

/* Keyed mutexes without a GL context. A client extension: it needs no display. */
#define EGL_BATON_keyed_mutex 1
typedef void *EGLKeyedMutexBATON;
#define EGL_NO_KEYED_MUTEX_BATON ((EGLKeyedMutexBATON)0)
#define EGL_KEYED_MUTEX_FOREVER_BATON 0xFFFFFFFFu
/* eglCreateKeyedMutexBATON: returns a descriptor, or -1 on failure. */
typedef EGLint (EGLAPIENTRYP PFNEGLCREATEKEYEDMUTEXBATONPROC)(void);
/* eglOpenKeyedMutexBATON: the caller keeps the descriptor. */
typedef EGLKeyedMutexBATON (EGLAPIENTRYP PFNEGLOPENKEYEDMUTEXBATONPROC)(EGLint fd);
/* eglCloseKeyedMutexBATON */
typedef EGLBoolean (EGLAPIENTRYP PFNEGLCLOSEKEYEDMUTEXBATONPROC)(EGLKeyedMutexBATON mutex);
/* eglAcquireKeyedMutexBATON: returns as eglClientWaitSync does. */
typedef EGLint (EGLAPIENTRYP PFNEGLACQUIREKEYEDMUTEXBATONPROC)(
    EGLKeyedMutexBATON mutex, khronos_uint64_t key, khronos_uint32_t milliseconds);
/* eglReleaseKeyedMutexBATON */
typedef EGLBoolean (EGLAPIENTRYP PFNEGLRELEASEKEYEDMUTEXBATONPROC)(
    EGLKeyedMutexBATON mutex, khronos_uint64_t key);

#ifdef __cplusplus
}
#endif

#endif
