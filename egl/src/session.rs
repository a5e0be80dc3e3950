//! A display's state from `eglInitialize` to `eglTerminate`.

use std::any::Any;
use std::ffi::CStr;
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};

use baton_driver::has_extension;
use baton_khronos::egl::{self, types::EGLint};
use baton_timeline::lock;

use crate::display::Display;
use crate::{extensions, gl, thread};

pub struct Session {
    pub display: &'static Display,
    /// The EGL version of the driver's display.
    pub version: (EGLint, EGLint),
    pub driver_extensions: String,
    extensions: OnceLock<&'static CStr>,
    parts: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
    visits: Mutex<Visits>,
    visits_over: Condvar,
}

/// Calls of Baton's that are inside the driver on this display's objects.
#[derive(Default)]
struct Visits {
    count: usize,
    ended: bool,
}

impl Session {
    pub fn new(display: &'static Display, version: (EGLint, EGLint)) -> Self {
        let extensions = display.driver.query_string(display.handle(), egl::EXTENSIONS);
        Self {
            display,
            version,
            driver_extensions: extensions.unwrap_or_default(),
            extensions: OnceLock::new(),
            parts: Mutex::default(),
            visits: Mutex::default(),
            visits_over: Condvar::new(),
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
        self.extensions.get_or_init(|| self.display.intern(extensions::of_display(self)))
    }

    /// The session's one `T`, made on first use and let go when the session ends. Each module keeps
    /// its per-display state in one of these.
    pub fn part<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut parts = lock(&self.parts);
        let known = parts.iter().find(|part| part.is::<T>());
        known.and_then(|part| part.clone().downcast().ok()).unwrap_or_else(|| {
            let part = Arc::<T>::default();
            if !lock(&self.visits).ended {
                parts.push(part.clone());
            }
            part
        })
    }

    /// Runs `call` quietly unless the session has ended, and keeps the driver's `eglTerminate` from freeing
    /// what it uses meanwhile. `call` must not block for long.
    pub fn visit<T>(&self, call: impl FnOnce() -> T) -> Option<T> {
        struct Visit<'a>(&'a Session);
        impl Drop for Visit<'_> {
            fn drop(&mut self) {
                let mut visits = lock(&self.0.visits);
                visits.count -= 1;
                if visits.ended {
                    self.0.visits_over.notify_all();
                }
            }
        }

        let mut visits = lock(&self.visits);
        if visits.ended {
            return None;
        }
        visits.count += 1;
        drop(visits);
        let _visit = Visit(self);
        Some(thread::quietly(call))
    }

    /// Lets go of everything, before the driver's display is terminated. The syncs are gone by now.
    pub fn end(&self) {
        gl::end_session(self);
        extensions::end_session(self);
        let mut visits = lock(&self.visits);
        visits.ended = true;
        let over = self.visits_over.wait_while(visits, |visits| visits.count > 0);
        drop(over.unwrap_or_else(PoisonError::into_inner));
        let parts = std::mem::take(&mut *lock(&self.parts));
        drop(parts);
    }
}
