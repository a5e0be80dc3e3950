//! `BATON_DEVICE`: a device in the place of the default display.

use std::sync::OnceLock;

use baton_khronos::egl::{self, types::*};
use baton_process::{say, setting};

use super::device_names::NamedDevice;
use super::get_display::{can_initialize, get_platform_display};
use super::{devices, drivers};
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::state::thread;

const SETTING: &str = "BATON_DEVICE";

/// The device that the setting has led to.
#[derive(Clone, Copy)]
pub struct Choice {
    pub number: usize,
    display: usize,
}

impl Choice {
    pub fn display(self) -> EGLDisplay {
        self.display as EGLDisplay
    }
}

static CHOICE: OnceLock<Result<Option<Choice>>> = OnceLock::new();

/// `None` leaves the default display to the usual rules. The first call chooses.
pub fn choice() -> Result<Option<Choice>> {
    // A driver that calls back while it is loaded or tried out would wait for itself.
    if CHOICE.get().is_none() && (thread::is_quiet() || drivers::all().is_empty()) {
        return Ok(None);
    }
    *CHOICE.get_or_init(|| {
        let value = setting(SETTING).unwrap_or_default();
        let choice = thread::quietly(|| choose(value.to_string_lossy().trim()));
        thread::succeed();
        choice
    })
}

/// Whether the program has been given `dpy` as its default display.
#[inline]
pub fn is_chosen(dpy: EGLDisplay) -> bool {
    matches!(CHOICE.get(), Some(Ok(Some(choice))) if choice.display() == dpy)
}

/// The devices. A driver is asked for its own only when the iterator gets to them.
pub fn all() -> impl Iterator<Item = NamedDevice> {
    let numbered = devices::enumerate().enumerate();
    numbered.map(|(number, (handle, driver))| NamedDevice::new(number, handle, driver))
}

fn choose(wanted: &str) -> Result<Option<Choice>> {
    if wanted.is_empty() {
        return Ok(None);
    }
    let candidates: Box<dyn Iterator<Item = _>> = if wanted.eq_ignore_ascii_case("auto") {
        let mut devices: Vec<_> = all().collect();
        if devices.is_empty() {
            // Boards' drivers have no devices, and often need no window system either.
            return Ok(None);
        }
        // A laptop's other GPU may be asleep.
        devices.sort_by_key(|device| (device.is_software, !device.is_boot_gpu));
        Box::new(devices.into_iter())
    } else if let Ok(number) = wanted.parse() {
        Box::new(all().nth(number).into_iter())
    } else {
        Box::new(all().filter(|device| device.answers_to(wanted)))
    };
    let mut fault = "";
    for device in candidates {
        if let Some(choice) = try_out(&device) {
            log::info!("default display: device {}", device.number);
            return Ok(Some(choice));
        }
        log::warn!("passing over device {}: it cannot be initialized", device.number);
        fault = "it cannot be initialized; ";
    }
    // Rendering on another device than the one that was asked for would go unnoticed.
    say(format_args!("no usable device for {SETTING}={wanted:?} ({fault}{})", listing()));
    Err(Error::new(egl::BAD_PARAMETER, "BATON_DEVICE names no usable device"))
}

/// Drivers list devices that they cannot serve: Mesa those of NVIDIA's kernel driver, and any of them
/// those that the user may not open.
fn try_out(device: &NamedDevice) -> Option<Choice> {
    let platform = egl::PLATFORM_DEVICE_EXT;
    let display = get_platform_display(platform, device.handle as usize, &Attribs::NONE).ok()?;
    let works = !display.is_null() && can_initialize(display);
    works.then_some(Choice { number: device.number, display: display as usize })
}

fn listing() -> String {
    let each = all().map(|device| format!("{}: {}", device.number, device.names.join(" ")));
    match each.collect::<Vec<_>>().as_slice() {
        [] => "the driver lists no devices".into(),
        devices => format!("the devices are {}", devices.join("; ")),
    }
}
