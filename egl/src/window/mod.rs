//! The window system behind a display: its fences, and its windows' frames, clocks and swaps.

mod clock;
mod pacer;
mod record;
mod server;
mod surfaces;
mod swap;
mod systems;
mod tally;

pub use clock::{read_clock, refresh_rate, when_shown};
pub use pacer::swap_timeout;
pub use server::{has_clock, has_fences, has_frames, import_fence};
pub use surfaces::{Surface, add_surface, find_surface, remove_surface, request_frame};
pub use swap::{is_true_age, set_interval, swap};
pub use systems::{WINDOW_SYSTEMS, by_value, native_display};
