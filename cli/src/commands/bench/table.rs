//! The results as text, a row at a time.

use std::io::{self, Write};

use super::figure::{Figure, Statistic};
use super::results::{Entry, Judged, Measured, Results};
use super::target::{Goal, Unit, Verdict};

fn line(out: &mut dyn Write, cells: [&str; 8]) -> io::Result<()> {
    let [title, vulkan, host, value, peer, ratio, target, verdict] = cells;
    let text = format!(
        "{title:<39} {vulkan:>8} {host:>8} {value:>8} {peer:<16} {ratio:>13}  {target:<15} {verdict}"
    );
    writeln!(out, "{}", text.trim_end())
}

pub fn heading(out: &mut dyn Write, results: &Results) -> io::Result<()> {
    let Results { processor, cpus, kernel, vulkan_core, .. } = results;
    let driver = results.driver.as_ref().map_or("none".into(), |path| path.to_string_lossy());
    writeln!(out, "Machine      {processor}, {cpus} CPUs, Linux {kernel}")?;
    writeln!(out, "Baton        {}", results.baton.display())?;
    writeln!(out, "Vulkan core  {vulkan_core}")?;
    writeln!(out, "Bare driver  {driver}")?;
    if cfg!(debug_assertions) {
        writeln!(out, "This build is not optimised, so its figures say nothing about Baton.")?;
    }
    writeln!(out)?;
    line(
        out,
        ["median, with Baton on each core", "vulkan", "host", "peer", "", "ratio", "target", ""],
    )
}

pub fn row(out: &mut dyn Write, row: &Measured) -> io::Result<()> {
    let cell = |index: usize, value: fn(&Figure) -> Option<f64>| {
        let Some(entry) = row.entries.get(index) else { return String::new() };
        match entry.figure.as_ref().and_then(value) {
            Some(value) => row.unit.show(value),
            None => "-".into(),
        }
    };
    let label = |index: usize| row.entries.get(index).map_or("", |entry| entry.contender.label());
    let [vulkan, host, peer] = [0, 1, 2].map(|index| cell(index, |figure| Some(figure.median)));
    let (ratio, target) = (row.comparison(), row.target.show(row.unit));
    line(out, [row.title, &vulkan, &host, &peer, label(2), &ratio, &target, row.verdict.word()])?;
    if row.entries[0].figure.as_ref().is_some_and(|figure| figure.p99.is_some()) {
        let [vulkan, host, peer] = [0, 1, 2].map(|index| cell(index, |figure| figure.p99));
        line(out, ["  99th percentile", &vulkan, &host, &peer, "", "", "", ""])?;
    }
    for entry in row.entries.iter().skip(3) {
        if let Some(figure) = &entry.figure {
            let tail = figure.p99.map(|p99| format!("99th: {}", row.unit.show(p99)));
            let (median, label) = (row.unit.show(figure.median), entry.contender.label());
            line(out, ["", "", "", &median, label, &tail.unwrap_or_default(), "", ""])?;
        }
    }
    row.also.iter().try_for_each(|judged| further_target(out, row.unit, judged))?;
    let mut notes: Vec<_> = row.entries.iter().filter_map(note).collect();
    notes.dedup();
    notes.iter().try_for_each(|note| writeln!(out, "  {note}"))
}

fn further_target(out: &mut dyn Write, unit: Unit, judged: &Judged) -> io::Result<()> {
    let Goal { contender, peer, statistic, target } = judged.goal;
    let title = match statistic {
        Statistic::Median => format!("  {}", contender.label()),
        Statistic::P99 => format!("  {}, 99th percentile", contender.label()),
    };
    let ratio = judged.values.map(|(baton, peer)| target.compare(unit, baton, peer));
    let (ratio, target) = (ratio.unwrap_or_default(), target.show(unit));
    line(out, [&title, "", "", "", peer.label(), &ratio, &target, judged.verdict.word()])
}

fn note(Entry { contender, figure, failures }: &Entry) -> Option<String> {
    let failure = failures.first()?;
    if failure.is_missing() {
        let who = if contender.is_baton() { "Baton" } else { contender.label() };
        return Some(format!("{who}: {failure}"));
    }
    let rounds = failures.len() + figure.as_ref().map_or(0, |figure| figure.rounds);
    let (who, lost) = (contender.label(), failures.len());
    Some(format!("{who}: {lost} of {rounds} rounds left out: {failure}"))
}

pub fn summary(out: &mut dyn Write, results: &Results) -> io::Result<()> {
    let kinds =
        [Verdict::Met, Verdict::Level, Verdict::Missed, Verdict::Failed, Verdict::NotMeasured];
    let counts = kinds.iter().filter_map(|&kind| {
        let count =
            results.rows.iter().flat_map(Measured::verdicts).filter(|&it| it == kind).count();
        (count > 0).then(|| format!("{count} {}", kind.word().to_lowercase()))
    });
    match counts.collect::<Vec<_>>().join(", ").as_str() {
        "" => Ok(()),
        counts => {
            writeln!(out, "\nTargets, for the vulkan core unless a line names another: {counts}.")
        }
    }
}
