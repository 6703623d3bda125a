package events

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"time"

	"keyup/actors/admin/api"
	"keyup/cluster"
)

const (
	mediaType = "text/event-stream"
	// lookPause is how often a stream looks for new nodes, and tries those that failed.
	lookPause = time.Second
	// gatherPause lets events gather, so that a busy node is not polled for each.
	gatherPause = 20 * time.Millisecond
	keepAlive   = 15 * time.Second
	// writeLimit ends the stream of a client that does not read.
	writeLimit = 10 * time.Second
)

// AddTo serves the stream, as server-sent events.
func (b *Bus) AddTo(a *api.API) {
	api.Stream(a, api.Op{
		Name: "streamEvents", Method: http.MethodGet, Path: "/events", Limit: api.Endless,
		Summary: "What happens in the whole cluster from now on, as server-sent events.",
		Query:   []api.Param{{Name: "kind", Meaning: "Only kinds that start with one of these, set apart by commas."}},
		Gives:   []string{mediaType}, Item: reflect.TypeFor[Event](),
	}, b.stream)
}

func (b *Bus) stream(w http.ResponseWriter, r *api.Request) error {
	kinds, err := kindsIn(r.Param("kind"))
	if err = cmp.Or(err, b.desk.Hears()); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(r.Context())
	var following sync.WaitGroup
	defer following.Wait()
	defer cancel()

	// Once the client has the header, no event is lost.
	present, _ := b.poll.AskAll(ctx, place{})
	batches, followed := make(chan []Event), map[cluster.NodeName]bool{}
	look := func() {
		for _, node := range b.desk.Nodes() {
			if !followed[node] {
				followed[node] = true
				following.Go(func() { b.follow(ctx, node, present[node].Next, batches) })
			}
		}
	}
	look()
	w.Header().Set("Content-Type", mediaType)
	connection := http.NewResponseController(w)
	for text, looks, pings := []byte(": open\n\n"), time.Tick(lookPause), time.Tick(keepAlive); ; {
		if len(text) > 0 {
			_ = connection.SetWriteDeadline(time.Now().Add(writeLimit)) // If the connection is closed, the write fails too.
			if _, err := w.Write(text); err != nil || connection.Flush() != nil {
				return nil // The client has gone, which is how a stream ends.
			}
			_ = connection.SetWriteDeadline(time.Time{})
		}
		select {
		case batch := <-batches:
			text = spell(batch, kinds)
		case <-looks:
			if b.desk.Hears() != nil {
				return nil // To go on would pass for a quiet cluster.
			}
			text = nil
			look()
		case <-pings:
			text = []byte(":\n\n")
		case <-ctx.Done():
			return nil
		}
	}
}

// kindsIn returns the kinds that start with any of a list. A mistyped one must not pass for a quiet cluster.
func kindsIn(list string) (map[Kind]bool, error) {
	starts := strings.Fields(strings.ReplaceAll(list, ",", " "))
	if len(starts) == 0 {
		starts = []string{""}
	}
	kinds := map[Kind]bool{Missed: true}
	for _, start := range starts {
		known := false
		for _, kind := range allKinds {
			if strings.HasPrefix(string(kind), start) {
				kinds[kind], known = true, true
			}
		}
		if !known {
			return nil, api.Refusal(http.StatusBadRequest, "kind: %.40q starts none of %v", start, allKinds)
		}
	}
	return kinds, nil
}

func spell(batch []Event, kinds map[Kind]bool) (text []byte) {
	for _, event := range batch {
		if kinds[event.Kind] {
			data, _ := json.Marshal(event) // It holds nothing that JSON cannot.
			text = fmt.Appendf(text, "event: %s\ndata: %s\n\n", event.Kind, data)
		}
	}
	return text
}

// follow passes on one node's events until ctx ends. It outlasts a restart of that node.
func (b *Bus) follow(ctx context.Context, node cluster.NodeName, from place, batches chan<- []Event) {
	for ctx.Err() == nil {
		pause := lookPause
		if read, err := b.poll.Ask(ctx, node, from); err == nil {
			pause, from = gatherPause, read.Next
			select {
			case batches <- read.Events:
			case <-ctx.Done():
			}
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}
