//! Shows buffers with atomic commits, and puts back what was there before.

use std::ffi::c_void;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::path::Path;

use anyhow::{Context as _, Result, bail, ensure};
use drm::Device as _;
use drm::control::atomic::AtomicModeReq;
use drm::control::{AtomicCommitFlags as Flags, Device as _, ResourceHandle, crtc};
use gbm::{AsRaw as _, BufferObjectFlags as Usage};

use super::card::Card;
use super::framebuffer::Framebuffer;
use super::object::Object;
use super::route::Route;
use crate::devices;
use crate::size::Size;
use crate::video::Pixels;

/// A monitor, and two buffers to show on it in turn.
pub struct Monitor {
    pub buffers: [Framebuffer; 2],
    route: Route,
    mode_blob: u64,
    /// What the CRTC showed when the player came.
    console: crtc::Info,
    pub name: String,
    // Dropped last: the buffers need it.
    device: gbm::Device<Card>,
}

impl Monitor {
    /// The first monitor on `card`, or on any.
    pub fn find(card: Option<&Path>, mode: Option<Size>) -> Result<Self> {
        let cards =
            card.map_or_else(|| devices::numbered("/dev/dri", "card"), |it| vec![it.into()]);
        ensure!(!cards.is_empty(), "there is no DRM device");
        let mut excuses = Vec::new();
        for path in cards {
            match Self::open(&path, mode) {
                Ok(monitor) => return Ok(monitor),
                Err(error) => excuses.push(format!("{}: {error:#}", path.display())),
            }
        }
        bail!(excuses.join("; "))
    }

    fn open(path: &Path, mode: Option<Size>) -> Result<Self> {
        let card = Card::open(path)?;
        let route = Route::find(&card, mode)?;
        let (size, driver) = (route.size(), card.get_driver()?);
        let device = gbm::Device::new(card).ok().context("GBM has no driver for it")?;
        let buffer = || Framebuffer::new(&device, size, Usage::RENDERING);
        let monitor = Self {
            buffers: [buffer()?, buffer()?],
            mode_blob: device.create_property_blob(&route.mode)?.into(),
            console: device.get_crtc(route.crtc.handle)?,
            name: format!(
                "{} of {} on {}, {size}",
                route.name,
                driver.name().display(),
                path.display()
            ),
            route,
            device,
        };
        let flags = Flags::ALLOW_MODESET | Flags::TEST_ONLY;
        monitor.device.atomic_commit(flags, monitor.request(0)?).context("KMS refuses the mode")?;
        Ok(monitor)
    }

    pub fn size(&self) -> Size {
        self.route.size()
    }

    /// The `gbm_device`, for EGL.
    pub fn native(&self) -> *mut c_void {
        self.device.as_raw().cast_mut().cast()
    }

    /// Shows a buffer at the first vertical blank after `drawn` has signaled. Does not block.
    ///
    /// Returns a sync_file that signals once it is on the screen. The other buffer is then free,
    /// and KMS takes the next commit.
    pub fn show(&self, buffer: usize, drawn: Option<OwnedFd>) -> Result<OwnedFd> {
        let mut request = self.request(buffer)?;
        let drawn = drawn.as_ref().map_or(-1, AsRawFd::as_raw_fd);
        self.route.plane.set(&mut request, &[("IN_FENCE_FD", drawn as u64)])?;
        self.commit(request, &self.route.crtc, "OUT_FENCE_PTR")
    }

    /// The buffer that KMS says it is showing.
    pub fn front(&self) -> Result<&Framebuffer> {
        let shown = self.device.get_plane(self.route.plane.handle)?.framebuffer();
        let buffer = self.buffers.iter().find(|buffer| Some(buffer.handle) == shown);
        buffer.context("the plane shows another program's buffer")
    }

    pub fn read(&self, buffer: &Framebuffer, to: &mut Pixels) -> Result<()> {
        buffer.read(&self.device, to)
    }

    /// Has the CRTC scan a buffer out to memory. Returns that, and a sync_file for its writing.
    ///
    /// The monitor goes dark, since some CRTCs, such as that of vkms, feed only one connector.
    pub fn record(&self, buffer: usize) -> Result<(Framebuffer, OwnedFd)> {
        let Route { crtc, connector, writeback, .. } = &self.route;
        let writeback = writeback.as_ref().context("the CRTC has no writeback connector")?;
        let recording = Framebuffer::new(&self.device, self.size(), Usage::LINEAR)?;
        let mut request = self.request(buffer)?;
        connector.set(&mut request, &[("CRTC_ID", 0)])?;
        writeback
            .set(&mut request, &[("CRTC_ID", crtc.id()), ("WRITEBACK_FB_ID", recording.id())])?;
        Ok((recording, self.commit(request, writeback, "WRITEBACK_OUT_FENCE_PTR")?))
    }

    /// Commits without blocking, and returns the out-fence that a property of `object` stands for.
    fn commit(
        &self,
        mut request: AtomicModeReq,
        object: &Object<impl ResourceHandle>,
        out_fence: &str,
    ) -> Result<OwnedFd> {
        let mut fence: RawFd = -1;
        object.set(&mut request, &[(out_fence, &raw mut fence as u64)])?;
        let flags = Flags::ALLOW_MODESET | Flags::NONBLOCK;
        self.device.atomic_commit(flags, request).context("KMS refuses a commit")?;
        ensure!(fence >= 0, "KMS gives no out-fence");
        // SAFETY: the kernel has just put a new descriptor there.
        Ok(unsafe { OwnedFd::from_raw_fd(fence) })
    }

    /// The whole state. KMS sets the mode only if it has changed.
    fn request(&self, buffer: usize) -> Result<AtomicModeReq> {
        let Route { plane, crtc, connector, .. } = &self.route;
        let [width, height] = [self.size().width, self.size().height].map(u64::from);
        let mut request = AtomicModeReq::new();
        connector.set(&mut request, &[("CRTC_ID", crtc.id())])?;
        crtc.set(&mut request, &[("MODE_ID", self.mode_blob), ("ACTIVE", 1)])?;
        plane.set(&mut request, &[("FB_ID", self.buffers[buffer].id()), ("CRTC_ID", crtc.id())])?;
        plane.set(&mut request, &[("SRC_X", 0), ("SRC_Y", 0), ("CRTC_X", 0), ("CRTC_Y", 0)])?;
        plane.set(&mut request, &[("SRC_W", width << 16), ("SRC_H", height << 16)])?;
        plane.set(&mut request, &[("CRTC_W", width), ("CRTC_H", height)])?;
        Ok(request)
    }
}

impl Drop for Monitor {
    /// The kernel brings its console back by itself only when nobody else has the device open.
    fn drop(&mut self) {
        let Self { console, route, device, .. } = self;
        let (buffer, connectors) = (console.framebuffer(), &route.former_connectors);
        // It fails if that buffer has gone, and then there is nothing to go back to.
        let _ = device.set_crtc(
            console.handle(),
            buffer,
            console.position(),
            connectors,
            console.mode(),
        );
    }
}
