// Package console tests the web console in Chromium, against the built binary.
package console
