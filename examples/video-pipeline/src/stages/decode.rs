//! The decoder thread. It has no GL context: reusable syncs need none.

use anyhow::Result;

use crate::ring::Ring;
use crate::video::{Converter, Video};

/// Fills free slots with the frames of `video`.
pub fn run(ring: &Ring, video: &mut Video) -> Result<()> {
    let mut converter = Converter::default();
    for number in 0.. {
        let Some(slot) = ring.take(number, |slot| &slot.free)? else { break };
        let more = video.read_into(&mut *slot.picture()?, &mut converter)?;
        slot.decoded.give()?;
        if !more {
            break;
        }
    }
    Ok(())
}
