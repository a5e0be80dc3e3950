//! The choice between the two cores.
//!
//! Each display makes an offer as it is initialized. The first thread that has to sleep for a
//! reusable or client sync takes up the offer of that sync's display, and the device opens behind it.

use std::panic::catch_unwind;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Duration;

use baton_process::{Baseline, Confinement, PerProcess, exit, lock, setting, without_cancellation};
use baton_timeline::{Core, Parker};

use super::interim::Interim;
use super::opener;
use super::parker::VulkanCore;
use super::renderer::Renderer;
use super::search::Search;

const EXITING: &str = "the process is exiting";
const CONFINED: &str = "the process has confined itself since eglInitialize";
const MAYBE_CONFINED: &str = "it cannot be told whether the thread has confined itself";

/// A display's way to the Vulkan core, which stands until it is dropped.
pub struct Offer {
    owner: usize,
    /// Or the reason for the host core.
    search: Result<Search, &'static str>,
    baseline: Option<Baseline>,
    is_refusal_logged: AtomicBool,
}

#[derive(Default)]
struct Choice {
    offers: Mutex<Vec<Weak<Offer>>>,
    /// Whether a sleeper may find an offer to take up, or a refusal to log. It changes under the
    /// lock of `offers`, which sleepers on the host core can then leave alone.
    has_news: AtomicBool,
    /// A thread is taking up an offer, or has done so.
    is_taken: AtomicBool,
    interim: Interim,
    /// The Vulkan core, or the reason for the host core.
    core: OnceLock<Result<&'static VulkanCore, String>>,
}

static CHOICE: PerProcess<Choice> = PerProcess::new();

/// Makes the offer of a display that has just been initialized, and whose timelines have `owner`.
/// `renderer` tells what it renders on, or why the host core suits it.
///
/// What a first sleep would otherwise ask the kernel is asked here, since the application may confine
/// itself at any time afterwards.
pub fn offer(
    owner: usize,
    renderer: impl FnOnce() -> Result<Renderer, &'static str>,
) -> Arc<Offer> {
    baton_timeline::has_second_cpu();
    let offer = Arc::new(Offer::new(owner, renderer));
    let choice = CHOICE.get();
    let mut offers = lock(&choice.offers);
    offers.retain(|other| other.strong_count() > 0);
    offers.push(Arc::downgrade(&offer));
    choice.has_news.store(true, SeqCst);
    drop(offers);
    baton_timeline::use_core(choice);
    offer
}

/// Opens the core as a sleeper on the display `owner` would, or on the first display, and waits for
/// that. Returns the name of the Vulkan device, or the reason for the host core.
pub fn describe(owner: Option<usize>) -> Result<&'static str, &'static str> {
    let choice = CHOICE.get();
    let offer = choice.find(|offer| owner.is_none_or(|owner| owner == offer.owner));
    let offer = offer.unwrap_or_else(|| Arc::new(Offer::new(0, || Err("there is no display"))));
    loop {
        match choice.core.get() {
            Some(Ok(core)) if core.device.is_broken() => return Err("the Vulkan device failed"),
            Some(Ok(core)) => return Ok(core.device.name()),
            Some(Err(reason)) => return Err(reason),
            None => choice.take_up(&offer)?,
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

impl Offer {
    fn new(owner: usize, renderer: impl FnOnce() -> Result<Renderer, &'static str>) -> Self {
        static IS_WATCHING: AtomicBool = AtomicBool::new(false);
        let search = match setting("BATON_CORE").unwrap_or_default() {
            name if name == "host" => Err("BATON_CORE=host"),
            name if name == "vulkan" => Ok(Search::Any),
            name => {
                if !name.is_empty() {
                    let name = name.display();
                    log::warn!("BATON_CORE={name} is neither `vulkan` nor `host`; ignored");
                }
                renderer().map(Search::Only)
            }
        };
        if search.is_ok() && !IS_WATCHING.swap(true, SeqCst) {
            opener::watch_forks();
            exit::listen(|| CHOICE.get().leave());
        }
        let baseline = if search.is_ok() { Baseline::take() } else { None };
        Self { owner, search, baseline, is_refusal_logged: AtomicBool::new(false) }
    }
}

impl Core for Choice {
    fn take_parker(&'static self, owner: Option<usize>) -> Option<Arc<dyn Parker>> {
        if let Some(core) = self.core.get() {
            return core.as_ref().ok()?.take_parker();
        }
        if !self.has_news.load(SeqCst) {
            return None;
        }
        without_cancellation(|| self.take_interim_parker(owner?))
    }
}

impl Choice {
    fn take_interim_parker(&'static self, owner: usize) -> Option<Arc<dyn Parker>> {
        let offer = self.find(|offer| offer.owner == owner);
        if offer.is_some_and(|offer| self.take_up(&offer).is_ok()) {
            return Some(self.interim.take_parker());
        }
        let offers = lock(&self.offers);
        let is_news = |it: Arc<Offer>| it.search.is_ok() || !it.is_refusal_logged.load(SeqCst);
        self.has_news.store(offers.iter().filter_map(Weak::upgrade).any(is_news), SeqCst);
        None
    }

    fn find(&self, is_it: impl Fn(&Offer) -> bool) -> Option<Arc<Offer>> {
        lock(&self.offers).iter().filter_map(Weak::upgrade).find(|offer| is_it(offer))
    }

    /// Sees to it that the choice is being made, or says why this thread cannot do so with this
    /// offer. Another may still.
    fn take_up(&'static self, offer: &Offer) -> Result<(), &'static str> {
        self.take_up_quietly(offer).inspect_err(|reason| {
            if !offer.is_refusal_logged.swap(true, SeqCst) {
                log::info!("core: host ({reason})");
            }
        })
    }

    fn take_up_quietly(&'static self, offer: &Offer) -> Result<(), &'static str> {
        let search = offer.search.as_ref().map_err(|reason| *reason)?;
        if exit::has_begun() {
            return Err(EXITING);
        }
        if self.is_taken.swap(true, SeqCst) {
            return Ok(());
        }
        match offer.baseline.as_ref().map_or(Confinement::Unknown, Baseline::check) {
            Confinement::Tighter => self.settle(Err(CONFINED.to_owned())),
            Confinement::Unknown if !matches!(search, Search::Any) => {
                self.is_taken.store(false, SeqCst);
                return Err(MAYBE_CONFINED);
            }
            _ => self.open(search.clone()),
        }
        Ok(())
    }

    fn open(&'static self, search: Search) {
        /// Unlike `CHOICE`, a forked child inherits this.
        static VULKAN_LOADED: AtomicBool = AtomicBool::new(false);
        if VULKAN_LOADED.swap(true, SeqCst) {
            return self.settle(Err("Vulkan drivers do not survive a fork".to_owned()));
        }
        let open = move || {
            let opened = catch_unwind(|| VulkanCore::new(search.open()?));
            exit::precede_driver();
            self.settle(opened.unwrap_or_else(|_| Err("internal error".to_owned())));
        };
        if let Err(error) = opener::start(open) {
            self.settle(Err(format!("cannot start a thread: {error}")));
        }
    }

    fn settle(&self, core: Result<&'static VulkanCore, String>) {
        match &core {
            Ok(core) => log::info!("core: vulkan, on {}", core.device.name()),
            Err(reason) => log::info!("core: host ({reason})"),
        }
        let _ = self.core.set(core);
        self.interim.end();
    }

    /// Gets every thread out of the Vulkan driver, for `exit`.
    fn leave(&self) {
        opener::finish();
        if let Some(Ok(core)) = self.core.get() {
            core.leave();
        }
    }
}
