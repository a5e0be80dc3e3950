//! Chooses where to play: in a window, on a monitor of its own, or nowhere.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context as _, Result};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::decoder::{self, Decoder};
use crate::egl::{Context, DMA_BUF_IMPORT, Display};
use crate::gl::{Canvas, Texture};
use crate::kms::Monitor;
use crate::options::Options;
use crate::pipeline::{Pipeline, Target};
use crate::report::Line;
use crate::size::Size;
use crate::window::Window;

const FIRST_WINDOW: Size = Size::new(960, 720);

/// The outer error means that there is no such place to play, and that nothing has been played.
type Attempt = Result<Result<()>>;

/// Plays the video to its end, or until the user or an error stops it.
pub fn play(options: &Options) -> Result<()> {
    let (mut decoder, choice) = decoder::open(&options.video, options.ffmpeg)?;
    Line("video", format!("{}: {}", options.video.display(), decoder.summary())).print();
    Line("decoder", choice).print();
    let interrupted = catch_interrupts()?;
    let mut pipeline = Pipeline { options, decoder: &mut *decoder, interrupted: &interrupted };

    let mut excuses = Vec::new();
    if !options.headless {
        if Window::is_possible() {
            match play_in_window(&mut pipeline) {
                Ok(outcome) => return outcome,
                Err(error) => excuses.push(format!("{error:#}")),
            }
        }
        match play_on_monitor(&mut pipeline, &excuses) {
            Ok(outcome) => return outcome,
            Err(error) => excuses.push(format!("no KMS: {error:#}")),
        }
    }
    report_no_window("running headless", &excuses);
    let display = suit_to(pipeline.decoder, Display::open(None)?)?;
    pipeline.run(&Context::new(&display)?, Target::Sheet)
}

fn play_in_window(pipeline: &mut Pipeline) -> Attempt {
    let name = pipeline.options.video.file_name().unwrap_or_default().display();
    let size = FIRST_WINDOW.inscribe(pipeline.decoder.summary().shape.aspect);
    let mut window = Window::open(&format!("{name} - Baton"), size)?;
    let display = Display::open(Some(window.native))?;
    let context = Context::new(&display).context("the driver cannot draw to a window")?;
    Line("window", format!("{}, {size}; Esc closes it", window.system())).print();
    Ok(pipeline.run(&context, Target::Window(&mut window)))
}

fn play_on_monitor(pipeline: &mut Pipeline, excuses: &[String]) -> Attempt {
    let monitor = Monitor::find(pipeline.options.card.as_deref(), pipeline.options.mode)?;
    let display = suit_to(pipeline.decoder, Display::open_gbm(monitor.native())?)?;
    display.require("EGL_BATON_kernel_sync")?;
    let context = Context::new(&display)?;
    let buffers = import_buffers(&monitor, &context).context("GL cannot draw to its buffers")?;
    report_no_window(&format!("showing on {} through KMS", monitor.name), excuses);
    Ok(pipeline.run(&context, Target::Monitor(&monitor, buffers)))
}

/// Changes to a display on which llvmpipe can read the decoder's dma-bufs, where that is needed.
fn suit_to(decoder: &dyn Decoder, display: Display) -> Result<Display> {
    if decoder.first_buffer().is_some()
        && Context::new(&display)?.make_current()?.crashes_on_foreign_dma_bufs()
        && let Ok(software) = display.open_software()
        && software.has(DMA_BUF_IMPORT)
    {
        return Ok(software);
    }
    Ok(display)
}

fn import_buffers(monitor: &Monitor, context: &Context) -> Result<[Texture; 2]> {
    let gl = context.make_current()?;
    let [first, second] = monitor.buffers.each_ref().map(|buffer| {
        let texture = Texture::of_image(&gl, &buffer.image())?;
        Canvas::around(&gl, texture).map(|_| texture)
    });
    Ok([first?, second?])
}

fn report_no_window(instead: &str, excuses: &[String]) {
    let why = if excuses.is_empty() { String::new() } else { format!(" ({})", excuses.join("; ")) };
    Line("window", format!("none, so {instead}{why}")).print();
}

/// Sets the flag at the first Ctrl-C. A second one ends the process at once.
fn catch_interrupts() -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_default(signal, Arc::clone(&flag))?;
        signal_hook::flag::register(signal, Arc::clone(&flag))?;
    }
    Ok(flag)
}
