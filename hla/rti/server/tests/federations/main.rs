//! Federations without sockets: the server's state and each client's view, joined by queues.

mod life;
mod objects;
mod properties;
mod retraction;
mod saves;
mod time;
mod world;
