// Package interop tests the built server against clients that share no code with
// ours: SIPp, playing the scenarios in testdata, baresip, and other projects' messages.
// tshark and xmllint judge what we send.
//
// A scenario named call_*, activate_* or ungranted_* is run with -sf. One that says
// "out of call" is given to -oocsf, which starts it for each request with a new Call-ID.
// All take the SIP user from -s, and the MCPTT ID and the ports for the SDP from
// the keys id, speech_port and floor_port.
//
// Those named vendor_* play another vendor's server: a vendor_call_* makes one call,
// and each of the others is its gateway, which also answers Keyup's probes.
package interop
