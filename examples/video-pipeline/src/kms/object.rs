//! Connectors, CRTCs and planes, whose properties atomic KMS knows by name.

use std::collections::HashMap;

use anyhow::{Context as _, Result};
use drm::control::atomic::AtomicModeReq;
use drm::control::{Device as _, ResourceHandle, property};

use super::card::Card;

pub struct Object<H> {
    pub handle: H,
    /// Each with the value that it had at first.
    properties: HashMap<String, (property::Handle, u64)>,
}

impl<H: ResourceHandle> Object<H> {
    pub fn new(card: &Card, handle: H) -> Result<Self> {
        let mut properties = HashMap::new();
        for (&property, &value) in &card.get_properties(handle)? {
            let name = card.get_property(property)?.name().to_string_lossy().into_owned();
            properties.insert(name, (property, value));
        }
        Ok(Self { handle, properties })
    }

    /// The value by which another object's property names this one.
    pub fn id(&self) -> u64 {
        Into::<u32>::into(self.handle).into()
    }

    /// The value that a property had when the player came.
    pub fn initial(&self, name: &str) -> Option<u64> {
        self.properties.get(name).map(|&(_, value)| value)
    }

    pub fn set(&self, request: &mut AtomicModeReq, values: &[(&str, u64)]) -> Result<()> {
        for &(name, value) in values {
            let (property, _) =
                self.properties.get(name).with_context(|| format!("KMS lacks {name}"))?;
            request.add_raw_property(self.handle.into(), *property, value);
        }
        Ok(())
    }
}
