"""The kernel's interfaces: system calls, ptrace, seccomp, /proc and terminals."""
