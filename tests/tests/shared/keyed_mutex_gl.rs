//! GL_EXT_win32_keyed_mutex and GL_BATON_keyed_mutex, on memory that lavapipe exports.

use std::ffi::c_char;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::time::Instant;

use baton_tests::gl::types::GLenum;
use baton_tests::{
    Api, Context, Display, Link, Peer, Sleeper, Test, baton, function, gl, gl_error, gl_extensions,
    isolated, stand_in,
};

use crate::image::{GlImage, VulkanImage, empty_memory_object, import_memory};
use crate::keyed_mutex::{ABANDONED, ACQUIRED, FOREVER, KeyedMutex, TIMED_OUT};
use crate::keyed_mutex_death::assert_within_100_ms;
use crate::shared_sync::exported;

const FRAMES: u32 = 1000;

/// The name of a memory object, valid or not.
#[derive(Clone, Copy)]
struct Memory(u32);

/// What a call returned, or its error, with which it must return false.
#[track_caller]
fn outcome(returned: u8) -> Result<bool, GLenum> {
    match (gl_error(), returned) {
        (gl::NO_ERROR, _) => Ok(returned == gl::TRUE),
        (error, gl::FALSE) => Err(error),
        (error, _) => panic!("the call succeeded with error {error:#x}"),
    }
}

impl Memory {
    fn attach(self, descriptor: i32) -> GLenum {
        let attach: baton::GlAttachKeyedMutex = function("glAttachKeyedMutexBATON");
        // SAFETY: GL checks both arguments.
        unsafe { attach(self.0, descriptor) };
        gl_error()
    }

    #[track_caller]
    fn with_mutex(self, descriptor: &OwnedFd) -> Self {
        assert_eq!(self.attach(descriptor.as_raw_fd()), gl::NO_ERROR);
        self
    }

    fn acquire(self, key: u64, milliseconds: u32) -> Result<bool, GLenum> {
        // SAFETY: GL checks the name.
        outcome(unsafe { gl().AcquireKeyedMutexWin32EXT(self.0, key, milliseconds) })
    }

    fn release(self, key: u64) -> Result<bool, GLenum> {
        // SAFETY: GL checks the name.
        outcome(unsafe { gl().ReleaseKeyedMutexWin32EXT(self.0, key) })
    }

    fn delete(self) {
        // SAFETY: the pointer is to one name.
        unsafe { gl().DeleteMemoryObjectsEXT(1, &self.0) };
    }
}

/// A current context, an image, and a keyed mutex that is not attached yet.
struct Scene {
    context: Context,
    image: VulkanImage,
    mutex: OwnedFd,
}

impl Scene {
    fn new(api: Api) -> Self {
        let context = Display::headless().context(api).current();
        Self { context, image: VulkanImage::create(), mutex: KeyedMutex::create() }
    }

    fn bare(&self) -> Memory {
        Memory(import_memory(&self.image.memory, self.image.size))
    }

    fn attached(&self) -> Memory {
        self.bare().with_mutex(&self.mutex)
    }

    /// A thread with a context in the same share group, blocked in an acquire.
    fn waiter(&self, memory: Memory, key: u64) -> Sleeper<Result<bool, GLenum>> {
        let context = self.context.shared();
        Sleeper::start_after(move || context.current(), move |_| memory.acquire(key, FOREVER))
    }
}

#[test]
fn a_deletion_that_gl_refuses_leaves_the_mutex_attached() {
    isolated(|| {
        let scene = Scene::new(Api::Gl);
        let memory = scene.attached();
        assert_eq!(memory.acquire(0, 0), Ok(true));
        scene.context.make_current(Some(scene.context.pbuffer(4, 4))).unwrap();
        function::<extern "C" fn(GLenum)>("glBegin")(gl::POINTS);
        memory.delete();
        function::<extern "C" fn()>("glEnd")();
        assert_eq!(gl_error(), gl::INVALID_OPERATION);
        assert_eq!(memory.release(1), Ok(true));
    });
}

#[test]
fn keys_ownership_and_timeouts_follow_dxgi_in_gl_and_gles() {
    isolated(|| {
        for api in [Api::Gl, Api::Gles] {
            let scene = Scene::new(api);
            for name in ["GL_EXT_win32_keyed_mutex", "GL_BATON_keyed_mutex"] {
                assert!(gl_extensions().contains(name), "{name}");
            }
            let (memory, other, key) = (scene.attached(), scene.attached(), u64::MAX - 1);
            assert_eq!(memory.release(0), Err(gl::INVALID_OPERATION));
            assert_eq!(memory.acquire(1, 0), Ok(false));
            assert_eq!(memory.acquire(0, 0), Ok(true));
            assert_eq!(memory.acquire(0, FOREVER), Err(gl::INVALID_OPERATION));
            assert_eq!(other.release(0), Err(gl::INVALID_OPERATION));
            let start = Instant::now();
            assert_eq!(other.acquire(0, 50), Ok(false));
            assert!((50..5000).contains(&start.elapsed().as_millis()));
            assert_eq!(memory.release(key), Ok(true));
            assert_eq!(memory.release(key), Err(gl::INVALID_OPERATION));
            assert_eq!(other.acquire(key as u32 as u64, 0), Ok(false));
            assert_eq!(other.acquire(key, 0), Ok(true));
        }
    });
}

#[test]
fn names_without_memory_or_without_a_mutex_are_invalid_values() {
    isolated(|| {
        let scene = Scene::new(Api::Gles);
        let (bare, empty, deleted) =
            (scene.bare(), Memory(empty_memory_object()), scene.attached());
        deleted.delete();
        for memory in [bare, empty, deleted, Memory(0), Memory(12345)] {
            assert_eq!(memory.acquire(0, FOREVER), Err(gl::INVALID_VALUE));
            assert_eq!(memory.release(0), Err(gl::INVALID_VALUE));
        }
        for memory in [empty, deleted, Memory(0), Memory(12345)] {
            assert_eq!(memory.attach(scene.mutex.as_raw_fd()), gl::INVALID_VALUE);
        }
        // A new object may get the deleted one's name, but not its mutex.
        assert_eq!(scene.bare().acquire(0, 0), Err(gl::INVALID_VALUE));
    });
}

#[test]
fn attach_takes_one_keyed_mutex_and_leaves_the_descriptor_to_the_caller() {
    isolated(|| {
        let scene = Scene::new(Api::GlCore);
        let (memory, (_, sync)) = (scene.bare(), exported(scene.context.display));
        for number in [-1, 1000, sync.as_raw_fd(), scene.image.memory.as_raw_fd()] {
            assert_eq!(memory.attach(number), gl::INVALID_VALUE);
        }
        memory.with_mutex(&scene.mutex);
        assert_eq!(memory.attach(KeyedMutex::create().as_raw_fd()), gl::INVALID_OPERATION);
        let outside = KeyedMutex::open(&scene.mutex);
        drop(scene.mutex);
        assert_eq!(memory.acquire(0, 0), Ok(true));
        assert_eq!(outside.acquire(0, 0), TIMED_OUT);
    });
}

#[test]
fn attachment_belongs_to_the_share_group() {
    isolated(|| {
        let scene = Scene::new(Api::Gles);
        let (memory, outside) = (scene.attached(), KeyedMutex::owner(&scene.mutex));
        let waiter = scene.waiter(memory, 1);
        // The blocked thread holds up no call of the group.
        assert_eq!(scene.attached().acquire(0, 0), Ok(false));
        outside.release(1).unwrap();
        assert_eq!(waiter.join(), Ok(true));
        assert_eq!(memory.release(2), Ok(true));
        scene.context.display.context(Api::Gles).current();
        assert_eq!(memory.acquire(2, 0), Err(gl::INVALID_VALUE));
    });
}

#[test]
fn deleting_the_memory_object_fails_its_blocked_threads() {
    isolated(|| {
        let scene = Scene::new(Api::Gles);
        let memory = scene.attached();
        let waiter = scene.waiter(memory, 1);
        memory.delete();
        assert_eq!(waiter.join(), Err(gl::INVALID_OPERATION));
        assert_eq!(scene.attached().acquire(0, 0), Ok(true));
    });
}

#[test]
fn owner_that_is_deleted_destroyed_or_terminated_abandons_the_mutex() {
    isolated(|| {
        let ends: [fn(Context, Memory); 3] = [
            |_, memory| memory.delete(),
            |context, _| (context.display.release_current(), context.destroy().unwrap()).1,
            |context, _| {
                (context.display.release_current(), context.display.terminate().unwrap()).1
            },
        ];
        for end in ends {
            let scene = Scene::new(Api::Gles);
            let memory = scene.attached();
            assert_eq!(memory.acquire(0, 0), Ok(true));
            end(scene.context, memory);
            assert_eq!(KeyedMutex::open(&scene.mutex).acquire(0, 0), ABANDONED);
        }
    });
}

#[test]
fn owners_death_is_an_invalid_operation_within_100_ms() {
    fn owner(link: Link) {
        KeyedMutex::owner(&link.descriptors[0]);
        link.send(0);
        link.receive();
    }
    Test::new().role("owner", owner).run(|| {
        let mut scene = Scene::new(Api::Gles);
        assert_within_100_ms(|| {
            scene.mutex = KeyedMutex::create();
            let mut peer = Peer::start("owner", &[scene.mutex.as_fd()]);
            peer.receive();
            let memory = scene.attached();
            let (waiter, start) = (scene.waiter(memory, 1), Instant::now());
            peer.kill();
            assert_eq!(waiter.join(), Err(gl::INVALID_OPERATION));
            let delay = start.elapsed();
            assert_eq!(memory.acquire(0, 0), Err(gl::INVALID_OPERATION));
            delay
        });
    });
}

/// Each side checks the other's picture and paints its own, so the way back also shows that a
/// release waits for the GL commands before it.
#[test]
fn two_processes_pass_1000_frames_through_one_image_untorn() {
    fn colour(frame: u32) -> u32 {
        (frame + 1).wrapping_mul(0x9E37_79B9)
    }
    fn painter(link: Link) {
        Display::headless().context(Api::Gles).current();
        let memory = Memory(import_memory(&link.descriptors[0], link.receive()));
        let mut image = GlImage::bind(memory.with_mutex(&link.descriptors[1]).0);
        for frame in 0..FRAMES {
            assert_eq!(memory.acquire(1, FOREVER), Ok(true));
            assert_eq!(image.colour(), Some(colour(frame)), "frame {frame} in GL");
            image.fill(!colour(frame));
            assert_eq!(memory.release(0), Ok(true));
        }
    }
    Test::new().validated().role("painter", painter).run(|| {
        let (image, descriptor) = (VulkanImage::create(), KeyedMutex::create());
        let peer = Peer::start("painter", &[image.memory.as_fd(), descriptor.as_fd()]);
        peer.send(image.size);
        let mutex = KeyedMutex::owner(&descriptor);
        for frame in 0..FRAMES {
            image.fill(colour(frame));
            mutex.release(1).unwrap();
            assert_eq!(mutex.acquire(0, 30_000), ACQUIRED);
            assert_eq!(image.colour(), Some(!colour(frame)), "frame {frame} in Vulkan");
        }
        peer.join();
    });
}

#[test]
fn a_failed_import_leaves_its_error_to_a_gl_library_that_bypasses_baton() {
    isolated(|| {
        stand_in("tests/fakes/own_gles.c", "libGLESv1_CM.so.1");
        let toolkits = Display::headless().context(Api::Gles).current();
        assert_eq!(gl_error(), gl::NO_ERROR);
        toolkits.shared().current();
        type Find = extern "C" fn(*const c_char) -> extern "C" fn() -> GLenum;
        // SAFETY: Mesa has loaded the library, and this is the function's type. GL checks the import.
        let mesas_get_error = unsafe {
            gl().ImportMemoryFdEXT(1, 16, gl::NONE, -1);
            let mesa = libloading::Library::new("libglapi.so.0").unwrap();
            mesa.get::<Find>(b"_glapi_get_proc_address").unwrap()(c"glGetError".as_ptr())
        };
        assert_eq!(mesas_get_error(), gl::INVALID_ENUM);
    });
}
