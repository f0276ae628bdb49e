fn main() -> std::process::ExitCode {
    arb_tools::main("arb-check", arb_tools::check::run)
}
