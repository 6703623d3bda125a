package rig

import "syscall"

// endingWithTest leaves no node behind a test binary that times out or crashes.
func endingWithTest() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
