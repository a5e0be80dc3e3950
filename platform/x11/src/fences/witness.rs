//! Telling which of many fences has triggered, after it has been reset again.
//!
//! `AwaitFence` does not say. But Present can hold a presentation back until a fence triggers, and
//! then sends an event. A witness is a one-pixel window, never mapped, with such a presentation.

use x11rb::connection::Connection;
use x11rb::protocol::present::{self, ConnectionExt as _};
use x11rb::protocol::sync::Fence;
use x11rb::protocol::xproto::{ConnectionExt as _, CreateWindowAux, Window, WindowClass};
use x11rb::{COPY_DEPTH_FROM_PARENT, COPY_FROM_PARENT, NONE};

use crate::link::{Link, Trouble};

/// A window that nobody sees, and that window managers leave alone.
pub(super) fn hidden_window(link: &Link, parent: Window) -> Result<Window, Trouble> {
    let window = link.generate_id()?;
    let (depth, class) = (COPY_DEPTH_FROM_PARENT, WindowClass::INPUT_OUTPUT);
    let values = CreateWindowAux::new().override_redirect(1);
    link.create_window(depth, window, parent, 0, 0, 1, 1, 0, class, COPY_FROM_PARENT, &values)?;
    Ok(window)
}

/// A window that gets one `CompleteNotify`, as soon as `fence` is triggered.
pub(super) fn summon(link: &Link, parent: Window, fence: Fence) -> Result<Window, Trouble> {
    let window = hidden_window(link, parent)?;
    link.present_select_input(link.generate_id()?, window, present::EventMask::COMPLETE_NOTIFY)?;
    let pixmap = link.generate_id()?;
    link.create_pixmap(link.setup().roots[0].root_depth, pixmap, window, 1, 1)?;
    let now = (present::Option::ASYNC | present::Option::COPY).into();
    link.present_pixmap(window, pixmap, 0, NONE, NONE, 0, 0, NONE, fence, NONE, now, 0, 0, 0, &[])?;
    link.free_pixmap(pixmap)?;
    Ok(window)
}

pub(super) fn dismiss(link: &Link, witness: Window) -> Result<(), Trouble> {
    link.destroy_window(witness)?;
    Ok(())
}
