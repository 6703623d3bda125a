package main

// peopleCommands manage who may call.
type peopleCommands struct{}
