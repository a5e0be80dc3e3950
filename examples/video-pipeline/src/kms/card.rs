//! A DRM device.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use anyhow::{Context as _, Result};
use drm::{ClientCapability, Device as _};

/// A device whose displays this process alone controls, until it is closed.
pub struct Card(File);

impl Card {
    pub fn open(path: &Path) -> Result<Self> {
        let card = Self(File::options().read(true).write(true).open(path)?);
        card.get_driver().ok().context("it is not a DRM device")?;
        card.set_client_capability(ClientCapability::Atomic, true)
            .ok()
            .context("it has no atomic KMS")?;
        card.acquire_master_lock().ok().context("another program controls it")?;
        // An older kernel lists no such connectors, which is all that a refusal means.
        let _ = card.set_client_capability(ClientCapability::WritebackConnectors, true);
        Ok(card)
    }
}

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Card {}
impl drm::control::Device for Card {}
