// Package wire is the protocol between two Keyup systems.
package wire

//go:generate sh -c "protoc --plugin=protoc-gen-go=$(go tool -n protoc-gen-go) -I. -I../../message --go_out=. --go_opt=paths=source_relative wire.proto && go run ../../message/retype wire.pb.go"

// Version is that of every [Frame] that this build writes, and the only one that it reads.
const Version = 1

// End is one system's name for its end of a call. Only that system reads it.
type End string

// IsNewWork reports whether a frame counts against its sender's rate of requests.
func (x *Frame) IsNewWork() bool { return x.GetRequest() != nil || x.GetTransfer() != nil }
