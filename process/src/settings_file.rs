//! The machine's settings, for programs that have no environment or must not trust theirs.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::OnceLock;

use crate::files::{decode, ensure_only_root_writes};

/// The others suit only some programs, or would let any user make a privileged program write files
/// or print addresses.
const NAMES: [&str; 2] = ["BATON_DRIVER", "BATON_CORE"];
const LONGEST: u64 = 1 << 16;

/// What the file says.
#[derive(Default)]
pub struct SettingsFile {
    values: Vec<(&'static str, String)>,
    /// Why the file, or one of its lines, was passed over.
    pub faults: Vec<String>,
}

impl SettingsFile {
    /// Where it is.
    pub const PATH: &str = "/etc/baton.conf";

    /// The first call reads it. A machine need not have one.
    pub fn get() -> &'static Self {
        static FILE: OnceLock<SettingsFile> = OnceLock::new();
        FILE.get_or_init(|| match read(Path::new(Self::PATH)) {
            Ok(text) => Self::parse(&text),
            Err(reason) => {
                Self { values: vec![], faults: vec![format!("{}: {reason}", Self::PATH)] }
            }
        })
    }

    /// The last value that it gives `name`.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.values.iter().rfind(|(known, _)| *known == name).map(|(_, value)| value.as_str())
    }

    fn parse(text: &str) -> Self {
        let mut file = Self::default();
        let lines = text.lines().flat_map(|line| line.split('\r')).map(trim);
        for (number, line) in (1..).zip(lines) {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            match parse_line(line) {
                Ok(setting) => file.values.push(setting),
                Err(reason) => file.faults.push(format!("{}, line {number}: {reason}", Self::PATH)),
            }
        }
        file
    }
}

fn read(path: &Path) -> Result<String, String> {
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound && !path.is_symlink() => {
            return Ok(String::new());
        }
        Err(error) => return Err(error.to_string()),
        // Reading a pipe or a device could block for ever.
        Ok(found) if !found.is_file() => return Err("not a regular file".into()),
        Ok(found) if found.len() > LONGEST => return Err("too long for a file of settings".into()),
        Ok(_) => ensure_only_root_writes(path)?,
    }
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(LONGEST).read_to_end(&mut bytes));
    read.map_err(|error| error.to_string())?;
    Ok(decode(&bytes))
}

/// Editors also leave byte-order marks, and DOS's mark for the end of a file.
fn trim(text: &str) -> &str {
    text.trim_matches(|it: char| it.is_whitespace() || matches!(it, '\u{FEFF}' | '\u{1A}'))
}

/// Takes a line as `/etc/environment` or a shell's profile would have it, but expands nothing.
fn parse_line(line: &str) -> Result<(&'static str, String), String> {
    let (name, value) = line.split_once('=').ok_or("not of the form NAME=value")?;
    let name = trim(name.strip_prefix("export ").unwrap_or(name));
    let known = NAMES.into_iter().find(|known| *known == name);
    let name = known.ok_or_else(|| format!("only {} can be set here", NAMES.join(" and ")))?;

    let value = trim(value);
    let value = match value.chars().next() {
        Some(quote @ ('"' | '\'')) => match value[1..].split_once(quote) {
            Some((inside, rest)) if rest.is_empty() || trim(rest).starts_with('#') => inside,
            _ => return Err("the quotes do not enclose the value".into()),
        },
        _ => trim(&value[..value.find(" #").or(value.find("\t#")).unwrap_or(value.len())]),
    };
    match name {
        _ if value.is_empty() => {}
        // Any other path would depend on the folder that a program is started in.
        "BATON_DRIVER" if !value.starts_with('/') => {
            return Err("the path must start with /".into());
        }
        "BATON_CORE" if !matches!(value, "vulkan" | "host") => {
            return Err("the core must be vulkan or host".into());
        }
        _ => {}
    }
    Ok((name, value.into()))
}
