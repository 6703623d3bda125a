package link

import (
	"sync"

	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/protobuf/proto"

	"keyup/actors/partner/wire"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

// A batch of ours is full at either, which is well within what a partner takes.
const fullBatchFrames, fullBatchSize = 64, 128 << 10

// Send queues a frame on a Keyup link, and never blocks. Attempt 0 takes the
// gateway that this node prefers, 1 the next that is up, and so on round. It
// returns false if none is up, the queue is full or the frame is too large.
// What is queued is lost if the connection is.
func (l *Links) Send(to config.PartnerName, frame *wire.Frame, attempt int) bool {
	ways := l.ways(to)
	if len(ways) == 0 {
		return false
	}
	l.tap(stack.Sent, frame)
	out := ways[uint(attempt)%uint(len(ways))].outbox
	data, err := proto.Marshal(frame)
	return out != nil && err == nil && len(data) <= MaxFrameSize && out.put(data)
}

// outbox holds the frames that wait for one connection. Any goroutine may use it.
type outbox struct {
	ready signal

	mu     sync.Mutex
	frames [][]byte
	size   int
}

func (o *outbox) put(frame []byte) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.frames) >= MaxQueueFrames || o.size+len(frame) > MaxQueueSize {
		return false
	}
	o.frames, o.size = append(o.frames, frame), o.size+len(frame)
	o.ready.raise()
	return true
}

// take returns the next batch, which may be empty.
func (o *outbox) take() (batch []*remote.MessageEnvelope) {
	o.mu.Lock()
	defer o.mu.Unlock()
	size := 0
	for len(o.frames) > 0 && len(batch) < fullBatchFrames && size < fullBatchSize {
		batch, size = append(batch, &remote.MessageEnvelope{MessageData: o.frames[0]}), size+len(o.frames[0])
		o.frames[0] = nil
		o.frames = o.frames[1:]
	}
	if o.size -= size; len(o.frames) > 0 {
		o.ready.raise()
	}
	return batch
}
