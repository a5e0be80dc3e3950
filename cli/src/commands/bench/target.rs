//! Units, targets, and whether a target is met.

use serde::Serialize;

use super::contender::Contender;
use super::figure::{Figure, Statistic};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    #[serde(rename = "ns")]
    Time,
    Bytes,
    Percent,
    Count,
}

impl Unit {
    pub fn show(self, value: f64) -> String {
        let steps: &[&str] = match self {
            Self::Time => &["ns", "µs", "ms", "s"],
            Self::Bytes => &["B", "kB", "MB"],
            Self::Percent => &["%"],
            Self::Count => return format!("{value:.0}"),
        };
        let thousands = |step: usize| 1000_f64.powi(step as i32);
        let step = (0..steps.len()).rfind(|&step| value.abs() >= thousands(step)).unwrap_or(0);
        format!("{} {}", rounded(value / thousands(step)), steps[step])
    }
}

/// Three significant digits, or all that stand before the point.
fn rounded(value: f64) -> String {
    let decimals = [100.0, 10.0].iter().filter(|&&limit| value.abs() < limit).count();
    let text = format!("{value:.decimals$}");
    text.strip_suffix(".00").or(text.strip_suffix(".0")).unwrap_or(&text).to_owned()
}

/// What a figure of Baton's should be.
#[derive(Clone, Copy, Serialize)]
#[serde(tag = "kind", content = "value", rename_all = "snake_case")]
pub enum Target {
    None,
    /// At least this many times faster than the peer.
    Faster(f64),
    /// At most this many times the peer's.
    Within(f64),
    NoSlower,
    /// At most this much more than the peer's.
    Extra(f64),
    AtMost(f64),
}

/// A further target of a row, with the two figures that it compares.
#[derive(Clone, Copy, Serialize)]
pub struct Goal {
    pub contender: Contender,
    pub peer: Contender,
    pub statistic: Statistic,
    pub target: Target,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Met,
    /// Slower than the peer, but by under 5%, and by less than the rounds differ among themselves.
    Level,
    Missed,
    /// Baton hung, crashed or gave a wrong result.
    Failed,
    /// A part is missing, or the peer gave no figure.
    NotMeasured,
    NoTarget,
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::Level => "level",
            Self::Missed => "MISSED",
            Self::Failed => "FAILED",
            Self::NotMeasured => "not measured",
            Self::NoTarget => "",
        }
    }
}

impl Target {
    pub fn judge(self, baton: &Figure, peer: Option<&Figure>) -> Verdict {
        let met = match (self, peer) {
            (Self::None, _) => return Verdict::NoTarget,
            (Self::AtMost(limit), _) => baton.median <= limit,
            (_, None) => return Verdict::NotMeasured,
            (Self::Faster(times), Some(peer)) => baton.median * times <= peer.median,
            (Self::Within(times), Some(peer)) => baton.median <= peer.median * times,
            (Self::Extra(limit), Some(peer)) => baton.median <= peer.median + limit,
            (Self::NoSlower, Some(peer)) if baton.median <= peer.median => true,
            (Self::NoSlower, Some(peer))
                if baton.median <= peer.median * 1.05 && baton.spread[0] <= peer.spread[1] =>
            {
                return Verdict::Level;
            }
            (Self::NoSlower, _) => false,
        };
        if met { Verdict::Met } else { Verdict::Missed }
    }

    pub fn show(self, unit: Unit) -> String {
        match self {
            Self::None => String::new(),
            Self::Faster(times) => format!("{times}x faster"),
            Self::Within(times) => format!("within {times}x"),
            Self::NoSlower => "no slower".into(),
            Self::Extra(0.0) => "no more".into(),
            Self::Extra(limit) => format!("within +{}", unit.show(limit)),
            Self::AtMost(limit) => format!("at most {}", unit.show(limit)),
        }
    }

    /// How Baton stands to the peer, in the target's terms.
    pub fn compare(self, unit: Unit, baton: f64, peer: f64) -> String {
        match self {
            Self::None | Self::AtMost(_) => String::new(),
            Self::Faster(_) if peer < baton => format!("{}x slower", rounded(baton / peer)),
            Self::Faster(_) => format!("{}x faster", rounded(peer / baton)),
            Self::Within(_) | Self::NoSlower => format!("{:.2}x as long", baton / peer),
            Self::Extra(_) if baton < peer => unit.show(baton - peer),
            Self::Extra(_) => format!("+{}", unit.show(baton - peer)),
        }
    }
}
