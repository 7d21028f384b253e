fn main() -> std::process::ExitCode {
    wardkey::cli::main()
}
