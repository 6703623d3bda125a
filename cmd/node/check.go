package main

// checkCommands look for mistakes.
type checkCommands struct{}
