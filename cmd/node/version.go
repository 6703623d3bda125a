package main

import (
	"fmt"
	"runtime"
)

// version is set by the Makefile, from git.
var version = "unknown"

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Printf("keyup %s (%s %s/%s)\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}
