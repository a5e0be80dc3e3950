//! What the check found, for people and as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::cases::Case;
use crate::failure::{Failure, Outcome};
use crate::subject::Subject;

pub struct Finding {
    pub case: &'static Case,
    pub baton: Outcome,
    pub driver: Outcome,
}

impl Finding {
    /// A part that the machine lacks, with or without Baton, is no fault of Baton's.
    fn baton_fails(&self) -> bool {
        self.baton.as_ref().is_err_and(|failure| !failure.is_missing() || self.driver.is_ok())
    }

    fn to_json(&self) -> Value {
        let [baton, driver] = [&self.baton, &self.driver].map(|outcome| match outcome {
            Ok(()) => json!({ "kind": "ok" }),
            Err(failure) => json!(failure),
        });
        json!({ "name": self.case.name, "promise": self.case.promise, "baton": baton, "driver": driver })
    }
}

pub struct Report {
    pub baton: Subject,
    pub bare: Outcome<Subject>,
    pub findings: Vec<Finding>,
}

fn path(subject: &Subject) -> String {
    subject.library().map(|path| path.display().to_string()).unwrap_or_default()
}

impl Report {
    pub fn passed(&self) -> bool {
        !self.findings.iter().any(Finding::baton_fails)
    }

    pub fn to_json(&self) -> Value {
        json!({
            "baton": path(&self.baton),
            "driver": self.bare.as_ref().ok().map(path),
            "cases": self.findings.iter().map(Finding::to_json).collect::<Value>(),
            "passed": self.passed(),
        })
    }

    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let bare = self.bare.as_ref().map_or_else(|reason| format!("not tested: {reason}"), path);
        writeln!(out, "Baton        {}\nBare driver  {bare}", path(&self.baton))?;
        writeln!(out, "\n{:<52} {:<8} bare driver", "", "Baton")?;
        let word = |outcome: &Outcome| outcome.as_ref().map_or_else(Failure::word, |()| "ok");
        for Finding { case, baton, driver } in &self.findings {
            let driver = if self.bare.is_ok() { word(driver) } else { "-" };
            writeln!(out, "{:<52} {:<8} {driver}", case.promise, word(baton))?;
        }
        self.print_summary(out)
    }

    fn print_summary(&self, out: &mut impl Write) -> io::Result<()> {
        let (compared, total) = (self.bare.is_ok(), self.findings.len());
        let (mut supplied, mut mended, mut untested, mut failed) = (vec![], vec![], vec![], vec![]);
        for finding @ Finding { case, baton, driver } in &self.findings {
            let explained = |failure: &Failure| format!("{}\n    {failure}", case.promise);
            match (baton, driver) {
                (Err(failure), _) if finding.baton_fails() => failed.push(explained(failure)),
                (Err(failure), _) => untested.push(explained(failure)),
                (Ok(()), Err(Failure::Missing(part))) if compared => {
                    supplied.push(part.trim_start_matches("no ").to_owned());
                }
                (Ok(()), Err(failure)) if compared => mended.push(explained(failure)),
                (Ok(()), _) => {}
            }
        }
        let last_line = match (failed.len(), supplied.len() + mended.len()) {
            (0, _) if !compared => "Baton passes.".into(),
            (0, 0) => "Baton passes, and so does the bare driver.".into(),
            (0, count) => format!("Baton passes, and mends {count} of {total} cases here."),
            (count, _) => format!("Baton FAILS {count} of {total} cases here."),
        };
        for (title, mut lines) in [
            ("Baton supplies what the driver lacks:", supplied),
            ("Baton mends what goes wrong in the driver:", mended),
            ("Not tested:", untested),
            ("Baton fails:", failed),
        ] {
            lines.dedup();
            if !lines.is_empty() {
                writeln!(out, "\n{title}\n  {}", lines.join("\n  "))?;
            }
        }
        writeln!(out, "\n{last_line}")
    }
}
