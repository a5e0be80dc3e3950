//! The upload thread, which moves pictures into textures with GL or with Vulkan.

use anyhow::Result;

use crate::egl::Context;
use crate::gl::YuvPainter;
use crate::ring::{Ring, Slot};
use crate::turns::{Turn, Turns};
use crate::vulkan::Transfers;

/// Uploads with a GL context that shares its textures with the render thread's.
/// With `import`, pictures may come in the decoder's buffers, and are drawn from there.
pub fn run_with_gl(ring: &Ring, context: &Context, turns: &Turns, import: bool) -> Result<()> {
    let mut turn = turns.take();
    let gl = context.make_current()?;
    let mut painter = import.then(|| YuvPainter::new(&gl)).transpose()?;
    for_each_frame(ring, &mut turn, |slot| {
        slot.drawn.wait_on_gpu()?;
        let picture = slot.picture()?;
        match (&mut painter, &picture.buffer) {
            (Some(painter), Some(buffer)) => painter.convert(buffer, slot.texture)?,
            _ => slot.texture.write(&gl, &picture.pixels)?,
        }
        drop(picture);
        slot.uploaded.insert_fence(&gl)?;
        slot.ready.give()
    })
}

/// Uploads with a Vulkan queue. The queue itself waits for the GL fence and signals the reusable
/// sync, so this thread waits for neither API.
pub fn run_with_vulkan(ring: &Ring, transfers: &mut Transfers) -> Result<()> {
    for_each_frame(ring, &mut Turn::default(), |slot| {
        let transfer = transfers.for_texture(slot.texture);
        transfer.stage(&slot.picture()?.pixels);
        match transfer.submit(&slot.drawn, slot.ready.sync()) {
            // Stopping signals `ready`, and a signaled sync has no point for a queue to signal.
            Err(_) if ring.is_stopped() => Ok(()),
            submitted => submitted,
        }
    })
}

fn for_each_frame(
    ring: &Ring,
    turn: &mut Turn,
    mut upload: impl FnMut(&Slot) -> Result<()>,
) -> Result<()> {
    for number in 0.. {
        let Some(slot) = turn.give_way(|| ring.take(number, |slot| &slot.decoded))? else { break };
        if slot.picture()?.frame.is_none() {
            return slot.ready.give();
        }
        upload(slot)?;
    }
    Ok(())
}
