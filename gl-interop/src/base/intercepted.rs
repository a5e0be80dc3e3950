//! The GL functions that the layer stands in for.

use baton_khronos::gl::{self, types::GLenum};

/// What `glClientWaitSync` returns. A call that fails returns its type's default.
#[repr(transparent)]
pub struct WaitStatus(pub GLenum);

impl Default for WaitStatus {
    fn default() -> Self {
        Self(gl::WAIT_FAILED)
    }
}

/// Passes the list to the macro `$then`.
///
/// Each item has the function that handles it; `supplied` if the layer can do without the driver's
/// function, or else `wrapped`; its names; and its signature.
#[macro_export]
macro_rules! intercepted {
    ($then:ident) => {
        $then! {
            flags::take, supplied [glGetError] () -> GLenum;
            debug_log::read, wrapped
                [glGetDebugMessageLog glGetDebugMessageLogARB glGetDebugMessageLogKHR]
                (count: GLuint, size: GLsizei, sources: *mut GLenum, types: *mut GLenum,
                 ids: *mut GLuint, severities: *mut GLenum, lengths: *mut GLsizei,
                 log: *mut GLchar) -> GLuint;

            queries::string, wrapped [glGetString] (name: GLenum) -> *const GLubyte;
            queries::indexed_string, wrapped [glGetStringi]
                (name: GLenum, index: GLuint) -> *const GLubyte;
            queries::get, wrapped [glGetBooleanv] (name: GLenum, data: *mut GLboolean) -> ();
            queries::get, wrapped [glGetIntegerv] (name: GLenum, data: *mut GLint) -> ();
            queries::get, wrapped [glGetFloatv] (name: GLenum, data: *mut GLfloat) -> ();
            queries::get, wrapped [glGetDoublev] (name: GLenum, data: *mut GLdouble) -> ();
            queries::get, wrapped [glGetInteger64vEXT] (name: GLenum, data: *mut GLint64) -> ();
            queries::get_fixed, wrapped [glGetFixedv glGetFixedvOES]
                (name: GLenum, data: *mut GLfixed) -> ();
            queries::get_wide, supplied [glGetInteger64v glGetInteger64vAPPLE]
                (name: GLenum, data: *mut GLint64) -> ();
            queries::get_robust, wrapped [glGetBooleanvRobustANGLE]
                (name: GLenum, size: GLsizei, length: *mut GLsizei, data: *mut GLboolean) -> ();
            queries::get_robust, wrapped [glGetIntegervRobustANGLE]
                (name: GLenum, size: GLsizei, length: *mut GLsizei, data: *mut GLint) -> ();
            queries::get_robust, wrapped [glGetInteger64vRobustANGLE]
                (name: GLenum, size: GLsizei, length: *mut GLsizei, data: *mut GLint64) -> ();
            queries::get_robust, wrapped [glGetFloatvRobustANGLE]
                (name: GLenum, size: GLsizei, length: *mut GLsizei, data: *mut GLfloat) -> ();

            syncs::fence, supplied [glFenceSync glFenceSyncAPPLE]
                (condition: GLenum, flags: GLbitfield) -> GLsync;
            syncs::exists, supplied [glIsSync glIsSyncAPPLE] (sync: GLsync) -> GLboolean;
            syncs::delete, supplied [glDeleteSync glDeleteSyncAPPLE] (sync: GLsync) -> ();
            syncs::client_wait, supplied [glClientWaitSync glClientWaitSyncAPPLE]
                (sync: GLsync, flags: GLbitfield, timeout: GLuint64) -> $crate::WaitStatus;
            syncs::server_wait, supplied [glWaitSync glWaitSyncAPPLE]
                (sync: GLsync, flags: GLbitfield, timeout: GLuint64) -> ();
            syncs::property, supplied [glGetSynciv glGetSyncivAPPLE]
                (sync: GLsync, name: GLenum, size: GLsizei, length: *mut GLsizei,
                 values: *mut GLint) -> ();
            syncs::import, supplied [glImportSyncEXT]
                (kind: GLenum, external: GLintptr, flags: GLbitfield) -> GLsync;
            syncs::from_cl_event, supplied [glCreateSyncFromCLeventARB]
                (cl_context: *mut GLvoid, event: *mut GLvoid, flags: GLbitfield) -> GLsync;

            labels::set, wrapped [glObjectPtrLabel glObjectPtrLabelKHR]
                (sync: GLsync, length: GLsizei, label: *const GLchar) -> ();
            labels::get, wrapped [glGetObjectPtrLabel glGetObjectPtrLabelKHR]
                (sync: GLsync, size: GLsizei, length: *mut GLsizei, label: *mut GLchar) -> ();

            keyed_mutex::import_memory, wrapped [glImportMemoryFdEXT]
                (memory: GLuint, size: GLuint64, kind: GLenum, fd: GLint) -> ();
            keyed_mutex::delete_memory, wrapped [glDeleteMemoryObjectsEXT]
                (count: GLsizei, memories: *const GLuint) -> ();
            keyed_mutex::attach, supplied [glAttachKeyedMutexBATON]
                (memory: GLuint, fd: GLint) -> ();
            keyed_mutex::acquire, supplied [glAcquireKeyedMutexWin32EXT]
                (memory: GLuint, key: GLuint64, timeout: GLuint) -> GLboolean;
            keyed_mutex::release, supplied [glReleaseKeyedMutexWin32EXT]
                (memory: GLuint, key: GLuint64) -> GLboolean;
        }
    };
}

macro_rules! names {
    ($($handler:path, $role:ident [$($name:ident)*] $arguments:tt -> $result:ty;)*) => {
        /// A position in [`NAMES`].
        #[allow(non_camel_case_types, clippy::enum_variant_names)]
        pub enum Name { $($($name,)*)* }

        pub const NAMES: &[&str] = &[$($(stringify!($name),)*)*];
    };
}

intercepted!(names);
