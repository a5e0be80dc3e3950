//! Shows each frame on a monitor when it is due, through atomic KMS.
//!
//! GL draws into one of two buffers while the other is shown. The commit takes the fence of that
//! drawing, so no thread waits for the GPU. It returns a fence for the flip, which becomes a sync
//! (EGL_BATON_kernel_sync) and says when the other buffer may be drawn to.

use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::Output;
use super::pace::{Pace, wait_until};
use crate::egl::Sync;
use crate::gl::{Canvas, Painter, Texture};
use crate::kms::Monitor;
use crate::options::Options;
use crate::report::Line;
use crate::ring::Ring;
use crate::verify::compare;
use crate::video::{Frame, Pixels, save_png};

/// KMS itself gives up on a flip after ten seconds.
const PATIENCE: Duration = Duration::from_secs(15);

/// The monitor, as the render thread sees it.
pub struct Scanout<'a> {
    painter: &'a Painter<'a>,
    ring: &'a Ring<'a>,
    monitor: &'a Monitor,
    options: &'a Options,
    canvases: [Canvas<'a>; 2],
    /// The in-fence, if the driver can give its fences to the kernel.
    drawn: Option<Sync<'a>>,
    flipped: Option<Sync<'a>>,
    /// Room for what KMS shows.
    seen: Pixels,
    pace: Pace,
    shown: usize,
    skipped: usize,
}

impl<'a> Scanout<'a> {
    /// `buffers` are the monitor's.
    pub fn new(
        painter: &'a Painter,
        ring: &'a Ring,
        monitor: &'a Monitor,
        buffers: [Texture; 2],
        options: &'a Options,
    ) -> Result<Self> {
        let gl = painter.gl;
        Ok(Self {
            painter,
            ring,
            monitor,
            options,
            canvases: [Canvas::around(gl, buffers[0])?, Canvas::around(gl, buffers[1])?],
            drawn: Sync::native_fence(gl.display(), "scanout drawn")?,
            flipped: None,
            seen: Pixels::new(monitor.size()),
            pace: Pace::default(),
            shown: 0,
            skipped: 0,
        })
    }

    /// A sync_file for the drawing so far. Without native fences, this waits for it instead.
    fn in_fence(&self) -> Result<Option<OwnedFd>> {
        let Some(drawn) = &self.drawn else {
            self.painter.gl.finish();
            return Ok(None);
        };
        drawn.insert_fence(self.painter.gl)?;
        drawn.sync_file().map(Some)
    }

    fn wait_for_flip(&self) -> Result<()> {
        self.flipped.iter().try_for_each(wait_for_kms)
    }

    /// Puts the last picture in `seen`, and says where it came from.
    fn capture(&mut self, buffer: usize) -> Result<String> {
        match self.monitor.record(buffer) {
            Ok((recording, written)) => {
                wait_for_kms(&Sync::readable(self.ring.display, written.as_fd(), "recorded")?)?;
                self.monitor.read(&recording, &mut self.seen)?;
                Ok("as a writeback connector recorded it".into())
            }
            Err(excuse) => {
                self.monitor.read(self.monitor.front()?, &mut self.seen)?;
                Ok(format!("from the plane's framebuffer ({excuse:#})"))
            }
        }
    }
}

impl Output for Scanout<'_> {
    fn show(&mut self, texture: Texture, frame: Frame) -> Result<()> {
        let worth = wait_until(self.pace.due(frame).at, self.ring, frame)?;
        if let Some(flipped) = &self.flipped
            && !self.ring.wait_for_any(&[flipped], worth)?
        {
            self.skipped += 1;
            return Ok(());
        }
        let back = self.shown % 2;
        self.painter.fit_in_canvas(texture, frame.shape, &self.canvases[back]);
        self.painter.gl.check("drawing a frame")?;
        let flip = self.monitor.show(back, self.in_fence()?)?;
        Sync::follow(&mut self.flipped, self.ring.display, flip.as_fd(), "flipped")?;
        self.shown += 1;
        if self.options.verify {
            // KMS comes first: reading from GL waits for the drawing, which would hide a bad fence.
            self.wait_for_flip()?;
            self.monitor.read(self.monitor.front()?, &mut self.seen)?;
            compare(frame.number, self.canvases[back].read()?, ("KMS", &self.seen), 0)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Vec<Line>> {
        self.wait_for_flip()?;
        let Self { shown, skipped, .. } = *self;
        let fences = match self.drawn {
            Some(_) => "in-fences and out-fences",
            None => "out-fences only, as the driver has no native fences",
        };
        let text = format!("{shown} frames, with {fences}; {skipped} not wanted in time");
        let mut lines = vec![Line("shown", text)];
        if self.options.verify {
            lines.push(Line(
                "scanout",
                format!("{shown} frames that KMS had on its plane match GL's"),
            ));
        }
        if let Some(path) = self.options.scanout.as_ref().filter(|_| shown > 0) {
            let source = self.capture((shown - 1) % 2)?;
            save_png(&self.seen, self.seen.size(), path)?;
            lines.push(Line("picture", format!("{}, {source}", path.display())));
        }
        Ok(lines)
    }
}

fn wait_for_kms(fence: &Sync) -> Result<()> {
    ensure!(fence.wait_for(PATIENCE)?, "KMS has not finished with a frame");
    Ok(())
}
