//! One case, as a worker runs it.

use std::path::PathBuf;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::cases::{self, Body};
use super::comparisons::Abilities;
use crate::client::{Display, Library};
use crate::failure::Outcome;
use crate::system::stack::Stack;
use crate::worker::Job;

#[derive(Serialize, Deserialize)]
pub struct CaseJob {
    pub stack: Stack,
    /// The number of the device to run on, if the settings name one.
    pub device: Option<usize>,
    /// Without one the worker only opens its display, which has a longer deadline than a case.
    pub case: Option<String>,
    /// The bare driver's libEGL.
    pub bare: PathBuf,
}

impl Job for CaseJob {
    const NAME: &str = "case";

    fn run(&self) -> Outcome<impl Serialize> {
        // Opening it again would count as a second user.
        static DISPLAY: OnceLock<Outcome<Display>> = OnceLock::new();
        let open = || match self.device {
            Some(number) => Display::on_device(Library::of(&self.stack)?, number),
            None => Display::any(Library::of(&self.stack)?),
        };
        let display = DISPLAY.get_or_init(open).clone()?;
        if let Stack::Baton { .. } = self.stack {
            display.open_core();
        }
        let mut found = Abilities::default();
        let case = cases::ALL.iter().find(|case| Some(case.name) == self.case.as_deref());
        match case.map(|case| case.body) {
            Some(Body::Promise(body)) => body(display)?,
            Some(Body::Comparison(body)) => body(display, &self.bare, &mut found),
            None => {}
        }
        Ok(found)
    }
}
