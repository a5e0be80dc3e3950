//! Random attribute lists, for each function in which Baton reads one.

use std::ffi::c_char;
use std::os::fd::AsRawFd;
use std::ptr::{self, null, null_mut};

use baton_tests::egl::types::{EGLAttrib, EGLenum, EGLint};
use baton_tests::*;
use libloading::Library;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect};

use crate::random::for_all;
use crate::silent;

type Pairs = Vec<(EGLAttrib, EGLAttrib)>;

const NONE: EGLAttrib = egl::NONE as _;
const STATUS: EGLAttrib = egl::SYNC_STATUS as _;

/// Mostly one of `likely`; also the same with other high bits, and anything at all.
fn word(likely: &[EGLenum]) -> impl Strategy<Value = EGLAttrib> + use<> {
    let likely = select(likely.to_vec());
    prop_oneof![
        12 => likely.clone().prop_map(|token| token as EGLAttrib),
        1 => likely.prop_map(|token| token as EGLAttrib | EGLAttrib::MIN),
        1 => select(&[0, 1, -1, EGLAttrib::MAX, EGLAttrib::MIN, u32::MAX as EGLAttrib]),
        1 => any::<EGLint>().prop_map(|bits| bits as EGLAttrib),
        1 => any::<EGLAttrib>(),
    ]
}

fn pairs(names: &[EGLenum]) -> impl Strategy<Value = Pairs> + use<> {
    let name = word(names).prop_filter("the end of the list", |&name| name as EGLenum != egl::NONE);
    let pair = (name, word(&[egl::SIGNALED, egl::SIGNALED, egl::UNSIGNALED, egl::NONE, 0])).boxed();
    prop_oneof![9 => vec(pair.clone(), 0..3), 1 => vec(pair, 0..100)]
}

/// What is left of `pairs` in a list of `EGLint`.
fn cut(pairs: &Pairs) -> Pairs {
    pairs.iter().map(|&(name, value)| (name as EGLint as _, value as EGLint as _)).collect()
}

/// The end of a read-only page before an unreadable one, so that a list there cannot be written
/// to, or read past its `EGL_NONE`.
struct Brink(*mut u8);

impl Brink {
    fn new() -> Self {
        let size = rustix::param::page_size();
        // SAFETY: this is a new mapping of two pages.
        unsafe {
            let pages = mmap_anonymous(null_mut(), 2 * size, ProtFlags::empty(), MapFlags::PRIVATE);
            Self(pages.unwrap().cast::<u8>().add(size))
        }
    }

    fn list<T: Copy>(&self, pairs: &Pairs, convert: fn(EGLAttrib) -> T) -> *const T {
        let words = pairs.iter().flat_map(|&(name, value)| [name, value]).chain([NONE]);
        let (words, size) = (Vec::from_iter(words.map(convert)), rustix::param::page_size());
        // SAFETY: the first page is this value's own, and any list here fits in it.
        unsafe {
            let (page, start) = (self.0.sub(size).cast(), self.0.cast::<T>().sub(words.len()));
            mprotect(page, size, MprotectFlags::READ | MprotectFlags::WRITE).unwrap();
            ptr::copy_nonoverlapping(words.as_ptr(), start, words.len());
            mprotect(page, size, MprotectFlags::READ).unwrap();
            start
        }
    }

    fn wide(&self, pairs: &Pairs) -> *const EGLAttrib {
        self.list(pairs, |word| word)
    }

    fn narrow(&self, pairs: &Pairs) -> *const EGLint {
        self.list(pairs, |word| word as EGLint)
    }
}

const SYNC_TYPES: [EGLenum; 7] = [
    egl::SYNC_REUSABLE_KHR,
    egl::SYNC_CLIENT_EXT,
    egl::SYNC_FENCE,
    egl::SYNC_NATIVE_FENCE_ANDROID,
    egl::SYNC_CL_EVENT,
    baton::SYNC_VULKAN,
    baton::SYNC_KERNEL,
];

/// Lists for syncs. A pointer or a descriptor that EGL takes on trust gets only its null value.
fn sync_pairs() -> impl Strategy<Value = Pairs> {
    let others = [
        egl::SYNC_TYPE,
        egl::SYNC_NATIVE_FENCE_FD_ANDROID,
        egl::CL_EVENT_HANDLE,
        baton::SYNC_SHARED_FD,
        baton::SYNC_SURFACE,
        baton::VULKAN_DEVICE,
        baton::VULKAN_POINT,
        baton::SYNC_READABLE_FD,
        baton::SYNC_WRITABLE_FD,
        baton::SYNC_DRM_POINT,
    ];
    let tame = |(name, value)| match name as EGLenum {
        egl::SYNC_NATIVE_FENCE_FD_ANDROID | baton::SYNC_READABLE_FD | baton::SYNC_WRITABLE_FD => {
            (name, -1)
        }
        egl::CL_EVENT_HANDLE | baton::VULKAN_POINT | baton::SYNC_DRM_POINT => (name, 0),
        _ => (name, value),
    };
    let names = [[egl::SYNC_STATUS; 10], others].concat();
    pairs(&names).prop_map(move |pairs| pairs.into_iter().map(tame).collect())
}

/// Whether `pair` is a native fence's way to say that it comes from no descriptor.
fn is_no_descriptor(kind: EGLenum, pair: &(EGLAttrib, EGLAttrib)) -> bool {
    kind == egl::SYNC_NATIVE_FENCE_ANDROID && *pair == (egl::SYNC_NATIVE_FENCE_FD_ANDROID as _, -1)
}

/// Whether the new sync is signaled, or `None` if the list is bad. The last of a name counts.
fn initial_status(kind: EGLenum, pairs: &Pairs) -> Option<bool> {
    let statuses = Vec::from_iter(pairs.iter().filter(|pair| !is_no_descriptor(kind, pair)));
    let signaled = match statuses.last().map(|pair| EGLenum::try_from(pair.1)) {
        None | Some(Ok(egl::UNSIGNALED)) => false,
        Some(Ok(egl::SIGNALED)) => true,
        Some(_) => return None,
    };
    statuses.iter().all(|pair| pair.0 == STATUS).then_some(())?;
    match kind {
        egl::SYNC_CL_EVENT => pairs.is_empty().then_some(true),
        baton::SYNC_VULKAN | baton::SYNC_KERNEL => signaled.then_some(true),
        _ => Some(signaled),
    }
}

#[test]
fn a_sync_is_made_from_exactly_the_valid_lists() {
    lengthy(silent()).run(|| {
        let ((fake, display), brink) = (FakeVendor::alone(), Brink::new());
        display.context(Api::Gles2).current();
        for_all(2000, (select(&SYNC_TYPES), 0..3, sync_pairs()), |(kind, function, pairs)| {
            let dpy = display.raw();
            // SAFETY: each list is terminated, and has no wild pointer.
            let (made, expected) = unsafe {
                let status = initial_status(kind, &pairs);
                match function {
                    0 => (egl().CreateSync(dpy, kind, brink.wide(&pairs)), status),
                    1 => (egl().CreateSync64KHR(dpy, kind, brink.wide(&pairs)), status),
                    _ => (
                        egl().CreateSyncKHR(dpy, kind, brink.narrow(&pairs)),
                        initial_status(kind, &cut(&pairs))
                            .filter(|_| !matches!(kind, egl::SYNC_CL_EVENT | baton::SYNC_VULKAN)),
                    ),
                }
            };
            let made = checked(made).map(|handle| display.sync_from_raw(handle));
            assert_eq!(made.map(EglSync::is_signaled), expected.ok_or(egl::BAD_ATTRIBUTE));
            made.into_iter().for_each(|sync| sync.destroy().unwrap());
            assert_eq!(fake.live_fences(), 0);
        });
    });
}

#[test]
fn a_bad_list_neither_unsignals_nor_signals() {
    lengthy(silent()).run(|| {
        let ((_, display), brink) = (FakeVendor::alone(), Brink::new());
        display.context(Api::Gles2).current();
        for_all(1000, (select(&SYNC_TYPES), sync_pairs()), |(kind, pairs)| {
            let status =
                (kind != egl::SYNC_CL_EVENT).then_some((egl::SYNC_STATUS, egl::SIGNALED as _));
            let sync = display.create_sync(kind, status.as_slice()).unwrap();
            let is_valid = SYNC_TYPES[..4].contains(&kind)
                && pairs.iter().all(|pair| is_no_descriptor(kind, pair));
            let expected = if is_valid { Ok(egl::TRUE) } else { Err(egl::BAD_ATTRIBUTE) };
            let (dpy, list) = (display.raw(), brink.wide(&pairs));
            // SAFETY: the list is terminated, and has no wild pointer.
            assert_eq!(checked(unsafe { egl().UnsignalSyncEXT(dpy, sync.raw(), list) }), expected);
            assert_eq!(sync.is_signaled(), !is_valid);
            sync.destroy().unwrap();

            let client = display.create_sync(egl::SYNC_CLIENT_EXT, &[]).unwrap();
            // SAFETY: as above.
            let signaled = checked(unsafe { egl().ClientSignalSyncEXT(dpy, client.raw(), list) });
            assert_eq!(signaled.err(), (!pairs.is_empty()).then_some(egl::BAD_ATTRIBUTE));
            assert_eq!(client.is_signaled(), pairs.is_empty());
        });
    });
}

#[test]
fn an_import_or_a_frame_sync_needs_its_one_valid_handle() {
    lengthy(Test::new()).run(|| {
        let (server, brink) = (Xvfb::start(), Brink::new());
        let xlib = server.xlib();
        let display = xlib.egl_display();
        let surface = display.context(Api::Gles2).window_surface(xlib.window(8, 8));
        let page = display.reusable().export().unwrap();
        let types = [
            (egl::SYNC_REUSABLE_KHR, baton::SYNC_SHARED_FD, page.as_raw_fd() as EGLAttrib),
            (baton::SYNC_FRAME, baton::SYNC_SURFACE, surface.raw() as EGLAttrib),
        ];
        // A flipped descriptor could be one of those that Baton itself has for the page.
        let flip = prop::option::weighted(0.3, 10..EGLAttrib::BITS);
        let cases = (select(types.to_vec()), flip, sync_pairs());
        for_all(300, cases, |((kind, name, handle), flip, mut pairs)| {
            pairs.retain(|pair| pair.0 != name as EGLAttrib);
            let is_frame = kind == baton::SYNC_FRAME;
            let is_valid = pairs.is_empty() || is_frame && initial_status(kind, &pairs).is_some();
            pairs.push((name as _, handle ^ flip.map_or(0, |bit| 1 << bit)));
            // SAFETY: the list is terminated, and EGL checks these handles.
            let made =
                checked(unsafe { egl().CreateSync(display.raw(), kind, brink.wide(&pairs)) });
            let expected = match (is_valid, flip) {
                (true, None) => Ok(()),
                (true, Some(_)) if is_frame => Err(egl::BAD_SURFACE),
                _ => Err(egl::BAD_ATTRIBUTE),
            };
            assert_eq!(made.and_then(|sync| display.sync_from_raw(sync).destroy()), expected);
        });
    });
}

#[test]
fn debug_control_takes_a_whole_list_or_none_of_it() {
    type Label = egl::types::EGLLabelKHR;
    extern "C" fn ignore(_: u32, _: *const c_char, _: i32, _: Label, _: Label, _: *const c_char) {}
    lengthy(Test::new()).run(|| {
        let (brink, types) = (Brink::new(), [0, 1, 2, 3].map(|n| egl::DEBUG_MSG_CRITICAL_KHR + n));
        let settings = || {
            types.map(|name| {
                let mut value = -1;
                // SAFETY: the pointer is to a local.
                checked(unsafe { egl().QueryDebugKHR(name as _, &mut value) }).unwrap();
                value
            })
        };
        for_all(1000, pairs(&types), |pairs| {
            let before = settings();
            let after = pairs.iter().try_fold(before, |mut settings, &(name, value)| {
                settings[types.iter().position(|&it| it as EGLAttrib == name)?] =
                    (value != 0).into();
                Some(settings)
            });
            // SAFETY: the list is terminated, and the callback does nothing.
            let code = unsafe { egl().DebugMessageControlKHR(Some(ignore), brink.wide(&pairs)) };
            assert_eq!(code as EGLenum, after.map_or(egl::BAD_ATTRIBUTE, |_| egl::SUCCESS));
            assert_eq!(settings(), after.unwrap_or(before));
        });
    });
}

#[test]
fn a_list_for_the_driver_arrives_whole_or_is_refused_as_too_wide() {
    const TYPE: EGLenum = baton_fake_vendor::SYNC_TYPE;
    const PLATFORM: EGLenum = baton_fake_vendor::PLATFORM;
    for width in ["-DWIDE", "-DNARROW"] {
        lengthy(Test::new()).run(|| {
            let (file, brink) = (scratch().join("echo.so"), Brink::new());
            compile_c("tests/tests/reliability/echo.c", &file, &["-shared", "-fPIC", width]);
            set_env("BATON_DRIVER", &file);
            let dpy = Display::open(PLATFORM, null()).raw();
            // SAFETY: the library is the one just built, and its array has this type.
            let echoed = unsafe {
                *Library::new(&file).unwrap().get::<*mut [EGLAttrib; 256]>(b"echoed").unwrap()
            };
            let native = (&raw const dpy).cast_mut().cast();
            for_all(2000, (0..9, pairs(&[egl::WIDTH, egl::SYNC_STATUS])), |(function, pairs)| {
                let pairs = if function < 5 { pairs } else { cut(&pairs) };
                let (wide, narrow, egl) = (|| brink.wide(&pairs), || brink.narrow(&pairs), egl());
                // SAFETY: each list is terminated, and the driver looks at nothing else.
                let (made, heard) = unsafe {
                    echoed.write([0; 256]);
                    let made = match function {
                        0 => egl.GetPlatformDisplay(PLATFORM, native, wide()),
                        1 => egl.CreateSync(dpy, TYPE, wide()),
                        2 => egl.CreateImage(dpy, null(), 0, null(), wide()),
                        3 => egl.CreatePlatformWindowSurface(dpy, null(), native, wide()),
                        4 => egl.CreatePlatformPixmapSurface(dpy, null(), native, wide()),
                        5 => egl.GetPlatformDisplayEXT(PLATFORM, native, narrow()),
                        6 => egl.CreateSyncKHR(dpy, TYPE, narrow()),
                        7 => egl.CreatePlatformWindowSurfaceEXT(dpy, null(), native, narrow()),
                        _ => egl.CreatePlatformPixmapSurfaceEXT(dpy, null(), native, narrow()),
                    };
                    (checked(made), echoed.read())
                };
                if let (1 | 6, Ok(sync)) = (function, made) {
                    Display::from_raw(dpy).sync_from_raw(sync).destroy().unwrap();
                }
                let fits = |word| EGLint::try_from(word).is_ok() || u32::try_from(word).is_ok();
                if width == "-DNARROW" && !pairs.iter().all(|pair| fits(pair.0) && fits(pair.1)) {
                    return assert_eq!((made, heard), (Err(egl::BAD_ATTRIBUTE), [0; 256]));
                }
                let heard = heard.chunks(2).map(|pair| (pair[0], pair[1]));
                let heard = Vec::from_iter(heard.take_while(|pair| pair.0 != NONE));
                let expected = if width == "-DNARROW" { cut(&pairs) } else { pairs };
                assert_eq!((made.err(), heard), (None, expected));
            });
        });
    }
}
