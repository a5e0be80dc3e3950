//! Telling one run of a program of many processes from the next.
//!
//! A browser that starts its GPU process again has no process left that holds the trace. But the new
//! one has the same ancestors as the old.

use std::fs;

struct Process {
    id: u32,
    parent: u32,
    group: u32,
    /// In clock ticks since the machine started.
    started: u64,
}

impl Process {
    fn find(name: &str) -> Option<Self> {
        let status = fs::read(format!("/proc/{name}/stat")).ok()?;
        let status = String::from_utf8_lossy(&status);
        // proc_pid_stat(5). The second field is the name in brackets, and may hold anything.
        let fields: Vec<_> = status.rsplit_once(") ")?.1.split(' ').collect();
        let field = |number: usize| fields.get(number - 3);
        Some(Self {
            id: status.split_once(' ')?.0.parse().ok()?,
            parent: field(4)?.parse().ok()?,
            group: field(5)?.parse().ok()?,
            started: field(22)?.parse().ok()?,
        })
    }

    /// Chromium and others overwrite their environment with a title and padding.
    fn may_have_been_started_with(&self, name: &str) -> bool {
        let environment = fs::read(format!("/proc/{}/environ", self.id)).unwrap_or_default();
        let start = format!("{name}=");
        let mut variables = environment.split_inclusive(|&byte| byte == 0);
        variables.any(|it| it.starts_with(start.as_bytes()) || !it.contains(&b'='))
    }
}

/// Names the first process of this run: the eldest ancestor that was started with the variable
/// `setting`. The search ends with the process group, since a shell gives each command its own.
pub fn identity(setting: &str) -> Option<String> {
    let mut first = Process::find("self")?;
    while let Some(parent) = Process::find(&first.parent.to_string())
        && parent.group == first.group
        && parent.may_have_been_started_with(setting)
    {
        first = parent;
    }
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    Some(format!("{} {} {}", boot.trim(), first.id, first.started))
}
