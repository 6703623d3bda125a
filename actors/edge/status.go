package edge

import (
	"keyup/actors/message"
)

// StatusFor returns the status with which a caller is told a cause.
func StatusFor(cause message.Cause) int { return refusalFor(cause).Status }
