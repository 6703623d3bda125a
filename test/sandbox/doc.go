// Package sandbox runs a test in network and mount namespaces of its own, and
// gives it sites with links that can be slow, lossy or cut, and disks that can
// fill. Nothing of the host is changed, and all of it goes with the process.
// It needs Linux and root.
package sandbox
