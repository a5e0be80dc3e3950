//! What `baton info` asks the library. This is private to one build, and not part of Baton's API.

use std::ffi::{CStr, CString, c_char};

use baton_driver::{Driver, Proc, gl_dispatch, has_extension};
use baton_khronos::egl::{self, types::EGLDisplay};
use baton_khronos::gl::{self, types::GLenum};
use serde_json::{Value, json};

use crate::base::error::guarded;
use crate::dispatch::gl::proc_address;
use crate::dispatch::{default_device, drivers};
use crate::state::display::{self, Display};
use crate::state::{current, gate};
use crate::{call, extensions};

const NO_MEMORY_FD: Option<&str> = Some("the driver has no GL_EXT_memory_object_fd");

/// What the interop layer adds where the driver lacks it, and why a context may still be without.
/// Those with no reason are left out only where they have no meaning.
const GL_EXTENSIONS: [(&str, Option<&str>); 7] = [
    ("GL_ARB_sync", None),
    ("GL_APPLE_sync", None),
    ("GL_ARB_cl_event", None),
    ("GL_BATON_egl_sync", None),
    ("GL_EXT_x11_sync_object", Some("needs an X11 display whose server has SYNC 3.1")),
    ("GL_EXT_win32_keyed_mutex", NO_MEMORY_FD),
    ("GL_BATON_keyed_mutex", NO_MEMORY_FD),
];

/// Answers with JSON that is never freed, or with null. The topics `core` and `display` use
/// `dpy`. Found under [`baton_driver::BATON_PRIVATE_FUNCTION`].
///
/// # Safety
/// `topic` must be a terminated string.
pub unsafe extern "C" fn describe(topic: *const c_char, dpy: EGLDisplay) -> *const c_char {
    // SAFETY: the caller vouches for the string.
    let topic = unsafe { CStr::from_ptr(topic) };
    let answer = guarded(None, || {
        call::enter();
        let report = match topic.to_bytes() {
            b"library" => of_library(),
            b"default device" => default_number().into(),
            b"devices" => of_devices(),
            b"core" => of_core(dpy),
            b"display" => of_display(display::find(dpy).ok()?)?,
            b"context" => of_context()?,
            _ => return None,
        };
        CString::new(report.to_string()).ok()
    });
    answer.map_or(std::ptr::null(), |text| text.into_raw())
}

fn of_library() -> Value {
    let found = baton_driver::drivers(&drivers::EXPORTS);
    let describe = |driver: &Driver| {
        let kind = if driver.vendor().is_some() { "glvnd" } else { "monolithic" };
        json!({
            "library": driver.name,
            "kind": kind,
            "source": found.sources[driver.index],
            "server_waits_block": gate::obstacle(driver),
        })
    };
    let offered = extensions::of_client().to_string_lossy();
    let own = extensions::CLIENT.iter().map(|extension| (extension.name, "there is no driver"));
    let theirs: Vec<_> = found.usable.iter().map(|it| it.client_extensions.as_str()).collect();
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "drivers": found.usable.iter().map(describe).collect::<Value>(),
        "rejected_drivers": found.rejected,
        "gl_dispatch": gl_dispatch::library().is_some(),
        "client_extensions": sources(
            &offered,
            &theirs.join(" "),
            own.map(|(name, reason)| (name, offered.is_empty().then_some(reason))),
        ),
    })
}

fn default_number() -> Option<usize> {
    Some(default_device::choice().ok()??.number)
}

fn of_devices() -> Value {
    let chosen = default_number();
    let described = default_device::all().map(|device| {
        json!({
            "number": device.number,
            "names": device.names,
            "driver": device.driver.name,
            "is_default": Some(device.number) == chosen,
        })
    });
    described.collect()
}

fn of_core(dpy: EGLDisplay) -> Value {
    match baton_vulkan::core::describe((!dpy.is_null()).then_some(dpy as usize)) {
        Ok(device) => json!({ "name": "vulkan", "device": device }),
        Err(reason) => json!({ "name": "host", "reason": reason }),
    }
}

fn of_display(display: &Display) -> Option<Value> {
    let session = display.session().ok()?;
    let string = |name| session.driver.query_string(session.handle(), name);
    let own = extensions::DISPLAY.iter().map(|own| (own.name, (own.missing)(&session)));
    let offered =
        extensions::of_display(display, &session, &session.driver_extensions).to_string_lossy();
    Some(json!({
        "driver": session.driver.name,
        "vendor": string(egl::VENDOR).unwrap_or_default(),
        "version": string(egl::VERSION).unwrap_or_default(),
        "extensions": sources(&offered, &session.driver_extensions, own),
    }))
}

/// The extensions of the current context, which must be one that `glGetString` lists them for.
fn of_context() -> Option<Value> {
    let listed_by = |get_string: Proc| {
        type GetString = Option<unsafe extern "C" fn(GLenum) -> *const c_char>;
        // SAFETY: the address is null or that of a `glGetString`, and a context is current.
        let list = unsafe { std::mem::transmute::<Proc, GetString>(get_string)?(gl::EXTENSIONS) };
        // SAFETY: GL returns a terminated string.
        (!list.is_null()).then(|| unsafe { CStr::from_ptr(list) }.to_string_lossy().into_owned())
    };
    let context = current::record()?;
    let theirs = listed_by(context.session.driver.function(c"glGetString"))?;
    let offered = listed_by(proc_address(c"glGetString"))?;
    let own =
        GL_EXTENSIONS.iter().filter_map(|&(name, reason)| match has_extension(&offered, name) {
            true => (!has_extension(&theirs, name)).then_some((name, None)),
            false => reason.map(|reason| (name, Some(reason))),
        });
    Some(sources(&offered, &theirs, own))
}

/// Where each extension comes from. `own` are Baton's, each with the reason if it is not supplied.
fn sources<'a>(
    offered: &str,
    of_driver: &str,
    own: impl Iterator<Item = (&'a str, Option<&'a str>)>,
) -> Value {
    let own: Vec<_> = own.collect();
    let from_driver = |name: &str| json!({ "name": name, "source": "driver" });
    let ours = own.iter().map(|&(name, missing)| match missing {
        None => {
            json!({ "name": name, "source": "baton", "driver_has_it": has_extension(of_driver, name) })
        }
        Some(_) if has_extension(offered, name) => from_driver(name),
        Some(reason) => json!({ "name": name, "source": "missing", "reason": reason }),
    });
    let others = offered.split_ascii_whitespace().filter(|name| own.iter().all(|it| it.0 != *name));
    ours.chain(others.map(from_driver)).collect()
}
