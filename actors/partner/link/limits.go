package link

import (
	"time"

	"golang.org/x/time/rate"

	"keyup/actors/signalling/stack"
	"keyup/config"
)

// Sizes on a Keyup link.
const (
	// MaxFrameSize is the most octets in a frame. A larger one is neither sent nor taken.
	MaxFrameSize = 64 << 10
	// MaxBatchSize and MaxBatchFrames bound one gRPC message. A larger one ends its stream.
	MaxBatchSize   = 512 << 10
	MaxBatchFrames = 1024
	// MaxQueueSize and MaxQueueFrames bound what waits for one gateway. Past either, Send fails.
	MaxQueueSize   = 4 << 20
	MaxQueueFrames = 8192
)

// Connections that others make. One too many is closed at once.
const (
	// MaxConnections is for each partner.
	MaxConnections = 64
	// MaxUnproven is for each host, and counts those that have yet to show whose they are.
	MaxUnproven = 32
	// maxStrangers counts the same, over all hosts that are no partner's.
	maxStrangers = 256
	// connectionRate is the most in a second from each partner's hosts, and from all others together.
	connectionRate = 100
	// handshakeLimit is the time that a connection has to show whose it is.
	handshakeLimit = 3 * time.Second
	// maxStreams is for each gRPC connection.
	maxStreams = 2
	// maxChain is the most certificates that a peer may show.
	maxChain = 8
)

// Rates, in a second. Each lets a second's worth come at once.
const (
	// A partner may send so many messages of any kind for each of its MaxRate
	// and of its MaxCalls, and never fewer than minMessages.
	messagesPerRequest, messagesPerCall, minMessages = 20, 2, 1000
	// octetsPerMessage sets, from that, how fast its Keyup connections are read.
	octetsPerMessage = 2 << 10
	// It may send so many SIP requests within dialogs for each of its MaxRate, and never
	// fewer than minSequels. Each holds a transaction for 32 s, and all partners share those.
	sequelsPerRequest, minSequels = 4, 100
	// strangerRate is the most SIP messages that are read, and so answered, from all strangers together.
	strangerRate = 100
)

// allowance is what a partner may still send. Any goroutine may use it.
type allowance struct {
	work, sequels, messages, octets, connections *rate.Limiter
	// reserves are for new work that comes first, once work is used up.
	reserves map[stack.Rank]*rate.Limiter
}

func newAllowance(p *config.Partner) *allowance {
	messages := max(minMessages, messagesPerRequest*p.MaxRate+messagesPerCall*p.MaxCalls)
	sequels := max(minSequels, sequelsPerRequest*p.MaxRate)
	return &allowance{
		work: perSecond(p.MaxRate), messages: perSecond(messages), octets: perSecond(messages * octetsPerMessage),
		// When one of its nodes dies, all its calls move at once.
		sequels:     rate.NewLimiter(rate.Limit(sequels), sequels+p.MaxCalls),
		connections: perSecond(connectionRate),
		reserves: map[stack.Rank]*rate.Limiter{
			stack.Support: perSecond(stack.Support.Reserve(p.MaxRate)), stack.Emergency: perSecond(stack.Emergency.Reserve(p.MaxRate)),
		},
	}
}

// allowsWork reports whether a new request is within max_rate or its reserve, and whether only the latter.
func (a *allowance) allowsWork(rank stack.Rank) (allowed, spared bool) {
	if a.work.Allow() {
		return true, false
	}
	spared = a.reserves[rank] != nil && a.reserves[rank].Allow()
	return spared, spared
}

func perSecond(n int) *rate.Limiter { return rate.NewLimiter(rate.Limit(n), n) }
