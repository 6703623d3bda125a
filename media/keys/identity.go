package keys

// Identity is an MCPTT ID, or a server's. Both ends must spell it alike.
type Identity string
