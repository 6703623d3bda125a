package main

// steerCommands say and change where calls go.
type steerCommands struct{}
