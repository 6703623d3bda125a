package stack

import (
	"errors"
	"io"
	"net"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
)

// onlyMessages refuses every other method.
type onlyMessages struct{ openDoor }

func (onlyMessages) Screen(req *Request) (int, []sip.Header) {
	if req.Method == sip.MESSAGE {
		return 0, nil
	}
	return sip.StatusMethodNotAllowed, []sip.Header{sip.NewHeader("Allow", "MESSAGE")}
}

func TestWhatAGuardRefusesHoldsNoTransaction(t *testing.T) {
	client, server := startNode(t, Config{}), startNode(t, Config{Guard: onlyMessages{}})
	_, results := client.send(Flow{Transport: UDP, Remote: server.Local(UDP)}, newRequest(sip.INFO))
	result := <-results
	must(t, result.Err)
	if res := result.Response; res.StatusCode != sip.StatusMethodNotAllowed || res.GetHeader("Allow") == nil {
		t.Errorf("got %s", res)
	}
	if server.Transactions() > 0 || len(server.requests) > 0 {
		t.Errorf("%d transactions, and %d requests for the handler", server.Transactions(), len(server.requests))
	}
}

func TestAnAdoptedConnectionSaysWhyItEnded(t *testing.T) {
	client, server := startNode(t, Config{}), startNode(t, Config{})
	conn, err := net.Dial("tcp", server.Local(TCP).String())
	must(t, err)
	ended := make(chan error, 1)
	flow, err := client.Adopt(conn, func(cause error) { ended <- cause })
	must(t, err)
	client.send(flow, newRequest(sip.MESSAGE))
	select {
	case req := <-server.requests:
		server.Disconnect(req.Flow)
	case <-time.After(patience):
		t.Fatal("no request came")
	}
	if cause := <-ended; !errors.Is(cause, io.EOF) {
		t.Errorf("it ended with %v", cause)
	}
}
