//go:build !linux

package rig

import "syscall"

func endingWithTest() *syscall.SysProcAttr { return nil }
