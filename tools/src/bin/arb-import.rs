fn main() -> std::process::ExitCode {
    arb_tools::main("arb-import", arb_tools::import::run)
}
