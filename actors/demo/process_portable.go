//go:build !linux

package demo

import "syscall"

// endingWithDemo can do nothing here about a demo that is itself killed.
func endingWithDemo() *syscall.SysProcAttr { return nil }
