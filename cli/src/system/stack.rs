//! The EGL stacks that the command compares: a libEGL, its driver, and the environment for both.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use baton_process::NamedDriver;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::libraries;
use crate::failure::{Failure, Outcome};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ValueEnum)]
pub enum Core {
    /// Waiting threads sleep on Vulkan timeline semaphores, where a device has them
    Vulkan,
    /// Waiting threads sleep on a futex, and Vulkan is not loaded
    Host,
}

impl Core {
    pub fn name(self) -> &'static str {
        match self {
            Self::Vulkan => "vulkan",
            Self::Host => "host",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Stack {
    Baton {
        library: PathBuf,
        driver: Option<PathBuf>,
        core: Option<Core>,
        /// The value of `BATON_DEVICE`.
        device: Option<String>,
    },
    /// The driver without Baton: its own libEGL, or libglvnd's and perhaps one vendor library.
    Bare { library: PathBuf, vendor: Option<PathBuf> },
    /// Work that loads no libEGL.
    Nothing,
}

impl Stack {
    /// The driver at `driver`, or else the system's, as programs get it without Baton.
    pub fn bare(driver: Option<&Path>) -> Outcome<Self> {
        match driver {
            Some(path) if libraries::is_baton(path) => {
                Err(Failure::Missing(format!("{} is Baton itself", path.display())))
            }
            Some(path) if !libraries::is_glvnd_vendor(path) => {
                Ok(Self::Bare { library: path.to_owned(), vendor: None })
            }
            vendor => match libraries::system() {
                Some(library) => Ok(Self::Bare { library, vendor: vendor.map(Path::to_owned) }),
                None => Err(Failure::Missing("this machine has no libEGL.so.1 but Baton's".into())),
            },
        }
    }

    pub fn library(&self) -> Option<&Path> {
        match self {
            Self::Baton { library, .. } | Self::Bare { library, .. } => Some(library),
            Self::Nothing => None,
        }
    }

    /// Whether a device is to be its default display.
    pub fn has_device(&self) -> bool {
        matches!(self, Self::Baton { device: Some(_), .. })
    }

    /// Sets the environment, so that whatever asks for `libEGL.so.1` by name gets this stack too.
    pub fn apply(&self, command: &mut Command) {
        if let Some(library) = self.library() {
            search_first(command, &[library]);
        }
        if let Self::Baton { driver, core, device, .. } = self {
            // A setting that says so already is left alone, so that the library can tell where it is.
            if let Some(driver) = driver
                && NamedDriver::get().is_none_or(|named| named.path != *driver)
            {
                command.env("BATON_DRIVER", driver);
            }
            if let Some(core) = core {
                command.env("BATON_CORE", core.name());
            }
            if let Some(device) = device {
                command.env("BATON_DEVICE", device);
            }
        }
    }
}

/// Puts the folders of `libraries` at the front of the library path, and nowhere else in it.
pub fn search_first(command: &mut Command, libraries: &[&Path]) {
    const VARIABLE: &str = "LD_LIBRARY_PATH";
    let mut first: Vec<_> =
        libraries.iter().filter_map(|it| Some(it.parent()?.to_owned())).collect();
    first.dedup();
    let present = env::var_os(VARIABLE).filter(|present| !present.is_empty());
    let others = present.iter().flat_map(env::split_paths).filter(|other| !first.contains(other));
    let list: Vec<OsString> = first.iter().cloned().chain(others).map(Into::into).collect();
    command.env(VARIABLE, list.join(":".as_ref()));
}
