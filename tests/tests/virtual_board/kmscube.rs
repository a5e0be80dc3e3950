//! kmscube, whose atomic mode passes native fences to KMS and back.

use std::collections::BTreeSet;
use std::io::Write;

use baton_tests::*;

use crate::CARD;
use crate::screen::Screen;

fn is_background(colour: [u8; 3]) -> bool {
    colour == [127; 3] || colour == [128; 3]
}

#[test]
#[ignore = "needs a board: vkms virgl old"]
fn kmscube_turns_its_cube_with_in_and_out_fences() {
    on_each_library(|| {
        let screen = Screen::open();
        let mut kmscube =
            Program::start(&format!("kmscube --atomic --vmode=640x480 --device={CARD}"));
        let mut colours = BTreeSet::new();
        kmscube.runs_until("the cube has shown five colours", |_| {
            let drawn = screen.sample().filter(|it| is_background(it.corner));
            colours.extend(drawn.map(|it| it.centre).filter(|&it| !is_background(it)));
            colours.len() == 5
        });
        kmscube.process.stdin.as_ref().unwrap().write_all(b"\n").unwrap();
        let (code, output) = kmscube.finish();
        assert_eq!(code, Some(0));
        assert!(output.contains("user interrupted"));
    });
}
