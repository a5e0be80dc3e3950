//! A reusable sync, a GL fence, an OpenCL event, a Vulkan semaphore, a frame and a descriptor, all
//! pending at once. Whichever is let go must be the one that a wait, a descriptor and a queue hear of.

use std::cell::Cell;
use std::fs;
use std::os::fd::OwnedFd;
use std::ptr::{null, null_mut};

use baton_tests::baton::VulkanPoint;
use baton_tests::*;
use libloading::Library;
use rustix::event::{EventfdFlags, eventfd};
use rustix::process::Signal;

use crate::calls::wait_any;
use crate::gpu::Gpu;
use crate::{SATISFIED, strictly, with_gpu_on};

const SIGNALED: (u32, isize) = (egl::SYNC_STATUS, egl::SIGNALED as _);

/// A signaled sync, and how to make it pending and let it go.
struct Kind<'a> {
    sync: EglSync,
    hold: Box<dyn Fn(EglSync) + 'a>,
    release: Box<dyn Fn() + 'a>,
}

fn kind<'a>(sync: EglSync, hold: impl Fn(EglSync) + 'a, release: impl Fn() + 'a) -> Kind<'a> {
    Kind { sync, hold: Box::new(hold), release: Box::new(release) }
}

fn reusable(display: Display) -> Kind<'static> {
    let sync = display.create_sync(egl::SYNC_REUSABLE_KHR, &[SIGNALED]).unwrap();
    kind(sync, |sync| sync.unsignal().unwrap(), move || sync.signal().unwrap())
}

fn fence(display: Display, rasterizer: &Rasterizer) -> Kind<'_> {
    // Off screen, since drawing to the window would need a word with a stopped server.
    display.context(Api::Gles).current();
    let (mut pixels, mut target) = (0, 0);
    // SAFETY: a context is current, and the pointers are to locals.
    unsafe {
        gl().GenRenderbuffers(1, &mut pixels);
        gl().BindRenderbuffer(gl::RENDERBUFFER, pixels);
        gl().RenderbufferStorage(gl::RENDERBUFFER, gl::RGBA8, 16, 16);
        gl().GenFramebuffers(1, &mut target);
        gl().BindFramebuffer(gl::FRAMEBUFFER, target);
        let colour = gl::COLOR_ATTACHMENT0;
        gl().FramebufferRenderbuffer(gl::FRAMEBUFFER, colour, gl::RENDERBUFFER, pixels);
    }
    let hold = |sync: EglSync| {
        rasterizer.hold();
        // SAFETY: the context is still current.
        unsafe { gl().Clear(gl::COLOR_BUFFER_BIT) };
        sync.reuse_with(&[]).unwrap();
    };
    kind(display.create_sync(egl::SYNC_FENCE, &[SIGNALED]).unwrap(), hold, || rasterizer.release())
}

fn opencl_event(display: Display, event: &Cell<usize>) -> Kind<'_> {
    type Platforms = unsafe extern "C" fn(u32, *mut usize, *mut u32) -> i32;
    type Context = unsafe extern "C" fn(*const usize, u64, usize, usize, *const i32) -> usize;
    type UserEvent = unsafe extern "C" fn(usize, *const i32) -> usize;
    type SetStatus = unsafe extern "C" fn(usize, i32) -> i32;
    const CONTEXT_PLATFORM: usize = 0x1084;
    const DEVICE_TYPE_ALL: u64 = 0xFFFF_FFFF;
    const COMPLETE: i32 = 0;

    // SAFETY: these are the types in `CL/cl.h`, and each pointer is to a local or may be null.
    unsafe {
        let loader = Box::leak(Box::new(Library::new("libOpenCL.so.1").unwrap()));
        let mut platform = 0;
        loader.get::<Platforms>(b"clGetPlatformIDs").unwrap()(1, &mut platform, null_mut());
        let create = loader.get::<Context>(b"clCreateContextFromType").unwrap();
        let context =
            create([CONTEXT_PLATFORM, platform, 0].as_ptr(), DEVICE_TYPE_ALL, 0, 0, null());
        assert_ne!(context, 0, "an OpenCL context");
        let user_event = *loader.get::<UserEvent>(b"clCreateUserEvent").unwrap();
        let set_status = *loader.get::<SetStatus>(b"clSetUserEventStatus").unwrap();
        let hold = move |sync: EglSync| {
            event.set(user_event(context, null()));
            sync.reuse_with(&[(egl::CL_EVENT_HANDLE, event.get() as _)]).unwrap();
        };
        let release = move || assert_eq!(set_status(event.get(), COMPLETE), 0);
        kind(display.create_sync(egl::SYNC_CL_EVENT, &[]).unwrap(), hold, release)
    }
}

fn semaphore<'a>(display: Display, gpu: &'static Gpu, point: &'a Cell<VulkanPoint>) -> Kind<'a> {
    let hold = move |sync: EglSync| {
        point.set(VulkanPoint { value: point.get().value + 1, ..point.get() });
        gpu.rearm(sync, point.get()).unwrap();
    };
    let sync = display.create_sync(baton::SYNC_VULKAN, &[SIGNALED]).unwrap();
    kind(sync, hold, move || gpu.submit(&[], &[point.get()]).finish())
}

fn descriptor(display: Display, counter: &OwnedFd) -> Kind<'_> {
    let hold = |sync: EglSync| {
        rustix::io::read(&*counter, &mut [0; 8]).unwrap();
        sync.reuse_with(&[]).unwrap();
    };
    let release = || assert_eq!(rustix::io::write(&*counter, &1_u64.to_ne_bytes()), Ok(8));
    let sync = display.kernel_sync(kernel::readable(counter));
    assert!(sync.is_signaled());
    kind(sync, hold, release)
}

/// Shows the window, and returns its frame sync after the first frame.
fn first_frame(display: Display, window: usize) -> EglSync {
    let context = display.context(Api::Gles2);
    let surface = context.window_surface(window);
    context.make_current(Some(surface)).unwrap();
    let attributes = [(baton::SYNC_SURFACE, surface.raw() as _)];
    let sync = display.create_sync(baton::SYNC_FRAME, &attributes).unwrap();
    // SAFETY: the context is current.
    unsafe { gl().Clear(gl::COLOR_BUFFER_BIT) };
    assert_eq!(surface.swap().and_then(|()| sync.wait(egl::FOREVER)), SATISFIED);
    sync
}

/// `waiting` is not the semaphore's device, whose one queue would otherwise wait for itself.
fn let_each_go(kinds: [Kind; 6], waiting: &'static Gpu) {
    let syncs = kinds.each_ref().map(|kind| kind.sync);
    kinds.iter().for_each(|kind| (kind.hold)(kind.sync));
    let only = |chosen| [0, 1, 2, 3, 4, 5].map(|index| index == chosen);
    let mut descriptors = None;
    for chosen in [0, 1, 2, 3, 4, 5, 2, 0, 4, 5, 1, 3, 3, 1, 5, 4, 0, 2] {
        assert_eq!(wait_any(&syncs, MS), Ok(None));
        // In the first six rounds the wait alone has to make each sync report.
        let others = descriptors.as_ref().map(|descriptors: &[_; 6]| {
            let points = syncs.map(|sync| waiting.wait_point(sync));
            (descriptors, points, waiting.submit(&[points[chosen]], &[]))
        });
        let waiter = Sleeper::start(move || wait_any(&syncs, egl::FOREVER));
        (kinds[chosen].release)();
        assert_eq!(waiter.join(), Ok(Some(chosen)));
        if let Some((descriptors, points, work)) = others {
            work.finish();
            assert!(becomes_readable(&descriptors[chosen]));
            assert_eq!(descriptors.each_ref().map(is_readable), only(chosen));
            assert_eq!(points.map(|point| waiting.is_reached(point)), only(chosen));
            rustix::io::read(&descriptors[chosen], &mut [0; 8]).unwrap();
        }
        assert_eq!(syncs.map(EglSync::is_signaled), only(chosen));
        (kinds[chosen].hold)(syncs[chosen]);
        if chosen == 5 && descriptors.is_none() {
            descriptors = Some(syncs.map(|sync| sync.descriptor().unwrap()));
        }
    }
    // With no thread waiting or asking, the signals must still get through.
    for (kind, descriptor) in kinds.iter().zip(descriptors.unwrap()) {
        let work = waiting.submit(&[waiting.wait_point(kind.sync)], &[]);
        work.assert_blocked();
        (kind.release)();
        work.finish();
        assert!(becomes_readable(&descriptor));
    }
}

fn beside_the_other_kinds(frame: Kind) {
    let rasterizer = Rasterizer::find();
    with_gpu_on(frame.sync.display, |display, waiting| {
        let gpu = Gpu::open();
        gpu.attach_directly(display).unwrap();
        let (event, point) = (Cell::new(0), Cell::new(gpu.semaphore()));
        let counter = eventfd(1, EventfdFlags::CLOEXEC).unwrap();
        let kinds = [
            reusable(display),
            fence(display, &rasterizer),
            opencl_event(display, &event),
            semaphore(display, gpu, &point),
            frame,
            descriptor(display, &counter),
        ];
        let_each_go(kinds, waiting);
    });
}

fn on_llvmpipe() -> Test<'static> {
    strictly().env("LIBGL_ALWAYS_SOFTWARE", "1").env("LP_NUM_THREADS", "1")
}

#[test]
fn on_x11_the_kind_that_signals_is_the_one_reported() {
    on_llvmpipe().run(|| {
        let xvfb = Xvfb::start();
        let (xlib, server) = (xvfb.xlib(), &xvfb.process);
        let state = format!("/proc/{}/stat", server.id());
        let hold = |sync: EglSync| {
            server.signal(Signal::STOP);
            eventually("Xvfb stops", || fs::read_to_string(&state).unwrap().contains(") T "));
            sync.reuse_with(&[]).unwrap();
        };
        let sync = first_frame(xlib.egl_display(), xlib.window(32, 32));
        beside_the_other_kinds(kind(sync, hold, || server.signal(Signal::CONT)));
    });
}

#[test]
fn on_wayland_the_kind_that_signals_is_the_one_reported() {
    on_llvmpipe().run(|| {
        let weston = Weston::start();
        let mut wayland = weston.connect();
        let window = wayland.window(32, 32);
        // A swap would wait for the rasterizer. All that the compositor needs is the commit.
        let release = || {
            window.surface.commit();
            wayland.connection.flush().unwrap();
        };
        let sync = first_frame(wayland.egl_display(), window.native());
        beside_the_other_kinds(kind(sync, |sync| sync.reuse_with(&[]).unwrap(), release));
    });
}
