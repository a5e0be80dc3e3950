//! `baton worker`: runs the jobs of the other subcommands.

use anyhow::{Result, bail};

use super::bench::{EchoJob, SampleJob};
use super::check::CaseJob;
use super::devices::DevicesJob;
use super::info::QueryJob;
use crate::worker::{Job, answer, serve};

pub fn run() -> Result<()> {
    serve(|name, job| match name {
        CaseJob::NAME => answer::<CaseJob>(job),
        DevicesJob::NAME => answer::<DevicesJob>(job),
        EchoJob::NAME => answer::<EchoJob>(job),
        QueryJob::NAME => answer::<QueryJob>(job),
        SampleJob::NAME => answer::<SampleJob>(job),
        _ => bail!("no job is named {name}"),
    })
}
