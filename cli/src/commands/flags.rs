//! The flags that choose a driver, a core and a device, which several subcommands share.

use std::fs::File;
use std::path::{self, PathBuf};

use anyhow::{Context, ensure};
use baton_process::{NamedDriver, setting};
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Args, ValueHint};

use super::devices;
use crate::failure::Failure;
use crate::system::libraries;
use crate::system::stack::{Core, Stack};

#[derive(Args)]
pub struct DriverFlag {
    /// Put Baton over this library, such as a board vendor's own libEGL (sets BATON_DRIVER)
    #[arg(long, value_name = "LIBRARY", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = PathBufValueParser::new().try_map(driver_library))]
    driver: Option<PathBuf>,
}

impl DriverFlag {
    /// The flag, or else the setting.
    pub fn path(&self) -> Option<PathBuf> {
        if self.driver.is_some() {
            return self.driver.clone();
        }
        path::absolute(NamedDriver::get()?.path).ok()
    }
}

#[derive(Args)]
pub struct Settings {
    #[command(flatten)]
    pub driver: DriverFlag,
    /// What waiting threads sleep on (sets BATON_CORE)
    #[arg(long)]
    core: Option<Core>,
    /// Make this device the default display, which then needs no window system; `baton info` lists them (sets BATON_DEVICE)
    #[arg(long, value_name = "N|NAME|auto", value_parser = device_name)]
    device: Option<String>,
}

impl Settings {
    /// Baton with these settings. A `--device` that it cannot use ends the command, as any wrong
    /// value does.
    pub fn stack(&self) -> anyhow::Result<Stack> {
        let from_setting = || device_name(setting("BATON_DEVICE")?.to_str()?).ok();
        let stack = Stack::Baton {
            library: libraries::baton()?,
            driver: self.driver.path(),
            core: self.core,
            device: self.device.clone().or_else(from_setting),
        };
        if self.device.as_ref().is_some_and(|name| !name.eq_ignore_ascii_case("auto")) {
            match devices::chosen(&stack) {
                Err(Failure::Missing(reason)) => {
                    clap::Error::raw(ErrorKind::InvalidValue, format!("--device: {reason}\n"))
                        .exit()
                }
                other => _ = other.context("cannot try the device")?,
            }
        }
        Ok(stack)
    }
}

fn device_name(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" => Err("give a device's number or name, or auto"),
        name => Ok(name.to_owned()),
    }
}

/// Absolute, since a program may change its folder before it loads libEGL.
fn driver_library(path: PathBuf) -> anyhow::Result<PathBuf> {
    ensure!(path.metadata()?.is_file(), "not a regular file");
    File::open(&path)?;
    ensure!(libraries::is_loadable(&path), "not a library for this machine's architecture");
    ensure!(!libraries::is_baton(&path), "that is Baton itself");
    Ok(path::absolute(path)?)
}
