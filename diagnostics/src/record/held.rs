//! The command that a server wait keeps this thread in.

use std::cell::Cell;
use std::mem::ManuallyDrop;

use crate::base::call::Call;

thread_local! {
    /// Without a destructor, since registering one takes the dynamic linker's lock.
    static HELD: ManuallyDrop<Cell<Option<Held>>> = const { ManuallyDrop::new(Cell::new(None)) };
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
            take();
        }
    }

    let held = Held { command: command.into(), server_wait: server_wait.clone() };
    HELD.with(|slot| slot.set(Some(held)));
    Holding
}

pub fn take() -> Option<Held> {
    HELD.with(|slot| slot.take())
}
