package main

// bulkCommands move a system's data in and out.
type bulkCommands struct{}
