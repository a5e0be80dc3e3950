//! The devices that `--device` takes, as the library names them.

use std::path::PathBuf;
use std::time::Duration;

use baton_khronos::egl;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::client::Library;
use crate::failure::{Failure, Outcome};
use crate::system::stack::Stack;
use crate::worker::{Job, Worker};

const TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Serialize, Deserialize)]
pub struct Device {
    pub number: usize,
    pub names: Vec<String>,
    pub driver: PathBuf,
    /// Whether the stack's setting makes it the default display.
    pub is_default: bool,
}

#[derive(Serialize, Deserialize)]
pub enum DevicesJob {
    List(Stack),
    Chosen(Stack),
}

impl Job for DevicesJob {
    const NAME: &str = "devices";

    fn run(&self) -> Outcome<impl Serialize> {
        match self {
            Self::List(stack) => Library::of(stack)?.report::<Value>(c"devices", egl::NO_DISPLAY),
            Self::Chosen(stack) => {
                let library = Library::of(stack)?;
                // SAFETY: the default display is always a valid argument.
                if unsafe { library.egl.GetDisplay(egl::DEFAULT_DISPLAY) }.is_null() {
                    // The library's own line, which lists the devices, takes the place of this.
                    return Err(Failure::Missing("there is no default display".into()));
                }
                library.report(c"default device", egl::NO_DISPLAY)
            }
        }
    }
}

/// The devices of `stack`, which must be Baton's.
pub fn list(stack: &Stack) -> Outcome<Vec<Device>> {
    Worker::start(stack)?.ask(&DevicesJob::List(stack.clone()), TIMEOUT)
}

/// The number of the device that is the default display of `stack`, if it has such a setting.
pub fn chosen(stack: &Stack) -> Outcome<Option<usize>> {
    if !stack.has_device() {
        return Ok(None);
    }
    Worker::start(stack)?.ask(&DevicesJob::Chosen(stack.clone()), TIMEOUT)
}
