//! `paceline rti`.

use std::net::TcpListener;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::arguments::Rti;
use crate::carried;
use crate::console::print;

pub fn run(command: Rti) -> Result<()> {
    match command {
        Rti::Serve { listen } => {
            let listener =
                TcpListener::bind(listen).with_context(|| format!("cannot listen on {listen}"))?;
            print(format_args!(
                "The RTI is ready. Start federates with PACELINE_RTI={}",
                listener.local_addr()?
            ))?;
            Ok(paceline_rti::serve(listener)?)
        }
        Rti::Flags { abi } => {
            let prefix: PathBuf = carried::unpack()?.rti(&abi);
            let prefix = prefix.display();
            // HLA 1.3 source has exception specifications, which C++17 has dropped.
            print(format_args!(
                "-std=gnu++14 -isystem {prefix}/include -L{prefix}/lib -Wl,-rpath,{prefix}/lib -lRTI-NG -lFedTime"
            ))
        }
    }
}
