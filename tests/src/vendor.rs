//! The RTIs that federations are run on.

use std::ffi::OsString;
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use paceline_daemon::processes;
use paceline_stage::{Process, Rti, Stage, wait_for};

/// An implementation of HLA 1.3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vendor {
    /// The embedded RTI in the wide ABI.
    Wide,
    /// The embedded RTI in the narrow ABI.
    Narrow,
    /// The installation that `CERTI_HOME` names.
    Certi,
    /// The installation that `OPENRTI_HOME` names.
    OpenRti,
}

impl Vendor {
    /// One ABI of the embedded RTI, and the outside ones.
    pub const MEASURED: [Self; 3] = [Self::Wide, Self::OpenRti, Self::Certi];

    /// What a benchmark's arguments call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Wide | Self::Narrow => "embedded",
            Self::Certi => "certi",
            Self::OpenRti => "openrti",
        }
    }

    /// Whether it can be used. If not, this says so.
    pub fn is_installed(self) -> bool {
        let missing: Option<&str> = self.variable().filter(|_| self.home().is_err());
        if let Some(variable) = missing {
            crate::skip(format_args!("{variable} is not set, so not on {self:?}"));
        }
        missing.is_none()
    }

    /// Where an outside RTI is installed.
    pub fn home(self) -> Result<PathBuf> {
        let home: Option<OsString> =
            self.variable().and_then(std::env::var_os).filter(|home| !home.is_empty());
        home.map(PathBuf::from).with_context(|| format!("{self:?} is not installed"))
    }

    /// The folder of an outside RTI's libraries.
    pub fn libraries(self) -> Result<PathBuf> {
        let home: PathBuf = self.home()?;
        let found: Option<PathBuf> = ["lib", "lib64"]
            .into_iter()
            .map(|name| home.join(name))
            .find(|lib| lib.join("libRTI-NG.so").exists());
        found.with_context(|| format!("{} has no lib/libRTI-NG.so", home.display()))
    }

    /// The flags that compile and link a federate against it.
    pub fn flags(self, stage: &Stage) -> Result<Vec<String>> {
        let ask = |abi: &str| {
            Process::run(&mut stage.paceline(None, &["rti", "flags", "--abi", abi]))?.success()
        };
        let outside = |headers: &str| -> Result<String> {
            let include: PathBuf = self.home()?.join("include").join(headers);
            let lib: PathBuf = self.libraries()?;
            Ok(format!(
                "-std=gnu++14 -isystem {} -L{lib} -Wl,-rpath,{lib} -lRTI-NG -lFedTime",
                include.display(),
                lib = lib.display()
            ))
        };
        let flags: String = match self {
            Self::Wide => ask("wide"),
            Self::Narrow => ask("narrow"),
            Self::Certi => outside("hla13"),
            Self::OpenRti => outside("RTI13"),
        }?;
        Ok(flags.split_whitespace().map(str::to_owned).collect())
    }

    /// Starts its server on loopback.
    pub fn start(self, stage: &Stage) -> Result<Rti> {
        if self.variable().is_none() {
            return stage.embedded_rti();
        }
        let home: PathBuf = self.home()?;
        let address: SocketAddr = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let mut environment: Vec<(&str, OsString)> =
            vec![("LD_LIBRARY_PATH", self.libraries()?.into())];
        let (mut command, prefix): (Command, String);
        if self == Self::Certi {
            let udp: u16 = UdpSocket::bind("127.0.0.1:0")?.local_addr()?.port();
            let ports: [(&str, OsString); 2] =
                [("CERTI_TCP_PORT", address.port()), ("CERTI_UDP_PORT", udp)]
                    .map(|(name, port)| (name, port.to_string().into()));
            environment.extend(
                [("CERTI_HOST", "127.0.0.1".into()), ("CERTI_NO_STATISTICS", "1".into())]
                    .into_iter()
                    .chain(ports),
            );
            command = stage.command(home.join("bin/rtig"));
            prefix = String::new();
            command.args(["-l", "127.0.0.1"]);
        } else {
            command = stage.command(home.join("bin/rtinode"));
            prefix = format!("rti://{address}/");
            command.args(["-i", &address.to_string()]);
        }
        let server = Process::start(command.envs(environment.iter().cloned()))?;
        wait_for("the RTI to listen", || {
            ensure!(!server.has_ended(), "the RTI ended:\n{}", server.printed());
            Ok(processes::is_listened_on(address.port()).then_some(()))
        })?;
        Ok(Rti { server, environment, prefix })
    }

    fn variable(self) -> Option<&'static str> {
        match self {
            Self::Wide | Self::Narrow => None,
            Self::Certi => Some("CERTI_HOME"),
            Self::OpenRti => Some("OPENRTI_HOME"),
        }
    }
}
