//! What stall reports and traces cannot find out by themselves.

use baton_diagnostics::{Caller, Describer, printable};
use baton_khronos::gl;
use baton_timeline::Timeline;

use super::flushes::Unflushed;
use crate::sync;

pub fn describer() -> Describer {
    Describer { own_code: baton_driver::own_code(), caller_at, name_of_kind, obstacle }
}

fn caller_at(address: usize) -> Option<Caller> {
    let code = baton_driver::code_at(address)?;
    let function = code.function.map(|name| printable(name.as_bytes()));
    Some(Caller { file: printable(code.file.as_bytes()), offset: code.offset, function })
}

fn name_of_kind(kind: u32) -> String {
    match (sync::type_of(kind), kind) {
        (Some(sync_type), _) => sync_type.name.into(),
        (_, gl::SYNC_FENCE) => "GL fence".into(),
        (_, gl::SYNC_CL_EVENT_ARB) => "GL OpenCL event sync".into(),
        (_, gl::SYNC_X11_FENCE_EXT) => "X11 fence".into(),
        _ => format!("sync (type {kind:#x})"),
    }
}

fn obstacle(timeline: &Timeline) -> Option<String> {
    Unflushed::of(timeline)?.cause()
}
