//! The structures and requests of `videodev2.h`.

use std::os::fd::AsFd;

use rustix::ioctl::{Updater, ioctl, opcode};

#[allow(dead_code, non_camel_case_types, non_snake_case, non_upper_case_globals)]
#[allow(unsafe_op_in_unsafe_fn, clippy::all, clippy::undocumented_unsafe_blocks)] // Generated code.
mod generated {
    include!(concat!(env!("OUT_DIR"), "/v4l2.rs"));
}
pub use generated::*;

/// Defines a function for a request. It is `unsafe` if the kernel follows a pointer in the argument.
macro_rules! request {
    ($name:ident, $direction:ident, $number:literal, $argument:ty $(, $unsafe:tt)?) => {
        pub $($unsafe)? fn $name(device: impl AsFd, argument: &mut $argument) -> rustix::io::Result<()> {
            type Request<'a> = Updater<'a, { opcode::$direction::<$argument>(b'V', $number) }, $argument>;
            // SAFETY: the header pairs this number with this type.
            unsafe { ioctl(device, Request::new(argument)) }
        }
    };
}

request!(querycap, read, 0, v4l2_capability);
request!(enum_fmt, read_write, 2, v4l2_fmtdesc);
request!(g_fmt, read_write, 4, v4l2_format);
request!(s_fmt, read_write, 5, v4l2_format);
request!(reqbufs, read_write, 8, v4l2_requestbuffers);
request!(querybuf, read_write, 9, v4l2_buffer, unsafe);
request!(qbuf, read_write, 15, v4l2_buffer, unsafe);
request!(expbuf, read_write, 16, v4l2_exportbuffer);
request!(dqbuf, read_write, 17, v4l2_buffer, unsafe);
request!(streamon, write, 18, u32);
request!(streamoff, write, 19, u32);
request!(g_ctrl, read_write, 27, v4l2_control);
request!(dqevent, read, 89, v4l2_event);
request!(subscribe_event, write, 90, v4l2_event_subscription);
request!(g_selection, read_write, 94, v4l2_selection);
request!(decoder_cmd, read_write, 96, v4l2_decoder_cmd);
