//! Runs a signing command or makecat.exe: without a shell, and with a time limit.

use std::io::{self, Read, Seek, Write};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::fault::{Fault, Kind, Result};

const MAX_OUTPUT_BYTES: u64 = 16 << 20;

/// Gives `input` to the program and returns what it prints.
pub fn run(command: &mut Command, input: &[u8], timeout: Duration) -> Result<Vec<u8>> {
    let program = command.get_program().to_owned();
    let fault = |cause: String| {
        Fault::new(
            Kind::Signature,
            format!("{} {cause}", program.display()),
            "make the program work by itself, then run again",
        )
    };
    attempt(command, input, timeout)
        .map_err(|error| fault(format!("could not be run: {error}")))?
        .map_err(fault)
}

fn attempt(
    command: &mut Command,
    input: &[u8],
    timeout: Duration,
) -> io::Result<Result<Vec<u8>, String>> {
    // With files in place of pipes, no amount of input or output can block either side.
    let [mut stdin, stdout, stderr] =
        [tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?];
    stdin.write_all(input)?;
    stdin.rewind()?;
    let mut child =
        command.stdin(stdin).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?).spawn()?;
    let started = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        } else if started.elapsed() > timeout {
            child.kill()?;
            child.wait()?;
            return Ok(Err(format!("timed out after {} s and was stopped", timeout.as_secs())));
        }
        std::thread::sleep(Duration::from_millis(5));
    };
    let [stdout, stderr] = [stdout, stderr].map(|mut file| {
        let mut bytes = Vec::new();
        file.rewind()
            .and_then(|()| file.take(MAX_OUTPUT_BYTES).read_to_end(&mut bytes))
            .map(|_| bytes)
    });
    Ok(if status.success() {
        Ok(stdout?)
    } else {
        Err(format!(
            "failed ({status}):\n{}",
            String::from_utf8_lossy(&[stderr?, stdout?].concat())
        ))
    })
}
