//! What a device is called in `BATON_DEVICE`.
//!
//! The names come from the device's nodes and from sysfs, where reading wakes no GPU. That leaves out
//! its model, for which Mesa would open it.

use std::fs;
use std::path::{Path, PathBuf};

use baton_driver::{Driver, has_extension};
use baton_khronos::egl::{self, types::*};

use crate::state::devices::{DRM_DEVICE_FILE_EXT, DRM_RENDER_NODE_FILE_EXT, device_string};

/// By their numbers as PCI vendors.
const MAKERS: [(&str, &str); 3] = [("0x1002", "amd"), ("0x10de", "nvidia"), ("0x8086", "intel")];

pub struct NamedDevice {
    /// Its place in the list of `eglQueryDevicesEXT`.
    pub number: usize,
    pub handle: EGLDeviceEXT,
    pub driver: &'static Driver,
    /// Other devices may have some of them too.
    pub names: Vec<String>,
    pub is_software: bool,
    /// Whether the machine's own screen came up on it.
    pub is_boot_gpu: bool,
    nodes: Vec<PathBuf>,
}

impl NamedDevice {
    pub fn new(number: usize, handle: EGLDeviceEXT, driver: &'static Driver) -> Self {
        let extensions = device_string(driver, handle, egl::EXTENSIONS).unwrap_or_default();
        let node = |(extension, name)| match has_extension(&extensions, extension) {
            true => device_string(driver, handle, name).map(PathBuf::from),
            false => None,
        };
        let queries = [
            ("EGL_EXT_device_drm_render_node", DRM_RENDER_NODE_FILE_EXT),
            ("EGL_EXT_device_drm", DRM_DEVICE_FILE_EXT),
        ];
        let nodes: Vec<_> = queries.into_iter().filter_map(node).collect();
        let is_software = has_extension(&extensions, "EGL_MESA_device_software");

        let mut names: Vec<_> = nodes.iter().filter_map(|node| last_part(node)).collect();
        let folder =
            names.first().map(|node| Path::new("/sys/class/drm").join(node).join("device"));
        let read =
            |file| Some(fs::read_to_string(folder.as_ref()?.join(file)).ok()?.trim().to_owned());
        let target = |link| last_part(&folder.as_ref()?.join(link).canonicalize().ok()?);
        let vendor = read("vendor");
        let maker = MAKERS.iter().find(|(id, _)| Some(*id) == vendor.as_deref());
        let others = [
            is_software.then(|| "software".into()),
            is_software.then(|| "llvmpipe".into()),
            target("."),
            maker.map(|(_, name)| name.to_string()),
            target("driver"),
            vendor_name(driver),
        ];
        for name in others.into_iter().flatten() {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let is_boot_gpu = read("boot_vga").as_deref() == Some("1");
        Self { number, handle, driver, names, is_software, is_boot_gpu, nodes }
    }

    /// Whether `text` is one of its names, or a path that leads to one of its nodes.
    pub fn answers_to(&self, text: &str) -> bool {
        if text.starts_with('/') {
            let Ok(file) = fs::canonicalize(text) else { return false };
            return self.nodes.iter().any(|node| node.canonicalize().is_ok_and(|it| it == file));
        }
        // `lspci` leaves out the domain of a bus address.
        let in_first_domain = format!("0000:{text}");
        let is_it =
            |name: &str| [text, &in_first_domain].iter().any(|it| it.eq_ignore_ascii_case(name));
        self.names.iter().any(|name| is_it(name))
    }
}

fn last_part(path: &Path) -> Option<String> {
    Some(path.file_name()?.to_string_lossy().into_owned())
}

/// `mesa` for `libEGL_mesa.so.0`.
fn vendor_name(driver: &Driver) -> Option<String> {
    driver.vendor()?;
    let file = last_part(Path::new(&driver.name))?;
    Some(file.trim_start_matches("libEGL_").split('.').next()?.to_owned())
}
