//! `baton info` for people.

use std::io::{self, Write};

use super::job::{Core, Extension, Source};
use super::report::{Answer, Info};

pub fn print(out: &mut impl Write, info: &Info, all: bool) -> io::Result<()> {
    let Info { library, system_library, overview, core, devices, displays } = info;
    let mut field = |name: &str, value: &str| writeln!(out, "{name:<14} {value}");
    field("Baton", &format!("{}, {}", overview.version, library.display()))?;
    field(
        "System libEGL",
        &system_library.as_ref().map_or("none".into(), |it| it.to_string_lossy()),
    )?;
    for driver in &overview.drivers {
        field("Driver", &format!("{} ({})", driver.library.display(), driver.kind))?;
        field("  named by", &driver.source)?;
        match &driver.server_waits_block {
            Some(reason) => field("  server waits", &format!("block the caller: {reason}"))?,
            None => field("  server waits", "return at once")?,
        }
    }
    overview.rejected_drivers.iter().try_for_each(|reason| field("Passed over", reason))?;
    field(
        "GL calls",
        match overview.gl_dispatch {
            true => "go through libGLdispatch",
            false => "no libGLdispatch: linked GL sync functions need `baton run --gl-preload`",
        },
    )?;
    field("Core", &core.to_string())?;
    if overview.drivers.is_empty() {
        return Ok(());
    }
    match devices {
        Answer::Known(devices) if devices.is_empty() => field("Devices", "the driver lists none")?,
        Answer::Known(devices) => {
            for device in devices {
                let mark = if device.is_default { " (the default display)" } else { "" };
                field(&format!("Device {}", device.number), &(device.names.join(" ") + mark))?;
            }
        }
        Answer::Unknown { error } => field("Devices", &format!("cannot be listed: {error}"))?,
    }

    let mut lists = Lists { all, shown: Vec::new() };
    writeln!(out, "\nClient extensions")?;
    lists.print(out, "the client", &overview.client_extensions)?;
    for display in displays {
        let platform = display.platform.name();
        let facts = match &display.facts {
            Answer::Known(facts) => facts,
            Answer::Unknown { error } => {
                writeln!(out, "\nDisplay {platform}: not available: {error}")?;
                continue;
            }
        };
        let (version, vendor, driver) = (&facts.version, &facts.vendor, facts.driver.display());
        writeln!(out, "\nDisplay {platform}: EGL {version}, {vendor}, from {driver}")?;
        lists.print(out, &format!("display {platform}"), &facts.extensions)?;
        for context in &facts.contexts {
            let api = if context.version.starts_with("OpenGL") { "" } else { "OpenGL " };
            let title = format!("{api}{}", context.version);
            writeln!(out, "  {title}, on {}", context.renderer)?;
            lists.print(out, &format!("{title} on display {platform}"), &context.extensions)?;
        }
    }
    Ok(())
}

/// Prints lists of extensions, each only once: displays have much in common.
struct Lists<'a> {
    all: bool,
    shown: Vec<(String, &'a [Extension])>,
}

impl<'a> Lists<'a> {
    fn print(
        &mut self,
        out: &mut impl Write,
        owner: &str,
        list: &'a [Extension],
    ) -> io::Result<()> {
        if let Some((earlier, _)) = self.shown.iter().find(|(_, shown)| *shown == list) {
            return writeln!(out, "    the extensions of {earlier}");
        }
        self.shown.push((owner.to_owned(), list));
        let about_syncs = |name: &str| ["sync", "fence"].iter().any(|word| name.contains(word));
        let (named, counted): (Vec<_>, Vec<_>) = (list.iter())
            .partition(|it| self.all || it.source != Source::Driver || about_syncs(&it.name));
        for Extension { name, source } in named {
            let source = match source {
                Source::Driver => "driver",
                Source::Baton { driver_has_it: false } => "Baton",
                Source::Baton { driver_has_it: true } => "Baton (the driver has it too)",
                Source::Missing { reason } => &format!("missing: {reason}"),
            };
            writeln!(out, "    {name:<40} {source}")?;
        }
        match counted.len() {
            0 => Ok(()),
            count => writeln!(out, "    {:<40} driver", format!("{count} more (--all names them)")),
        }
    }
}

impl std::fmt::Display for Answer<Core> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Known(Core::Vulkan { device }) => write!(out, "vulkan, on {device}"),
            Self::Known(Core::Host { reason }) => write!(out, "host ({reason})"),
            Self::Unknown { error } => write!(out, "does not open ({error}); try `--core host`"),
        }
    }
}
