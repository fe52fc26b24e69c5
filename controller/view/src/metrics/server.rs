//! Just enough HTTP for Prometheus: one `GET /metrics` a connection.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use anyhow::Result;
use paceline_history::Sample;
use paceline_text::plain;

const LARGEST_REQUEST: usize = 8 << 10;

/// For the whole request, and again for the whole answer, so that a slow client cannot hold a thread.
const TIMEOUT: Duration = Duration::from_secs(2);

/// Clients served at once. Others wait in the listener's queue.
const WORKERS: usize = 4;

/// Answers scrapes of `/metrics` with what `sample` returns, until the listener is shut down.
pub fn serve(listener: TcpListener, sample: impl Fn() -> Result<Sample> + Sync) {
    let work = || {
        loop {
            match listener.accept() {
                // A client that fails harms only itself.
                Ok((stream, _)) => drop(converse(stream, &sample)),
                Err(error) if error.kind() == ErrorKind::InvalidInput => return,
                // Descriptors or memory have run out, for now.
                Err(_) => std::thread::sleep(Duration::from_millis(100)),
            }
        }
    };
    std::thread::scope(|scope| (0..WORKERS).for_each(|_| drop(scope.spawn(work))));
}

fn converse(stream: TcpStream, sample: &impl Fn() -> Result<Sample>) -> io::Result<()> {
    let mut client = Timed { stream, deadline: Instant::now() + TIMEOUT };
    let request: io::Result<String> = request_line(&mut client);
    let words: Vec<&str> = request.iter().flat_map(|line| line.split(' ')).collect();
    let (status, body): (&str, String) = match (&request, &words[..]) {
        (Err(error), _) if error.kind() == ErrorKind::FileTooLarge => (
            "431 Request Header Fields Too Large",
            format!("A request may have {LARGEST_REQUEST} bytes.\n"),
        ),
        (Err(_), _) => ("408 Request Timeout", "The request did not end in time.\n".to_owned()),
        (_, ["GET" | "HEAD", path, _]) if path.split('?').next() == Some("/metrics") => {
            match sample() {
                Ok(sample) => ("200 OK", super::text(&sample)),
                Err(error) => ("503 Service Unavailable", plain(&format!("{error:#}")) + "\n"),
            }
        }
        (_, ["GET" | "HEAD", _, _]) => ("404 Not Found", "Try /metrics.\n".to_owned()),
        (_, [_, _, _]) => ("405 Method Not Allowed", "Use GET.\n".to_owned()),
        _ => ("400 Bad Request", "This port speaks HTTP.\n".to_owned()),
    };
    let answer = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         X-Content-Type-Options: nosniff\r\nAllow: GET, HEAD\r\nContent-Length: {}\r\n\
         Connection: close\r\n\r\n{}",
        body.len(),
        if words.first() == Some(&"HEAD") { "" } else { &body }
    );
    client.deadline = Instant::now() + TIMEOUT;
    client.write_all(answer.as_bytes())?;
    client.stream.shutdown(Shutdown::Write)?;
    // Closing with input unread would reset the connection, and the answer could be lost.
    client.deadline = Instant::now() + TIMEOUT / 10;
    io::copy(&mut client, &mut io::sink()).map(drop)
}

/// Reads the head of a request and returns its first line.
fn request_line(client: &mut Timed) -> io::Result<String> {
    let mut head: [u8; LARGEST_REQUEST] = [0; LARGEST_REQUEST];
    let mut length: usize = 0;
    while length < LARGEST_REQUEST {
        let added: usize = client.read(&mut head[length..])?;
        length += added;
        let text = String::from_utf8_lossy(&head[..length]).replace('\r', "");
        if added == 0 || text.contains("\n\n") {
            return Ok(text.lines().next().unwrap_or_default().to_owned());
        }
    }
    Err(ErrorKind::FileTooLarge.into())
}

/// A connection on which nothing waits past a deadline.
struct Timed {
    stream: TcpStream,
    deadline: Instant,
}

impl Timed {
    fn left(&self) -> io::Result<Option<Duration>> {
        let left: Option<Duration> = self.deadline.checked_duration_since(Instant::now());
        left.map(Some).ok_or(ErrorKind::TimedOut.into())
    }
}

impl Read for Timed {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(self.left()?)?;
        self.stream.read(bytes)
    }
}

impl Write for Timed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.set_write_timeout(self.left()?)?;
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
