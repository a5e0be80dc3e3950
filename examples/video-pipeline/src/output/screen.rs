//! Shows each frame in the window at the refresh that the timetable gives it, paced by
//! EGL_BATON_frame_sync.
//!
//! With a swap interval of 1, `eglSwapBuffers` can block for as long as a Wayland window is
//! hidden. With 0 it does not wait, and a frame sync says when the window system wants another
//! frame. That wait has a timeout, so a hidden window skips drawing and the video keeps its time.

use std::time::Instant;

use anyhow::Result;

use super::Output;
use super::pace::{Pace, wait_until};
use super::timetable::Timetable;
use crate::egl::{FrameClock, Sync};
use crate::gl::{Painter, Texture};
use crate::report::Line;
use crate::ring::Ring;
use crate::video::Frame;
use crate::window::Viewport;

/// The window, as the render thread sees it.
pub struct Screen<'a> {
    painter: &'a Painter<'a>,
    ring: &'a Ring<'a>,
    viewport: &'a Viewport,
    wanted: Option<Sync<'a>>,
    pace: Pace,
    timetable: Timetable<'a>,
    shown: u64,
    skipped: u64,
}

impl<'a> Screen<'a> {
    pub fn new(painter: &'a Painter, ring: &'a Ring, viewport: &'a Viewport) -> Result<Self> {
        painter.gl.set_swap_interval(0)?;
        let wanted = Sync::frame(painter.gl)?;
        let (pace, timetable) = (Pace::default(), Timetable::new(FrameClock::of(painter.gl)));
        Ok(Self { painter, ring, viewport, wanted, pace, timetable, shown: 0, skipped: 0 })
    }
}

impl Output for Screen<'_> {
    fn show(&mut self, texture: Texture, frame: Frame) -> Result<()> {
        let Some(plan) = self.timetable.plan(self.pace.due(frame)) else {
            self.skipped += 1;
            return Ok(());
        };
        let worth = wait_until(plan.start, self.ring, frame)?;
        if let Some(wanted) = &self.wanted {
            if !wanted.wait_for(worth)? {
                self.skipped += 1;
                return Ok(());
            }
            wanted.arm()?;
        }
        let began = Instant::now();
        self.painter.fit_in_window(texture, frame.shape, self.viewport.begin_frame());
        self.painter.gl.check("drawing a frame")?;
        self.shown += 1;
        self.painter.gl.swap_buffers()?;
        self.timetable.swapped(frame.number, plan, began);
        Ok(())
    }

    fn finish(&mut self) -> Result<Vec<Line>> {
        let Self { shown, skipped, .. } = self;
        let text = match self.wanted {
            Some(_) => format!("{shown} frames, paced by frame sync; {skipped} not wanted in time"),
            None => format!("{shown} frames, paced by the clock"),
        };
        Ok(vec![Line("shown", text), self.timetable.finish()])
    }
}
