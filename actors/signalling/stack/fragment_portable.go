//go:build !linux

package stack

// allowFragments has nothing to do, as only Linux sets Don't Fragment unasked.
func allowFragments(uintptr) {}
