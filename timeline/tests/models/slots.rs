//! Creating and destroying from a handle, and the stack of free slots.

use std::sync::Arc;

use baton_timeline::{MAX_TIMELINES, Owner, Timeline, fast};
use loom::thread::spawn;

use crate::{KIND, OWNER, model, set, unsignaled};

/// An open owner, once every slot has been used and freed.
fn owner() -> Arc<Owner> {
    let owner = Arc::new(Owner::new(OWNER));
    owner.open();
    for handle in fill(&owner) {
        assert!(destroy(handle));
    }
    owner
}

/// Makes timelines until there is no room.
fn fill(owner: &Owner) -> Vec<usize> {
    std::iter::from_fn(|| fast::create(owner, KIND)).take(MAX_TIMELINES + 1).collect()
}

fn destroy(handle: usize) -> bool {
    fast::destroy(handle, OWNER, KIND)
}

/// Fails if `free_slot` does not count its pops, or if `push` is relaxed.
#[test]
fn no_slot_is_lost_or_given_out_twice() {
    model(|| {
        let owner = owner();
        let same = owner.clone();
        // This takes the top and the slot below it, and puts the top back.
        let other = spawn(move || {
            let (top, below) = (fast::create(&same, KIND), fast::create(&same, KIND));
            assert!(top.is_none_or(destroy));
            below
        });
        let mut live = Vec::from_iter(fast::create(&owner, KIND));
        live.extend(other.join().unwrap());
        live.extend(fill(&owner));
        assert_eq!(live.len(), MAX_TIMELINES);
        assert!(live.into_iter().all(destroy));
    });
}

/// Fails if `take_name` clears the tag's bit without comparing the rest.
#[test]
fn a_second_destroy_fails_and_spares_the_slots_next_timeline() {
    model(|| {
        let owner = owner();
        let handle = fast::create(&owner, KIND).unwrap();
        let other = spawn(move || destroy(handle));
        let was_first = destroy(handle);
        let next = unsignaled();
        assert_ne!(other.join().unwrap(), was_first);
        assert_eq!(fast::status(next.handle(), OWNER), Some(false));
    });
}

/// Fails if `fast::destroy` frees a slot that another thread has a reference to.
#[test]
fn a_reference_outlives_the_destruction_of_the_handle() {
    model(|| {
        let owner = owner();
        let handle = fast::create(&owner, KIND).unwrap();
        let finder = spawn(move || Timeline::find(handle, OWNER));
        assert!(destroy(handle));
        let _next = unsignaled();
        assert!(finder.join().unwrap().is_none_or(|found| found.is_signaled()));
    });
}

/// Fails if `fast::create` does not ask `admits`.
#[test]
fn no_handle_survives_a_terminate_that_races_with_its_creation() {
    model(|| {
        let owner = owner();
        let closing = owner.clone();
        let closer = spawn(move || closing.close());
        let handle = fast::create(&owner, KIND);
        closer.join().unwrap();
        assert!(handle.is_none_or(|handle| !set(handle, true)));
        owner.open();
        assert_eq!(fill(&owner).len(), MAX_TIMELINES);
    });
}
