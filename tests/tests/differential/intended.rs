//! The ways in which Baton means to differ from the bare driver. None makes a valid call fail.

use baton_tests::egl::{self, types::EGLenum};
use serde_json::Value;

use crate::calls::{Argument, Call, Returns};
use crate::player::Outcome;

pub struct Difference<'a> {
    pub call: &'a Call,
    /// The sync that the call makes or takes.
    pub sync: Option<KnownSync>,
    /// Whether the driver lacks or does not list EGL 1.5's functions or the older ones.
    pub lacks_forms: bool,
    /// The display argument with which the current context was made current.
    pub current_display: Option<&'a Argument>,
    pub bare: &'a Outcome,
    pub baton: &'a Outcome,
}

#[derive(Clone, Copy, Debug)]
pub struct KnownSync {
    pub token: EGLenum,
    /// Whether an `eglTerminate` has come since it was made.
    pub has_met_terminate: bool,
}

impl Difference<'_> {
    pub fn is_intended(&self) -> bool {
        self.baton_lists_more()
            || self.baton_supplies_what_the_driver_lacks()
            || self.baton_knows_whether_references_are_tracked()
            || self.the_display_is_bad()
            || self.baton_keeps_its_syncs_to_the_specification()
            || self.baton_supplies_server_waits()
            || self.the_context_is_another_displays()
    }

    /// It adds extensions, and has a client version of its own.
    fn baton_lists_more(&self) -> bool {
        let (theirs, ours) = (words(self.bare), words(self.baton));
        match (self.call.returns, self.call.number(1)) {
            (Returns::Text, Some(egl::EXTENSIONS)) => {
                ours.len() > theirs.len() && theirs.iter().all(|name| ours.contains(name))
            }
            (Returns::Text, Some(egl::VERSION)) => ours.contains(&"Baton"),
            _ => false,
        }
    }

    /// Where it calls another form of a function than the bare driver would, the error may differ.
    fn baton_supplies_what_the_driver_lacks(&self) -> bool {
        let has_forms = ["Platform", "Image", "CreateSync"];
        *self.bare == Outcome::Absent
            || self.lacks_forms
                && has_forms.iter().any(|part| self.call.function.contains(part))
                && !self.bare.has_succeeded()
    }

    /// The driver may lack EGL_KHR_display_reference.
    fn baton_knows_whether_references_are_tracked(&self) -> bool {
        self.call.function == "eglQueryDisplayAttribEXT"
            && self.call.number(1) == Some(egl::TRACK_REFERENCES_KHR)
            && self.bare.has_failed()
    }

    /// A handle that the driver calls no display is refused before all else. So is an uninitialized
    /// display in a sync call, with the error that the sync extensions specify.
    fn the_display_is_bad(&self) -> bool {
        self.baton.error() == Some(egl::BAD_DISPLAY)
            && self.bare.has_failed()
            && (self.call.arguments[0] == Argument::Wild || self.call.function.contains("Sync"))
    }

    /// Reusable syncs and fences work or fail as specified, where drivers refuse more or give other
    /// errors. They also end with `eglTerminate`, which SwiftShader's do not.
    fn baton_keeps_its_syncs_to_the_specification(&self) -> bool {
        let Some(sync) = self.sync else { return false };
        match sync.token {
            egl::SYNC_REUSABLE_KHR => self.bare.has_failed() || sync.has_met_terminate,
            egl::SYNC_FENCE | egl::SYNC_NATIVE_FENCE_ANDROID if !self.makes_a_sync() => {
                self.bare.has_failed() || sync.has_met_terminate
            }
            _ => false,
        }
    }

    /// SwiftShader does not list its `eglWaitSync`, which is a client wait with that call's result.
    fn baton_supplies_server_waits(&self) -> bool {
        self.call.function.starts_with("eglWaitSync")
            && matches!(self.bare, Outcome::Done { result, .. } if *result == egl::CONDITION_SATISFIED)
    }

    /// EGL 1.5 section 3.8.1 refuses such a fence. Mesa puts it into the wrong context.
    fn the_context_is_another_displays(&self) -> bool {
        self.makes_a_sync()
            && self.current_display.is_some_and(|display| *display != self.call.arguments[0])
            && self.baton.error() == Some(egl::BAD_MATCH)
    }

    fn makes_a_sync(&self) -> bool {
        matches!(self.call.returns, Returns::New(..))
    }
}

fn words(outcome: &Outcome) -> Vec<&str> {
    match outcome {
        Outcome::Done { result: Value::String(text), .. } => text.split_whitespace().collect(),
        _ => Vec::new(),
    }
}
