//! The call that this thread is in, which a wait for a timeline cannot tell by itself.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;

use crate::base::call::Call;
use crate::base::settings::is_on;

thread_local! {
    /// Without a destructor, since registering one takes the dynamic linker's lock.
    static HELD: ManuallyDrop<RefCell<Option<Held>>> = const { ManuallyDrop::new(RefCell::new(None)) };
    static FUNCTION: Cell<Option<&'static str>> = const { Cell::new(None) };
}

/// A command, and the server wait that it has to come after.
pub struct Held {
    pub command: String,
    pub server_wait: Call,
}

/// Says that the thread's next wait is one that `server_wait` began, and that it holds up `command`.
pub fn hold(command: &str, server_wait: &Call) -> impl Drop + use<> {
    struct Holding;
    impl Drop for Holding {
        fn drop(&mut self) {
            take_held();
        }
    }

    let held = Held { command: command.into(), server_wait: server_wait.clone() };
    HELD.with(|slot| slot.replace(Some(held)));
    Holding
}

pub fn take_held() -> Option<Held> {
    HELD.with(|slot| slot.take())
}

/// Says that the thread's waits are those of `function`, unless another has called that.
#[inline]
#[must_use]
pub fn inside(function: &'static str) -> Option<impl Drop> {
    struct Inside(Option<&'static str>);
    impl Drop for Inside {
        fn drop(&mut self) {
            FUNCTION.set(self.0);
        }
    }

    is_on().then(|| Inside(FUNCTION.replace(FUNCTION.get().or(Some(function)))))
}

pub fn function() -> &'static str {
    FUNCTION.get().unwrap_or("eglClientWaitSync")
}
