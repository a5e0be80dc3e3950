//! Safe calls on a `GLsync`. Each returns its result, or what `glGetError` said after it.

use baton_tests::gl::types::*;
use baton_tests::*;

pub type GlResult<T> = Result<T, GLenum>;

pub const ALREADY: GlResult<GLenum> = Ok(gl::ALREADY_SIGNALED);
pub const SATISFIED: GlResult<GLenum> = Ok(gl::CONDITION_SATISFIED);
pub const EXPIRED: GlResult<GLenum> = Ok(gl::TIMEOUT_EXPIRED);
pub const FLUSH: GLbitfield = gl::SYNC_FLUSH_COMMANDS_BIT;

/// Pairs a value with the one error that its call may have left.
#[track_caller]
pub fn outcome<T>(value: T) -> GlResult<T> {
    let error = gl_error();
    assert_eq!(gl_error(), gl::NO_ERROR, "a second error followed {error:#x}");
    if error == gl::NO_ERROR { Ok(value) } else { Err(error) }
}

/// The function `name`, under the name that it has on the current context.
pub fn sync_function<F: Copy>(name: &str) -> F {
    let version = gl_string(gl::VERSION).unwrap();
    let is_apple = version.starts_with("OpenGL ES 2") || version.starts_with("OpenGL ES-CM");
    function(&format!("{name}{}", if is_apple { "APPLE" } else { "" }))
}

/// `glGetInteger64v`: all the values that it writes.
pub fn wide_integers(name: GLenum) -> GlResult<Vec<i64>> {
    const UNTOUCHED: i64 = -77;
    let mut values = [UNTOUCHED; 128];
    sync_function::<extern "C" fn(GLenum, *mut i64)>("glGetInteger64v")(name, values.as_mut_ptr());
    let written = Vec::from_iter(values.into_iter().filter(|&value| value != UNTOUCHED));
    outcome(written.clone()).inspect_err(|_| assert_eq!(written, [] as [i64; 0]))
}

/// `glGetIntegerv`, for a name that has one value.
pub fn integer(name: GLenum) -> GlResult<GLint> {
    let mut value = 0;
    // SAFETY: there is room for the value.
    unsafe { gl().GetIntegerv(name, &mut value) };
    outcome(value)
}

/// Any name, valid or not. Nothing is deleted on drop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct GlSync(pub usize);

impl GlSync {
    /// What a function that creates syncs has just returned.
    #[track_caller]
    pub fn created(self) -> GlResult<Self> {
        let result = outcome(self);
        assert_eq!(result.is_err(), self.0 == 0, "{self:x?} came with {result:x?}");
        result
    }

    pub fn fence_with(condition: GLenum, flags: GLbitfield) -> GlResult<Self> {
        sync_function::<extern "C" fn(u32, u32) -> Self>("glFenceSync")(condition, flags).created()
    }

    pub fn fence() -> Self {
        Self::fence_with(gl::SYNC_GPU_COMMANDS_COMPLETE, 0).expect("glFenceSync")
    }

    pub fn import_with(kind: GLenum, external: usize, flags: GLbitfield) -> GlResult<Self> {
        let import: extern "C" fn(GLenum, usize, GLbitfield) -> Self = function("glImportSyncEXT");
        import(kind, external, flags).created()
    }

    pub fn import(sync: EglSync) -> Self {
        Self::import_with(baton::GL_SYNC_EGL, sync.raw() as usize, 0).expect("glImportSyncEXT")
    }

    pub fn exists(self) -> bool {
        let exists = sync_function::<extern "C" fn(Self) -> GLboolean>("glIsSync")(self);
        outcome(exists == gl::TRUE).expect("glIsSync has no errors")
    }

    pub fn delete(self) -> GlResult<()> {
        sync_function::<extern "C" fn(Self)>("glDeleteSync")(self);
        outcome(())
    }

    pub fn wait(self, timeout: u64) -> GlResult<GLenum> {
        self.wait_with(0, timeout)
    }

    pub fn wait_with(self, flags: GLbitfield, timeout: u64) -> GlResult<GLenum> {
        let wait: extern "C" fn(Self, u32, u64) -> GLenum = sync_function("glClientWaitSync");
        let status = wait(self, flags, timeout);
        let result = outcome(status);
        assert_eq!(result.is_err(), status == gl::WAIT_FAILED, "{status:#x} came with {result:x?}");
        result
    }

    pub fn server_wait(self) -> GlResult<()> {
        self.server_wait_with(0, gl::TIMEOUT_IGNORED)
    }

    pub fn server_wait_with(self, flags: GLbitfield, timeout: u64) -> GlResult<()> {
        sync_function::<extern "C" fn(Self, u32, u64)>("glWaitSync")(self, flags, timeout);
        outcome(())
    }

    /// `glGetSynciv`: the length and two values, which are -1 where nothing was written.
    pub fn query(self, name: GLenum, size: GLsizei) -> GlResult<(GLsizei, [GLint; 2])> {
        let get: extern "C" fn(Self, GLenum, GLsizei, &mut GLsizei, &mut [GLint; 2]) =
            sync_function("glGetSynciv");
        let (mut length, mut values) = (-1, [-1; 2]);
        get(self, name, size, &mut length, &mut values);
        outcome((length, values))
            .inspect_err(|_| assert!(size < 0 || (length, values) == (-1, [-1; 2])))
    }

    pub fn property(self, name: GLenum) -> GlResult<GLenum> {
        let (length, [value, beyond]) = self.query(name, 2)?;
        assert_eq!((length, beyond), (1, -1));
        Ok(value as GLenum)
    }

    /// The type, the condition and the flags.
    pub fn description(self) -> [GLenum; 3] {
        [gl::OBJECT_TYPE, gl::SYNC_CONDITION, gl::SYNC_FLAGS]
            .map(|name| self.property(name).unwrap())
    }

    #[track_caller]
    pub fn is_signaled(self) -> bool {
        let status = self.property(gl::SYNC_STATUS).unwrap();
        assert!([gl::SIGNALED, gl::UNSIGNALED].contains(&status));
        status == gl::SIGNALED
    }

    /// A thread that blocks on the sync, in a new context of `group`'s share group.
    pub fn waiter(self, group: Context, timeout: u64) -> Sleeper<GlResult<GLenum>> {
        Sleeper::start_after(move || group.shared().current(), move |_| self.wait(timeout))
    }

    /// Checks that every function takes this for no sync.
    #[track_caller]
    pub fn assert_invalid(self) {
        assert!(!self.exists());
        let errors = [
            self.wait(0).err(),
            self.wait_with(FLUSH, u64::MAX).err(),
            self.server_wait().err(),
            self.property(gl::SYNC_STATUS).err(),
        ];
        assert_eq!(errors, [Some(gl::INVALID_VALUE); 4]);
        assert_eq!(self.delete(), if self.0 == 0 { Ok(()) } else { Err(gl::INVALID_VALUE) });
    }
}
