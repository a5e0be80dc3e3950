//! What a worker finds out about Baton, from its private report and as any client would.

use std::path::PathBuf;

use baton_khronos::egl;
use baton_khronos::gl;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::client::{Api, Context, Display, Library, Platform};
use crate::failure::Outcome;
use crate::system::stack::Stack;
use crate::worker::Job;

#[derive(Serialize, Deserialize)]
pub struct QueryJob {
    pub stack: Stack,
    pub topic: Topic,
}

#[derive(Serialize, Deserialize)]
pub enum Topic {
    /// Answered with an [`Overview`].
    Library,
    /// Answered with a [`Core`].
    Core,
    /// Answered with a [`DisplayFacts`].
    Display(Platform),
}

#[derive(Serialize, Deserialize)]
pub struct Overview {
    pub version: String,
    pub drivers: Vec<Driver>,
    pub rejected_drivers: Vec<String>,
    pub gl_dispatch: bool,
    pub client_extensions: Vec<Extension>,
}

#[derive(Serialize, Deserialize)]
pub struct Driver {
    pub library: PathBuf,
    pub kind: String,
    /// The vendor file or setting that names it.
    pub source: String,
    /// Why a server wait that the driver cannot make blocks its caller. `None` if it returns at once.
    pub server_waits_block: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum Core {
    Vulkan { device: String },
    Host { reason: String },
}

#[derive(Serialize, Deserialize, PartialEq)]
pub struct Extension {
    pub name: String,
    #[serde(flatten)]
    pub source: Source,
}

#[derive(Serialize, Deserialize, PartialEq)]
#[serde(tag = "source", rename_all = "snake_case")]
pub enum Source {
    Driver,
    Baton { driver_has_it: bool },
    Missing { reason: String },
}

#[derive(Serialize, Deserialize)]
pub struct DisplayFacts {
    pub driver: PathBuf,
    pub vendor: String,
    pub version: String,
    pub extensions: Vec<Extension>,
    #[serde(default)]
    pub contexts: Vec<ContextFacts>,
}

#[derive(Serialize, Deserialize)]
pub struct ContextFacts {
    pub version: String,
    pub renderer: String,
    pub extensions: Vec<Extension>,
}

impl Job for QueryJob {
    const NAME: &str = "query";

    fn run(&self) -> Outcome<impl Serialize> {
        let library = Library::of(&self.stack)?;
        match self.topic {
            Topic::Library => library.report(c"library", egl::NO_DISPLAY),
            Topic::Core => {
                // The default core follows a display's device.
                let display = match self.stack.has_device() {
                    true => Display::open(library, Platform::Default),
                    false => Display::any(library),
                };
                library.report(c"core", display.map_or(egl::NO_DISPLAY, |it| it.handle))
            }
            Topic::Display(platform) => Ok(json!(describe(Display::open(library, platform)?)?)),
        }
    }
}

fn describe(display: Display) -> Outcome<DisplayFacts> {
    let Display { library, handle } = display;
    let mut facts: DisplayFacts = library.report(c"display", handle)?;
    for api in [Api::Gl, Api::Gles] {
        if let Ok(context) = Context::new(display, api) {
            let extensions = library.report(c"context", handle)?;
            let (version, renderer) = (context.string(gl::VERSION), context.string(gl::RENDERER));
            facts.contexts.push(ContextFacts { version, renderer, extensions });
        }
    }
    Ok(facts)
}
