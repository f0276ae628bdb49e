fn main() -> std::process::ExitCode {
    arb_tools::main("arb-query", arb_tools::query::run)
}
