//! The refresh rate of the monitor that shows a window, from RandR.

use baton_platform::Rate;
use x11rb::connection::RequestConnection;
use x11rb::protocol::randr::{self, ConnectionExt as _, ModeFlag, ModeInfo};
use x11rb::protocol::xproto::{ConnectionExt as _, Window};

use crate::connection::Fault;

/// The rate of the monitor that has most of `window`, or `None` if no mode has timings.
/// `round_trip` is as in [`Application::ask`](crate::application::Application::ask).
pub(crate) fn rate(
    x: &impl RequestConnection,
    round_trip: &dyn Fn() -> Result<(), Fault>,
    window: Window,
) -> Result<Option<Rate>, Fault> {
    x.prefetch_extension_information(randr::X11_EXTENSION_NAME)?;
    let size = x.get_geometry(window)?;
    round_trip()?;
    let size = size.reply()?;
    if x.extension_information(randr::X11_EXTENSION_NAME)?.is_none() {
        return Ok(None);
    }
    let place = x.translate_coordinates(window, size.root, 0, 0)?;
    let screen = x.randr_get_screen_resources_current(window)?;
    round_trip()?;
    let (place, screen) = (place.reply()?, screen.reply()?);
    let ask = |&crtc| x.randr_get_crtc_info(crtc, screen.config_timestamp);
    let monitors = screen.crtcs.iter().map(ask).collect::<Result<Vec<_>, _>>()?;
    round_trip()?;

    let covered = monitors.into_iter().filter_map(|monitor| {
        let monitor = monitor.reply().ok()?;
        let rate = rate_of(screen.modes.iter().find(|mode| mode.id == monitor.mode)?)?;
        let width = overlap((place.dst_x, size.width), (monitor.x, monitor.width));
        let height = overlap((place.dst_y, size.height), (monitor.y, monitor.height));
        Some((width * height, rate))
    });
    Ok(covered.max_by_key(|&(area, _)| area).map(|(_, rate)| rate))
}

/// The length that two spans share. Each is a start and a length.
fn overlap(one: (i16, u16), other: (i16, u16)) -> i64 {
    let end = |(start, length): (i16, u16)| i64::from(start) + i64::from(length);
    (end(one).min(end(other)) - i64::from(one.0.max(other.0))).max(0)
}

/// An interlaced mode refreshes for each field (EGL_CHROMIUM_sync_control).
fn rate_of(mode: &ModeInfo) -> Option<Rate> {
    let twice_if = |flag| if mode.mode_flags.contains(flag) { 2 } else { 1 };
    let dots = u64::from(mode.htotal) * u64::from(mode.vtotal) * twice_if(ModeFlag::DOUBLE_SCAN);
    Rate::new(u64::from(mode.dot_clock) * twice_if(ModeFlag::INTERLACE), dots)
}
