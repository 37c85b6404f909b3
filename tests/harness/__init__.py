"""What the tests and the benchmark share: the build's programs, PAM logins, stores and the throwaway host."""
