//! The X server behind one display.

use std::os::fd::AsRawFd;
use std::sync::{Arc, OnceLock};

use baton_platform::{Answers, Clock, Server};
use baton_timeline::{Deadline, Source};
use x11rb::connection::RequestConnection;
use x11rb::protocol::present;
use x11rb::protocol::sync::{self, ConnectionExt as _};

use crate::address::Address;
use crate::application::Application;
use crate::borrowed_line::BorrowedLine;
use crate::clock::PresentClock;
use crate::connection::{ANSWER_TIME, Fault};
use crate::fences::Fences;
use crate::frames::Frames;
use crate::opening::Opening;
use crate::own_line::OwnLine;

pub(crate) struct XServer {
    /// `None` on the default display, where only the driver has a connection.
    application: Option<Arc<Application>>,
    address: Option<Address>,
    features: OnceLock<Features>,
    fences: OnceLock<Arc<Fences>>,
    frames: Frames,
}

#[derive(Clone, Copy, Default)]
struct Features {
    fences: bool,
    frames: bool,
}

impl Features {
    /// `round_trip` is as in [`Application::ask`].
    fn of(
        x: &impl RequestConnection,
        round_trip: &dyn Fn() -> Result<(), Fault>,
    ) -> Result<Self, Fault> {
        x.prefetch_extension_information(sync::X11_EXTENSION_NAME)?;
        x.prefetch_extension_information(present::X11_EXTENSION_NAME)?;
        round_trip()?;
        let frames = x.extension_information(present::X11_EXTENSION_NAME)?.is_some();
        if x.extension_information(sync::X11_EXTENSION_NAME)?.is_none() {
            return Ok(Self { fences: false, frames });
        }
        let version = x.sync_initialize(3, 1)?;
        round_trip()?;
        let version = version.reply()?;
        Ok(Self { fences: (version.major_version, version.minor_version) >= (3, 1), frames })
    }
}

impl XServer {
    pub fn new(application: Option<Application>) -> Self {
        Self {
            address: Address::new(application.as_ref().map(Application::socket)),
            application: application.map(Arc::new),
            features: OnceLock::new(),
            fences: OnceLock::new(),
            frames: Frames::default(),
        }
    }

    fn features(&self) -> Features {
        *self.features.get_or_init(|| match self.ask_for_features() {
            Ok(features) => features,
            // The answer is kept for good, and X.Org has had both since 2013.
            Err(Fault::Silent) => Features { fences: true, frames: true },
            Err(Fault::Lost) => Features::default(),
        })
    }

    fn ask_for_features(&self) -> Result<Features, Fault> {
        static KNOWN: Answers<Features> = Answers::new();
        if let Some(application) = &self.application {
            let socket = application.look(|x| x.as_raw_fd())?;
            return KNOWN.get_or_ask(socket, || application.ask(ANSWER_TIME, Features::of));
        }
        let address = self.address.as_ref().ok_or(Fault::Lost)?;
        let connection = Opening::default().resume(address, Deadline::after(ANSWER_TIME))?;
        Features::of(&connection, &|| Ok(()))
    }
}

impl Server for XServer {
    fn has_fences(&self) -> bool {
        self.features().fences
    }

    fn import_fence(&self, id: u32) -> Option<Arc<dyn Source>> {
        let address = self.address.as_ref().filter(|_| self.has_fences())?;
        let new = || Fences::new(address.clone(), self.application.clone(), self.has_frames());
        self.fences.get_or_init(new).import(id)
    }

    fn has_frames(&self) -> bool {
        self.features().frames
    }

    unsafe fn request_frame(&self, window: usize) -> Option<Arc<dyn Source>> {
        self.frames.request(self.address.as_ref()?, window as u32)
    }

    fn forget_window(&self, window: usize) {
        self.frames.forget(window as u32);
    }

    fn has_clock(&self, _may_read: bool) -> bool {
        // Another machine's server has another clock.
        self.address.as_ref().is_some_and(Address::is_local) && self.has_frames()
    }

    unsafe fn clock(&self, window: usize) -> Option<Arc<dyn Clock>> {
        let (address, window) =
            (self.address.as_ref().filter(|_| self.has_clock(true))?, window as u32);
        Some(match self.application.clone() {
            Some(it) => Arc::new(PresentClock::new(BorrowedLine::new(it, window), window)),
            None => Arc::new(PresentClock::new(OwnLine::new(address.clone(), window), window)),
        })
    }

    fn close(&self) {
        self.frames.close();
        if let Some(fences) = self.fences.get() {
            fences.close();
        }
        if let Some(application) = &self.application {
            application.give_back();
        }
    }
}
