//! On Linux the commands are linked at a fixed address. Otherwise each would begin by relocating
//! 40,000 pointers in tables that it hardly uses, which is a fifth of the time of a short query.
//! `ARB_PIE=1` keeps them position-independent, for packagers whose policy asks for that.

use std::env;

fn main() {
    println!("cargo::rerun-if-env-changed=ARB_PIE");
    let is_gnu_linux = env::var("TARGET").is_ok_and(|target| target.ends_with("-linux-gnu"));
    // A static program starts with code that relocates it.
    let is_static =
        env::var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|all| all.contains("crt-static"));
    if is_gnu_linux && !is_static && env::var_os("ARB_PIE").is_none() {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
