//! One sample, as the command orders it and a worker takes it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::events::{Event, Futex, Semaphore};
use super::rows;
use crate::client::{Display, Library};
use crate::failure::Outcome;
use crate::subject::Subject;

/// Who is measured.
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
            Self::XAwait => "XSyncAwaitFence",
            Self::ClWait => "clWaitForEvents",
        }
    }

    pub fn is_baton(self) -> bool {
        matches!(self, Self::BatonVulkan | Self::BatonHost | Self::BatonFew)
    }
}

/// The values of one sample, in the unit of its row.
pub type Sample = Outcome<Vec<f64>>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Order {
    pub row: String,
    pub contender: Contender,
    pub subject: Subject,
    /// How long to go on measuring.
    pub time: Duration,
}

/// Enough for a 99th percentile. A fast round then weighs no more than a slow one.
const MOST_VALUES: usize = 1000;

impl Order {
    pub fn carry_out(&self) -> Sample {
        let row = rows::ALL.iter().find(|row| row.name == self.row).expect("a row of this build");
        let mut values = (row.workload)(self)?;
        values.sort_by(f64::total_cmp);
        let kept = values.len().min(MOST_VALUES);
        let middle_of = |part: usize| (part as f64 + 0.5) / kept as f64 * values.len() as f64;
        Ok((0..kept).map(|part| values[middle_of(part) as usize]).collect())
    }

    pub fn display(&self) -> Outcome<Display> {
        Display::any(Library::of(&self.subject)?)
    }

    /// A display with reusable syncs.
    pub fn reusable_display(&self) -> Outcome<Display> {
        self.display()?.with("EGL_KHR_reusable_sync")
    }

    /// The contender's way for one thread to wake another.
    pub fn event(&self) -> Outcome<Box<dyn Event>> {
        Ok(match self.contender {
            Contender::Futex => Box::new(Futex::private()),
            Contender::Semaphore => Box::new(Semaphore::new()?),
            _ => Box::new(self.reusable_display()?.reusable()?),
        })
    }
}
