//! Takes each step of a sequence in EGL and in the model, and compares the two.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::os::fd::OwnedFd;

use baton_tests::egl::types::{EGLSync, EGLenum};
use baton_tests::*;

use crate::model::{Errors, Model, Object, Target, Wait, errors};
use crate::{EXPIRED, SATISFIED};

#[derive(Clone, Copy, Debug)]
pub enum Misuse {
    None,
    OtherDisplay,
    WildDisplay,
    FlippedBit(u32),
}

/// The sync that was made `age` creations ago, destroyed or not.
#[derive(Clone, Copy, Debug)]
pub struct Subject {
    pub age: usize,
    pub misuse: Misuse,
    pub family: Family,
}

#[derive(Clone, Copy, Debug)]
pub enum Call {
    Set(EGLenum),
    ClientSignal,
    Reuse,
    Query(EGLenum),
    Poll(i32, u64),
    ServerWait(i32),
    Descriptor,
    Block(u64),
    Destroy,
}

#[derive(Clone, Debug)]
pub enum Step {
    Create { display: usize, family: Family, kind: EGLenum, signaled: bool },
    Call(Subject, Call),
    WaitMultiple { subjects: Vec<Subject>, all: bool, blocks: bool },
    CompleteFences(usize),
    MakeCurrent(Option<usize>),
    Terminate(usize),
    Initialize(usize),
}

type Waited = EglResult<(EGLenum, Option<usize>)>;

pub struct World<'a> {
    displays: [Display; 2],
    /// Without one, the display is Mesa's, whose fences complete by themselves.
    fakes: [Option<&'a FakeVendor>; 2],
    model: Model,
    handles: Vec<EGLSync>,
    waiters: Vec<(Wait, Sleeper<Waited>)>,
    /// By object: its descriptor, and the count of signals that this has accounted for.
    descriptors: BTreeMap<usize, (OwnedFd, u64)>,
}

/// Checks that a call has failed with one of `errors`, or has succeeded if there are none.
#[track_caller]
fn expect<T: Debug>(result: EglResult<T>, errors: Errors) -> Option<T> {
    let is_right = result.as_ref().err().map_or(errors.is_empty(), |error| errors.contains(error));
    assert!(is_right, "{result:x?}, where the model has the errors {errors:x?}");
    result.ok()
}

impl<'a> World<'a> {
    pub fn new(displays: [Display; 2], fakes: [Option<&'a FakeVendor>; 2]) -> Self {
        // A sequence that failed may have left anything behind.
        for display in displays {
            display.release_current();
            display.terminate().and_then(|()| display.initialize()).unwrap();
        }
        let model = Model { is_initialized: [true; 2], current: None, objects: Vec::new() };
        let (handles, waiters, descriptors) = Default::default();
        let mut world = Self { displays, fakes, model, handles, waiters, descriptors };
        world.take(Step::MakeCurrent(Some(0)));
        // This also opens the core, which would otherwise delay a waiter's sleep.
        let kind = egl::SYNC_REUSABLE_KHR;
        world.take(Step::Create { display: 0, family: Family::Core, kind, signaled: false });
        world
    }

    pub fn finish(mut self) {
        self.waiters.iter().take(2).for_each(|(_, waiter)| waiter.assert_blocked());
        self.take(Step::Terminate(0));
        self.take(Step::Terminate(1));
        assert!(self.waiters.is_empty());
    }

    pub fn take(&mut self, step: Step) {
        match step {
            Step::Create { display, family, kind, signaled } => {
                self.create(display, family, kind, signaled);
            }
            Step::Call(subject, call) => self.call(subject, call),
            Step::WaitMultiple { subjects, all, blocks } => {
                self.wait_multiple(&subjects, all, blocks);
            }
            Step::CompleteFences(display) => {
                self.fakes[display].inspect(|fake| fake.complete_fences());
                let objects = self.model.of_display(display);
                objects.filter(|it| it.kind == egl::SYNC_FENCE).for_each(|fence| fence.set(true));
            }
            Step::MakeCurrent(display) => self.make_current(self.model.display(display).ok()),
            Step::Terminate(display) => {
                if self.model.current == Some(display) {
                    self.make_current(None);
                }
                self.displays[display].terminate().unwrap();
                self.model.terminate(display);
            }
            Step::Initialize(display) => {
                self.displays[display].initialize().unwrap();
                self.model.is_initialized[display] = true;
            }
        }
        self.check_waiters();
        self.check_descriptors();
    }

    fn make_current(&mut self, display: Option<usize>) {
        match display {
            Some(display) => drop(self.displays[display].context(Api::Gles2).current()),
            None => self.displays[self.model.current.unwrap_or(0)].release_current(),
        }
        self.model.current = display;
    }

    fn create(&mut self, display: usize, family: Family, kind: EGLenum, signaled: bool) {
        let status = signaled.then_some((egl::SYNC_STATUS, egl::SIGNALED as isize));
        let made = self.displays[display].through(family).create_sync(kind, status.as_slice());
        let errors = errors([
            (!self.model.is_initialized[display], egl::BAD_DISPLAY),
            (!signaled && self.model.lacks_context(kind, display), egl::BAD_MATCH),
        ]);
        if let Some(sync) = expect(made, errors) {
            assert!(!self.handles.contains(&sync.raw()));
            self.handles.push(sync.raw());
            let (is_signaled, signals) = (signaled, signaled.into());
            let object = Object { display, kind, is_signaled, is_destroyed: false, signals };
            self.model.objects.push(object);
            self.await_real_fence(sync, self.handles.len() - 1);
        }
    }

    fn await_real_fence(&mut self, sync: EglSync, number: usize) {
        let object = &mut self.model.objects[number];
        if object.kind == egl::SYNC_FENCE && self.fakes[object.display].is_none() {
            assert_eq!(sync.wait_with(egl::SYNC_FLUSH_COMMANDS_BIT as _, egl::FOREVER), SATISFIED);
            object.set(true);
        }
    }

    fn resolve(&self, Subject { age, misuse, family }: Subject) -> (EglSync, Target) {
        let number = self.handles.len() - 1 - age % self.handles.len();
        let (own, handle) = (self.model.objects[number].display, self.handles[number]);
        let (display, handle) = match misuse {
            Misuse::None => (Some(own), handle),
            Misuse::OtherDisplay => (Some(1 - own), handle),
            Misuse::WildDisplay => (None, handle),
            Misuse::FlippedBit(bit) => (Some(own), handle.map_addr(|bits| bits ^ 1 << bit)),
        };
        let object = self.handles.iter().position(|&known| known == handle);
        let given = display.map_or(Display::from_raw(handle), |display| self.displays[display]);
        (given.through(family).sync_from_raw(handle), Target { display, object })
    }

    fn call(&mut self, subject: Subject, call: Call) {
        let (sync, target) = self.resolve(subject);
        let perform = move || match call {
            Call::Set(mode) => sync.set(mode).map(|()| 0),
            Call::ClientSignal => sync.client_signal().map(|()| 0),
            Call::Reuse => sync.reuse().map(|()| 0),
            Call::Query(name) => sync.attribute(name),
            Call::Poll(flags, timeout) => sync.wait_with(flags, timeout),
            Call::ServerWait(flags) => sync.server_wait(flags).map(|()| 0),
            Call::Descriptor => sync.descriptor().map(|_| 0),
            Call::Block(timeout) => sync.wait(timeout),
            Call::Destroy => sync.destroy().map(|()| 0),
        };
        let number = match self.model.find(target) {
            Ok(number) => number,
            Err(error) => return assert_eq!(perform(), Err(error)),
        };
        let Object { display, kind, is_signaled, signals, .. } = self.model.objects[number];
        let (lacks_context, current) =
            (self.model.lacks_context(kind, display), self.model.current);
        let object = &mut self.model.objects[number];
        let succeeds = |errors| expect(perform(), errors).is_some();
        match call {
            Call::Set(mode) => {
                let wrong_type = (kind != egl::SYNC_REUSABLE_KHR, egl::BAD_MATCH);
                if succeeds(errors([wrong_type, (mode == 0, egl::BAD_PARAMETER)])) {
                    object.set(mode == egl::SIGNALED);
                }
            }
            Call::ClientSignal => {
                if succeeds(errors([(kind != egl::SYNC_CLIENT_EXT, egl::BAD_ACCESS)])) {
                    object.set(true);
                }
            }
            Call::Reuse => {
                let too_early = (!is_signaled, egl::BAD_ACCESS);
                if succeeds(errors([too_early, (lacks_context, egl::BAD_MATCH)])) {
                    object.set(false);
                    self.await_real_fence(sync, number);
                }
            }
            Call::Query(name) => assert_eq!(perform(), object.attribute(name)),
            Call::Poll(..) | Call::Block(_) if is_signaled => assert_eq!(perform(), SATISFIED),
            Call::Poll(..) => assert_eq!(perform(), EXPIRED),
            Call::Block(_) => {
                let waiter = Sleeper::start(move || Ok((perform()?, None)));
                self.waiters.push((self.model.begin_wait(vec![number], true), waiter));
            }
            Call::ServerWait(flags) => {
                let errors = errors([
                    (flags != 0, egl::BAD_PARAMETER),
                    (kind == egl::SYNC_CLIENT_EXT, egl::BAD_ACCESS),
                    (current.is_none(), egl::BAD_MATCH),
                ]);
                // Any other server wait would block this thread, now or in its next fence.
                if !errors.is_empty() || is_signaled || kind == egl::SYNC_FENCE && !lacks_context {
                    succeeds(errors);
                }
            }
            Call::Descriptor => {
                // All of a sync's descriptors share one count, so the new one takes over.
                let known = self.descriptors.get(&number).map(|(_, counted)| *counted);
                let counted = known.unwrap_or(signals - u64::from(is_signaled));
                self.descriptors.insert(number, (sync.descriptor().unwrap(), counted));
            }
            Call::Destroy => {
                succeeds(Errors::new());
                object.destroy();
            }
        }
    }

    fn wait_multiple(&mut self, subjects: &[Subject], all: bool, blocks: bool) {
        let (syncs, targets): (Vec<_>, Vec<_>) =
            subjects.iter().map(|&it| self.resolve(it)).unzip();
        let flags = if all { baton::SYNC_WAIT_ALL_BIT } else { 0 };
        let timeout = if blocks { egl::FOREVER } else { 0 };
        let perform = move || syncs[0].display.wait_multiple(&syncs, flags, timeout);
        let find =
            |target: &Target| self.model.find(Target { display: targets[0].display, ..*target });
        let wait = match targets.iter().map(find).collect() {
            Ok(objects) => self.model.begin_wait(objects, all),
            Err(error) => return assert_eq!(perform(), Err(error)),
        };
        match self.model.outcome(&wait) {
            Some(met) => {
                assert_eq!(perform(), Ok((egl::CONDITION_SATISFIED, (!all).then_some(met[0]))));
            }
            None if blocks => self.waiters.push((wait, Sleeper::start(perform))),
            None => assert_eq!(perform(), Ok((egl::TIMEOUT_EXPIRED, None))),
        }
    }

    fn check_waiters(&mut self) {
        for (wait, waiter) in std::mem::take(&mut self.waiters) {
            let Some(met) = self.model.outcome(&wait) else {
                assert!(!waiter.thread.is_finished(), "released early: {:x?}", waiter.join());
                self.waiters.push((wait, waiter));
                continue;
            };
            let (status, index) = waiter.join().unwrap();
            assert_eq!((status, index.is_none()), (egl::CONDITION_SATISFIED, wait.is_for_all));
            // One step can signal several syncs, and the waiter may wake between two of them.
            assert!(index.is_none_or(|index| met.contains(&index)), "{index:?} is not in {met:?}");
        }
    }

    fn check_descriptors(&mut self) {
        for (&number, (descriptor, counted)) in &mut self.descriptors {
            let signals = self.model.objects[number].signals;
            eventually("the descriptor has counted each signal", || {
                let mut count = [0; 8];
                let _ = rustix::io::read(&*descriptor, &mut count);
                *counted += u64::from_ne_bytes(count);
                *counted >= signals
            });
            assert_eq!(*counted, signals);
        }
    }
}
