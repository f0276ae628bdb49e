fn main() -> std::process::ExitCode {
    arb_tools::main("arb-info", arb_tools::info::run)
}
