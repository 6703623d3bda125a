package demo

import "syscall"

// endingWithDemo leaves no node behind a demo that is itself killed.
func endingWithDemo() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
