/* Baton's OpenGL and OpenGL ES extensions. SPDX-License-Identifier: MIT
 *
 * Get the functions from eglGetProcAddress. The tokens are not registered
 * with Khronos: they lie outside every range that Khronos allocates.
 */
#ifndef GLEXT_BATON_H
#define GLEXT_BATON_H 1

#ifdef __cplusplus
extern "C" {
#endif

/* glImportSyncEXT(GL_SYNC_EGL_BATON, (GLintptr)egl_sync, 0) follows an EGLSync. */
#define GL_BATON_egl_sync 1
#define GL_SYNC_EGL_BATON 0x0BA71001          /* external_sync_type, and GL_OBJECT_TYPE */
#define GL_SYNC_EGL_SIGNALED_BATON 0x0BA71002 /* GL_SYNC_CONDITION */

/* Gives a memory object the keyed mutex that GL_EXT_win32_keyed_mutex acts on. */
#define GL_BATON_keyed_mutex 1
/* glAttachKeyedMutexBATON: the caller keeps the descriptor. */
typedef void (*PFNGLATTACHKEYEDMUTEXBATONPROC)(unsigned int memory, int fd);

#ifdef __cplusplus
}
#endif

#endif
