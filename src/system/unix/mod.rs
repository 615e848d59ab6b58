//! Linux, macOS and other kinds of Unix.

pub mod access;
pub mod descriptor;
pub mod interrupts;
pub mod links;
pub mod metadata;
pub mod naming;
pub mod process;
mod startup;
