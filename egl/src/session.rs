//! A display's state from `eglInitialize` to `eglTerminate`.

use std::any::Any;
use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};

use baton_driver::has_extension;
use baton_khronos::egl::{self, types::EGLint};
use baton_timeline::{PerProcess, lock, without_cancellation};

use crate::display::Display;
use crate::{extensions, gl, thread};

pub struct Session {
    pub display: &'static Display,
    /// The EGL version of the driver's display.
    pub version: (EGLint, EGLint),
    pub driver_extensions: String,
    /// Set under the lock of the visits.
    ended: AtomicBool,
    local: PerProcess<Local>,
}

/// What a forked child starts afresh, since its parent's threads may have been using it.
#[derive(Default)]
struct Local {
    extensions: OnceLock<&'static CStr>,
    parts: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
    /// How many calls of Baton's are inside the driver on this display's objects.
    visits: Mutex<usize>,
    visits_over: Condvar,
}

impl Session {
    pub fn new(display: &'static Display, version: (EGLint, EGLint)) -> Self {
        let extensions = display.driver.query_string(display.handle(), egl::EXTENSIONS);
        Self {
            display,
            version,
            driver_extensions: extensions.unwrap_or_default(),
            ended: AtomicBool::new(false),
            local: PerProcess::new(),
        }
    }

    pub fn driver_has(&self, extension: &str) -> bool {
        has_extension(&self.driver_extensions, extension)
    }

    /// Whether the driver's own EGL 1.5 functions work. Some export them on an EGL 1.4 display.
    pub fn driver_has_1_5(&self) -> bool {
        self.version >= (1, 5)
    }

    /// The driver's extensions and Baton's.
    pub fn extensions(self: &Arc<Self>) -> &'static CStr {
        self.local
            .get()
            .extensions
            .get_or_init(|| self.display.intern(extensions::of_display(self)))
    }

    /// The session's one `T`, made on first use and let go when the session ends. Each module keeps
    /// its per-display state in one of these.
    pub fn part<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut parts = lock(&self.local.get().parts);
        let known = parts.iter().find(|part| part.is::<T>());
        known.and_then(|part| part.clone().downcast().ok()).unwrap_or_else(|| {
            let part = Arc::<T>::default();
            if !self.ended.load(Relaxed) {
                parts.push(part.clone());
            }
            part
        })
    }

    /// Runs `call` quietly unless the session has ended, and keeps the driver's `eglTerminate` from freeing
    /// what it uses meanwhile. `call` must not block for long.
    pub fn visit<T>(&self, call: impl FnOnce() -> T) -> Option<T> {
        struct Visit<'a>(&'a Local, &'a AtomicBool);
        impl Drop for Visit<'_> {
            fn drop(&mut self) {
                let Self(local, ended) = self;
                let mut visits = lock(&local.visits);
                *visits -= 1;
                if ended.load(Relaxed) {
                    local.visits_over.notify_all();
                }
            }
        }

        let local = self.local.get();
        let mut visits = lock(&local.visits);
        if self.ended.load(Relaxed) {
            return None;
        }
        *visits += 1;
        drop(visits);
        let _visit = Visit(local, &self.ended);
        // GL calls come here too, without passing an EGL entry point.
        Some(without_cancellation(|| thread::quietly(call)))
    }

    /// Lets go of everything, before the driver's display is terminated. The syncs are gone by now.
    pub fn end(&self) {
        gl::end_session(self);
        extensions::end_session(self);
        let local = self.local.get();
        let visits = lock(&local.visits);
        self.ended.store(true, Relaxed);
        let over = local.visits_over.wait_while(visits, |visits| *visits > 0);
        drop(over.unwrap_or_else(PoisonError::into_inner));
        let parts = std::mem::take(&mut *lock(&local.parts));
        drop(parts);
    }
}
