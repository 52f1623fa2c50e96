fn main() -> std::process::ExitCode {
    ringvol::run()
}
