//! Finds the way from a buffer to a monitor: plane, CRTC, connector.

use anyhow::{Context as _, Result};
use drm::control::connector::{self, Interface, State};
use drm::control::{Device as _, Mode, ModeTypeFlags, PlaneType, ResourceHandles, crtc, plane};

use super::card::Card;
use super::object::Object;
use crate::size::Size;

pub struct Route {
    /// The connector's, such as `HDMI-A-1`.
    pub name: String,
    pub mode: Mode,
    pub plane: Object<plane::Handle>,
    pub crtc: Object<crtc::Handle>,
    pub connector: Object<connector::Handle>,
    /// A connector that can write the CRTC's picture to memory.
    pub writeback: Option<Object<connector::Handle>>,
    /// The connectors that the CRTC had when the player came.
    pub former_connectors: Vec<connector::Handle>,
}

impl Route {
    /// The way to the first connected monitor, in the mode of that size or else the one it prefers.
    pub fn find(card: &Card, size: Option<Size>) -> Result<Self> {
        let resources = card.resource_handles()?;
        let connectors = resources.connectors().iter().map(|&it| card.get_connector(it, true));
        let connectors = connectors.collect::<Result<Vec<_>, _>>()?;
        let is_writeback = |it: &connector::Info| it.interface() == Interface::Writeback;
        let monitor =
            connectors.iter().find(|it| it.state() == State::Connected && !is_writeback(it));
        let monitor = monitor.context("no monitor is connected")?;
        let name = format!("{}-{}", monitor.interface().as_str(), monitor.interface_id());

        let in_use = |it: &connector::Info| card.get_encoder(it.current_encoder()?).ok()?.crtc();
        let is_idle = |&crtc: &crtc::Handle| connectors.iter().all(|it| in_use(it) != Some(crtc));
        let crtc =
            in_use(monitor).or_else(|| crtcs(card, &resources, monitor).into_iter().find(is_idle));
        let crtc = crtc.with_context(|| format!("no CRTC is free for {name}"))?;
        let writeback = connectors
            .iter()
            .find(|it| is_writeback(it) && crtcs(card, &resources, it).contains(&crtc));
        let former = connectors.iter().filter(|it| in_use(it) == Some(crtc));
        Ok(Self {
            mode: mode(monitor.modes(), size).with_context(|| match size {
                Some(size) => format!("{name} has no {size} mode"),
                None => format!("{name} has no modes"),
            })?,
            name,
            plane: primary_plane(card, &resources, crtc)?,
            crtc: Object::new(card, crtc)?,
            connector: Object::new(card, monitor.handle())?,
            writeback: writeback.map(|it| Object::new(card, it.handle())).transpose()?,
            former_connectors: former.map(connector::Info::handle).collect(),
        })
    }

    pub fn size(&self) -> Size {
        size_of(&self.mode)
    }
}

fn size_of(mode: &Mode) -> Size {
    let (width, height) = mode.size();
    Size::new(width.into(), height.into())
}

fn mode(modes: &[Mode], size: Option<Size>) -> Option<Mode> {
    let fitting = modes.iter().filter(|mode| size.is_none_or(|size| size == size_of(mode)));
    fitting.min_by_key(|mode| !mode.mode_type().contains(ModeTypeFlags::PREFERRED)).copied()
}

/// The CRTCs that can drive a connector.
fn crtcs(
    card: &Card,
    resources: &ResourceHandles,
    connector: &connector::Info,
) -> Vec<crtc::Handle> {
    let encoders = connector.encoders().iter().filter_map(|&it| card.get_encoder(it).ok());
    encoders.flat_map(|encoder| resources.filter_crtcs(encoder.possible_crtcs())).collect()
}

fn primary_plane(
    card: &Card,
    resources: &ResourceHandles,
    crtc: crtc::Handle,
) -> Result<Object<plane::Handle>> {
    let mut planes = Vec::new();
    for handle in card.plane_handles()? {
        let (info, plane) = (card.get_plane(handle)?, Object::new(card, handle)?);
        if plane.initial("type") == Some(PlaneType::Primary as u64)
            && resources.filter_crtcs(info.possible_crtcs()).contains(&crtc)
            && info.crtc().is_none_or(|user| user == crtc)
        {
            planes.push((info.crtc(), plane));
        }
    }
    // The one that the CRTC has already comes first.
    let plane = planes.into_iter().min_by_key(|(user, _)| user.is_none());
    Ok(plane.context("its CRTC has no primary plane")?.1)
}
