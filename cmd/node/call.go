package main

type callCommand struct {
	steerCommands `embed:""`
}
