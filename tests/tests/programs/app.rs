//! The command lines that make each program draw through EGL, even on llvmpipe.

use std::fs;

use crate::offline::new_folder;
use crate::screen::System;
use crate::{scene, words};

const FIREFOX_PREFERENCES: [(&str, bool); 9] = [
    ("gfx.webrender.all", true),
    ("gfx.x11-egl.force-enabled", true),
    ("webgl.force-enabled", true),
    // The page can print, and end the browser.
    ("devtools.console.stdout.content", true),
    ("dom.allow_scripts_to_close_windows", true),
    // Nothing covers the page.
    ("browser.aboutwelcome.enabled", false),
    ("browser.preonboarding.enabled", false),
    ("datareporting.policy.dataSubmissionEnabled", false),
    ("termsofuse.bypassNotification", true),
];

/// Chromium, showing `page.html?QUERY`.
pub fn chromium(system: System, query: &str) -> Vec<String> {
    let mut line = words(
        "chromium --kiosk --no-first-run --password-store=basic --enable-logging=stderr \
         --use-gl=angle --use-angle=gles-egl --ignore-gpu-blocklist",
    );
    line.push(format!("--ozone-platform={}", system.name()));
    if system == System::Wayland {
        // It can only present there through a GPU's render node. This has it read WebGL back.
        line.push("--disable-gpu-compositing".into());
    }
    line.extend([format!("--user-data-dir={}", new_folder().display()), page(query)]);
    line
}

/// Firefox, showing `page.html?QUERY`.
pub fn firefox(system: System, query: &str) -> Vec<String> {
    let profile = new_folder();
    let preferences = FIREFOX_PREFERENCES.map(|(name, on)| format!("user_pref({name:?}, {on});\n"));
    fs::write(profile.join("user.js"), preferences.concat()).unwrap();
    let backend = system.name();
    let mut line = words(&format!("env GDK_BACKEND={backend} firefox-esr --kiosk --no-remote"));
    line.extend(["--profile".into(), profile.display().to_string(), page(query)]);
    line
}

pub fn qt_quick(system: System) -> Vec<String> {
    let platform = match system {
        System::X11 => "QT_QPA_PLATFORM=xcb QT_XCB_GL_INTEGRATION=xcb_egl",
        System::Wayland => "QT_QPA_PLATFORM=wayland",
    };
    // The seed places the glyphs in their atlas, which changes a few pixels from run to run.
    let mut line = words(&format!("env {platform} QSG_RHI_BACKEND=opengl QT_HASH_SEED=0"));
    line.extend(["/usr/lib/qt6/bin/qml".into(), scene("picture.qml")]);
    line
}

pub fn gtk(system: System) -> Vec<String> {
    let backend = system.name();
    let mut line = words(&format!(
        "env GDK_BACKEND={backend} GDK_DEBUG=gl-egl GSK_RENDERER=gl GTK_A11Y=none \
         gtk4-builder-tool preview"
    ));
    line.extend([format!("--css={}", scene("picture.css")), scene("picture.ui")]);
    line
}

/// Five seconds of video through `slow.frag`, into glimagesink.
pub fn gstreamer(system: System) -> Vec<String> {
    let window = system.name();
    let mut line = words(&format!(
        "env GST_GL_PLATFORM=egl GST_GL_API=gles2 GST_GL_WINDOW={window} gst-launch-1.0 \
         videotestsrc num-buffers=150 ! video/x-raw,width=256,height=256 ! glupload ! glshader"
    ));
    line.push(format!("fragment=\"{}\"", include_str!("scenes/slow.frag")));
    line.extend(words("! glimagesink"));
    line
}

fn page(query: &str) -> String {
    format!("file://{}?{query}", scene("page.html"))
}
