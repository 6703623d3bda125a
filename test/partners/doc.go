// Package partners tests the links between systems of the built binary: their
// settings, their failures, and what they refuse. Forwarding and transfer across
// them are in test/procedures.
package partners
