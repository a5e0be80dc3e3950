//! Listens to the Vulkan validation layer.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::process::Command;

use rustix::fs::{CWD, Mode, OFlags, mkfifoat, open};

/// The layer's log. It is a FIFO because each new Vulkan instance would truncate a file.
pub(crate) struct Validation {
    fifo: File,
    log: Vec<u8>,
}

impl Validation {
    /// Turns the layer on in `command` and in whatever that starts.
    pub fn enable(command: &mut Command, folder: &Path) -> Self {
        let log = folder.join("validation");
        mkfifoat(CWD, &log, Mode::RUSR | Mode::WUSR).unwrap();
        let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let fifo = open(&log, flags, Mode::empty()).unwrap().into();
        let settings = folder.join("vk_layer_settings.txt");
        let text = format!(
            "khronos_validation.debug_action = VK_DBG_LAYER_ACTION_LOG_MSG\n\
             khronos_validation.report_flags = error,warn,perf,info\n\
             khronos_validation.log_filename = {}\n",
            log.display()
        );
        fs::write(&settings, text).unwrap();
        command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
        command.env("VK_LAYER_SETTINGS_PATH", settings);
        Self { fifo, log: Vec::new() }
    }

    /// Takes what has been written, so that the layer never blocks.
    pub fn drain(&mut self) {
        // This ends with `WouldBlock`, and keeps what it has read.
        let _ = self.fifo.read_to_end(&mut self.log);
    }

    /// Fails if the layer said more than its greeting, or if it had to be loaded and was not.
    pub fn verdict(mut self, must_load: bool) -> Result<(), String> {
        self.drain();
        let log = String::from_utf8_lossy(&self.log);
        let complaints = ["Validation Error", "Validation Warning", "Validation Performance"];
        if complaints.iter().any(|complaint| log.contains(complaint)) {
            return Err(format!("the validation layer reported:\n{log}"));
        }
        if must_load && !log.contains("Validation Layer Active") {
            return Err("the validation layer was never loaded".to_owned());
        }
        Ok(())
    }
}
