fn main() -> std::process::ExitCode {
    arb_tools::check()
}
