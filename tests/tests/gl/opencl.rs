//! The little of OpenCL that the tests need, on the machine's first device.

use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use libloading::Library;

static LOADER: LazyLock<Library> = LazyLock::new(|| {
    // SAFETY: this is the system's ICD loader.
    unsafe { Library::new("libOpenCL.so.1") }.expect("ci/setup installs OpenCL")
});

/// Calls an OpenCL function. Each argument has its C type after it, and every handle is a `usize`.
macro_rules! cl {
    ($name:ident($($argument:expr => $type:ty),*) -> $result:ty) => {{
        type Function = extern "C" fn($($type),*) -> $result;
        // SAFETY: the caller gives the function's type.
        let function = unsafe { LOADER.get::<Function>(stringify!($name).as_bytes()) };
        function.unwrap()($($argument),*)
    }};
}

#[derive(Clone, Copy)]
pub struct OpenCl {
    pub context: usize,
    queue: usize,
}

#[derive(Clone, Copy)]
pub struct Event(pub usize);

impl OpenCl {
    /// A new context with a queue.
    pub fn open() -> Self {
        const ANY_DEVICE: u64 = 0xFFFF_FFFF;
        let (mut platform, mut device) = (0, 0);
        cl!(clGetPlatformIDs(1 => u32, &mut platform => &mut usize, 0 => usize) -> i32);
        cl!(clGetDeviceIDs(platform => usize, ANY_DEVICE => u64, 1 => u32,
            &mut device => &mut usize, 0 => usize) -> i32);
        let context = cl!(clCreateContext(0 => usize, 1 => u32, &device => &usize, 0 => usize,
            0 => usize, 0 => usize) -> usize);
        let queue = cl!(clCreateCommandQueue(context => usize, device => usize, 0 => u64,
            0 => usize) -> usize);
        assert_ne!(queue, 0, "no OpenCL device: ci/setup installs PoCL");
        Self { context, queue }
    }

    /// An event that ends when the test says so.
    pub fn user_event(self) -> Event {
        Event(cl!(clCreateUserEvent(self.context => usize, null_mut() => *mut i32) -> usize))
    }

    /// The event of a queued command that runs after `gate`. The queue is not flushed.
    pub fn command_after(self, gate: Event) -> Event {
        let mut event = 0;
        cl!(clEnqueueMarkerWithWaitList(self.queue => usize, 1 => u32, &gate.0 => &usize,
            &mut event => &mut usize) -> i32);
        Event(event)
    }
}

impl Event {
    pub fn complete(self) {
        self.end(0);
    }

    pub fn fail(self) {
        self.end(-5);
    }

    fn end(self, status: i32) {
        assert_eq!(cl!(clSetUserEventStatus(self.0 => usize, status => i32) -> i32), 0);
    }

    pub fn references(self) -> u32 {
        const REFERENCE_COUNT: u32 = 0x11D2;
        let mut count = 0;
        cl!(clGetEventInfo(self.0 => usize, REFERENCE_COUNT => u32, 4 => usize,
            &mut count => &mut u32, null() => *const usize) -> i32);
        count
    }

    pub fn release(self) {
        assert_eq!(cl!(clReleaseEvent(self.0 => usize) -> i32), 0);
    }
}
