//! What stall reports and traces cannot find out about a sync by themselves.

use baton_diagnostics::Describer;
use baton_khronos::gl;
use baton_timeline::Timeline;

use super::flushes::Unflushed;
use crate::sync;

pub const DESCRIBER: Describer = Describer { name_of_kind, obstacle };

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
