fn main() -> std::process::ExitCode {
    dopetest::cli::main()
}
