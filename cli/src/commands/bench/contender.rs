//! Who is measured.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Contender {
    /// Baton on its default core.
    BatonVulkan,
    BatonHost,
    /// Baton on its default core, with few objects where the row has many.
    BatonFew,
    /// The system's libEGL, or the library that `--driver` names.
    Driver,
    Futex,
    Semaphore,
    Eventfd,
    Poll,
    XAwait,
    ClWait,
}

impl Contender {
    pub fn label(self) -> &'static str {
        match self {
            Self::BatonVulkan => "Baton, vulkan core",
            Self::BatonHost => "Baton, host core",
            Self::BatonFew => "Baton, with few",
            Self::Driver => "bare driver",
            Self::Futex => "futex",
            Self::Semaphore => "Vulkan semaphore",
            Self::Eventfd => "eventfd",
            Self::Poll => "poll",
            Self::XAwait => "XSyncAwaitFence",
            Self::ClWait => "clWaitForEvents",
        }
    }

    pub fn is_baton(self) -> bool {
        matches!(self, Self::BatonVulkan | Self::BatonHost | Self::BatonFew)
    }
}
