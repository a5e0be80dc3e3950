//! What the player prints.

use std::io::{IsTerminal, Write, stdout};
use std::time::{Duration, Instant};

const BAR_WIDTH: usize = 30;

/// A label and its value.
pub struct Line(pub &'static str, pub String);

impl Line {
    pub fn print(self) {
        let (bold, plain) = if stdout().is_terminal() { ("\x1b[1m", "\x1b[0m") } else { ("", "") };
        // A closed pipe is no reason to stop the video.
        let _ = writeln!(stdout(), "{bold}{:>10}{plain}  {}", self.0, self.1);
    }

    /// The median and the 99th percentile of the hand-offs.
    pub fn latency(mut samples: Vec<Duration>) -> Self {
        samples.sort();
        let percentile = |p: usize| samples[(samples.len() - 1) * p / 100].as_micros();
        let text = match samples.len() {
            0 => "no thread had to wait".into(),
            count => format!(
                "median {} µs, 99th percentile {} µs from signal to wake-up, in {count} waits",
                percentile(50),
                percentile(99)
            ),
        };
        Self("hand-off", text)
    }
}

/// A bar on a terminal, or a line now and then in a log.
pub struct Progress {
    total: Option<u64>,
    on_terminal: bool,
    began: Instant,
    printed: Option<Instant>,
}

impl Progress {
    pub fn start(total: Option<u64>) -> Self {
        Self { total, on_terminal: stdout().is_terminal(), began: Instant::now(), printed: None }
    }

    pub fn update(&mut self, frames: u64) {
        let pause = Duration::from_millis(if self.on_terminal { 100 } else { 2000 });
        if frames == 0 || self.printed.is_some_and(|printed| printed.elapsed() < pause) {
            return;
        }
        self.printed = Some(Instant::now());

        let text = match self.total.map(|total| total.max(frames)) {
            Some(total) if self.on_terminal => {
                let done = (frames * BAR_WIDTH as u64 / total) as usize;
                format!("{}{} {frames} of {total}", "█".repeat(done), "░".repeat(BAR_WIDTH - done))
            }
            Some(total) => format!("frame {frames} of {total}"),
            None => format!("frame {frames}"),
        };
        if self.on_terminal {
            let _ = write!(stdout(), "\r{:>10}  {text}", "playing").and_then(|()| stdout().flush());
        } else {
            Line("playing", text).print();
        }
    }

    /// Takes the bar away, and sums up.
    pub fn finish(self, frames: u64) -> Line {
        if self.on_terminal {
            let _ = write!(stdout(), "\r\x1b[K").and_then(|()| stdout().flush());
        }
        let seconds = self.began.elapsed().as_secs_f64();
        let rate = frames as f64 / seconds;
        Line("played", format!("{frames} frames in {seconds:.1} s: {rate:.1} frames/s"))
    }
}
