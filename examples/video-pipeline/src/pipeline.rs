//! Sets the pipeline up, and watches over it from the main thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context as _, Result, ensure};
use baton_khronos::gl::RENDERER;

use crate::decoder::Decoder;
use crate::egl::{Context, Current};
use crate::gl::{Painter, Texture, YuvPainter};
use crate::kms::Monitor;
use crate::options::Options;
use crate::output::{ContactSheet, Output, Scanout, Screen};
use crate::report::{Line, Progress};
use crate::ring::{Ring, SLOTS};
use crate::stages::{Stage, decode, render, upload};
use crate::turns::Turns;
use crate::verify::Verifier;
use crate::video::Nv12;
use crate::vulkan::{Device, Transfers};
use crate::window::Window;

/// How often the main thread looks at the progress and for Ctrl-C.
const TICK: Duration = Duration::from_millis(25);

pub struct Pipeline<'a> {
    pub options: &'a Options,
    pub decoder: &'a mut dyn Decoder,
    pub interrupted: &'a AtomicBool,
}

/// Where the frames go.
pub enum Target<'a> {
    Window(&'a mut Window),
    /// With the textures that stand for its buffers.
    Monitor(&'a Monitor, [Texture; 2]),
    Sheet,
}

impl Pipeline<'_> {
    pub fn run(&mut self, render_context: &Context, target: Target) -> Result<()> {
        let (options, decoder) = (self.options, &mut *self.decoder);
        let (display, video) = (render_context.display, decoder.summary());
        let (mut window, monitor) = match target {
            Target::Window(window) => (Some(window), None),
            Target::Monitor(monitor, buffers) => (None, Some((monitor, buffers))),
            Target::Sheet => (None, None),
        };
        let viewport = window.as_ref().map(|window| Arc::clone(&window.viewport));
        let upload_context = render_context.share()?;

        // The ring is allocated before the first frame.
        let gl = upload_context.make_current()?;
        let driver = gl.string(RENDERER);
        Line("driver", format!("{}, {driver}", display.describe())).print();
        let turns = Turns::for_renderer(&driver);
        if turns.are_needed() {
            Line("threads", "take turns in GL, as this driver needs".into()).print();
        }
        let size = video.size.at_most(Texture::limit(&gl));
        let device = options.vulkan.then(|| Device::open(display, &gl)).transpose()?;
        let mut transfers =
            device.as_ref().map(|it| Transfers::new(it, &gl, size, SLOTS)).transpose()?;
        let textures = match &transfers {
            Some(transfers) => transfers.textures(),
            None => (0..SLOTS).map(|_| Texture::new(&gl, size)).collect::<Result<_>>()?,
        };
        let import = decoder.first_buffer().map(|it| try_import(&gl, it, textures[0], options));
        drop(gl);
        let ring = &Ring::new(display, &textures)?;
        let uploader = device.as_ref().map_or("a shared GL context".into(), Device::describe);
        Line("upload", format!("{uploader}, into a ring of {SLOTS} textures")).print();
        if let Some(import) = &import {
            let text = match import {
                Ok(()) => "imported as EGLImages, and converted from YUV in GL".into(),
                Err(error) => format!("converted and copied by the CPU ({error:#})"),
            };
            Line("dma-bufs", text).print();
        }

        let import = import.is_some_and(|import| import.is_ok());
        let handling = decode::Handling { import, verify: options.verify };
        let rendered = AtomicU64::new(0);
        let mut progress = Progress::start(video.length);
        let outcome = thread::scope(|scope| {
            let decoder =
                Stage::start(scope, "decode", ring, || decode::run(ring, decoder, handling))?;
            let uploader = Stage::start(scope, "upload", ring, || match &mut transfers {
                Some(transfers) => upload::run_with_vulkan(ring, transfers),
                None => upload::run_with_gl(ring, &upload_context, &turns, import),
            })?;
            let renderer = Stage::start(scope, "render", ring, || {
                let mut turn = turns.take();
                let gl = render_context.make_current()?;
                let painter = Painter::new(&gl)?;
                let verifier = options.verify.then(|| Verifier::new(&painter, size)).transpose()?;
                let output: &mut dyn Output = match (&viewport, monitor) {
                    (Some(viewport), _) => &mut Screen::new(&painter, ring, viewport)?,
                    (_, Some((monitor, buffers))) => {
                        &mut Scanout::new(&painter, ring, monitor, buffers, options)?
                    }
                    _ => &mut ContactSheet::new(&painter, video.shape, &options.sheet)?,
                };
                render::run(ring, output, &gl, &mut turn, verifier, &rendered)?;
                output.finish()
            })?;

            while !renderer.is_finished() && !ring.is_stopped() {
                let open = idle(&mut window).inspect_err(|_| ring.stop())?;
                if !open || self.interrupted.load(Ordering::Relaxed) {
                    ring.stop();
                }
                progress.update(rendered.load(Ordering::Relaxed));
            }
            let (in_place, uploaded, lines) = (decoder.join(), uploader.join(), renderer.join());
            anyhow::Ok((in_place?, uploaded.and(lines)?))
        });
        let frames = rendered.into_inner();
        let played = progress.finish(frames);
        let (in_place, output) =
            outcome.with_context(|| format!("stopped after {frames} frames"))?;

        played.print();
        if import {
            Line("zero-copy", format!("{} frames", in_place.min(frames))).print();
        }
        output.into_iter().for_each(Line::print);
        Line::latency(ring.latencies()).print();
        if options.verify {
            Line("verified", format!("{frames} frames read back from GL match the decoder's"))
                .print();
        }
        let damaged = decoder.tally().damaged();
        if damaged > 0 {
            Line("damaged", format!("packets or frames with bad data: {damaged}")).print();
        }
        if ring.is_stopped() { Ok(()) } else { decoder.check_complete() }
    }
}

/// Fails, with the reason, unless GL can convert the decoder's frames where they are.
fn try_import(gl: &Current, frame: &Arc<Nv12>, texture: Texture, options: &Options) -> Result<()> {
    ensure!(!options.vulkan, "--vulkan was given");
    ensure!(!gl.crashes_on_foreign_dma_bufs(), "llvmpipe cannot read them on this display");
    ensure!(frame.size == texture.size, "they are larger than GL's textures");
    YuvPainter::new(gl)?.convert(frame, texture)
}

/// Lets a moment pass. Returns false once the window has been closed.
fn idle(window: &mut Option<&mut Window>) -> Result<bool> {
    let Some(window) = window else {
        thread::sleep(TICK);
        return Ok(true);
    };
    window.handle_events(TICK)
}
