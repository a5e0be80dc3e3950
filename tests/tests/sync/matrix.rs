//! The configurations that a test runs in.

use baton_tests::*;

/// Runs `body` on each driver and core. On Mesa the validation layer listens; under ANGLE it
/// would be judging ANGLE's Vulkan. Baton must print nothing.
pub fn on_each_driver(body: impl Fn(Display)) {
    let run = || {
        let display = Display::headless();
        // This opens the core, so that no test takes that for a thread's sleep.
        display.reusable().destroy().unwrap();
        body(display);
    };
    // On a board, the driver and the core that it has by default are what is new.
    if Board::find().is_some() {
        return quiet().run(run);
    }
    let test = || quiet().each_core();
    test().validated().run(run);
    test().drivers(&[Driver::SwiftShader, Driver::Angle]).run(run);
}

/// Runs `body` on each driver and core, for each family of functions.
pub fn everywhere(body: impl Fn(Display)) {
    on_each_driver(|display| {
        for family in [Family::Core, Family::Khr] {
            println!("through {family:?}");
            body(display.initialized().through(family));
        }
    });
}

/// Runs `body` on the fake vendor, with a context current, on each core and for each family.
pub fn on_the_fake(body: impl Fn(&FakeVendor, Display)) {
    Test::new().each_core().stderr(|text| assert_eq!(text, "")).run(|| {
        let (fake, display) = FakeVendor::alone();
        display.reusable().destroy().unwrap();
        for family in [Family::Core, Family::Khr] {
            println!("through {family:?}");
            display.initialized().context(Api::Gles2).current();
            fake.take_calls();
            body(&fake, display.through(family));
            assert!(!fake.take_calls().contains(&"freed under a waiter".to_owned()));
        }
    });
}
