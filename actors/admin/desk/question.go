package desk

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/message"
	"keyup/cluster"
)

const (
	// MaxAnswer is the most octets of JSON in an answer. A question may have [partSize].
	MaxAnswer = 8 << 20
	partSize  = cluster.MaxMessageSize / 2

	maxAnswering = 1024
	// patience is how long [Question.AskAll] waits for a node, so that a silent one does not spoil the answer.
	patience = 5 * time.Second
	// watchPause is how often an asker looks whether the node is still there.
	watchPause = 200 * time.Millisecond
)

type answerer func(ctx context.Context, question []byte) ([]byte, error)

// A Question is one that every node answers for itself. Both types travel as JSON.
type Question[In, Out any] struct {
	desk   *Desk
	topic  string
	answer func(context.Context, In) (Out, error)
}

// Serve has this node answer a topic, each time on a goroutine of its own. A refusal of the API keeps its status.
func Serve[In, Out any](d *Desk, topic string, answer func(context.Context, In) (Out, error)) Question[In, Out] {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.topics[topic] = func(ctx context.Context, question []byte) ([]byte, error) {
		var in In
		if err := json.Unmarshal(question, &in); err != nil {
			return nil, err
		}
		out, err := answer(ctx, in)
		if err != nil {
			return nil, err
		}
		return json.Marshal(out)
	}
	return Question[In, Out]{d, topic, answer}
}

func (d *Desk) answer(addressee cluster.NodeName, q *message.DeskQuestion) {
	refuse := func(err error) {
		d.host.Deliver(q.GetReplyTo().With(&message.DeskAnswer{Status: int32(api.StatusOf(err)), Refusal: err.Error()}))
	}
	d.mu.Lock()
	answer := d.topics[q.GetTopic()]
	d.mu.Unlock()
	if addressee != d.host.Name() || answer == nil { // An heir gets what was meant for a node that has gone.
		refuse(gone(addressee))
		return
	}
	select {
	case d.answering <- struct{}{}:
	default:
		refuse(api.Refusal(http.StatusServiceUnavailable, "node %s is answering its limit of %d questions", addressee, maxAnswering))
		return
	}
	go func() {
		defer func() { <-d.answering }()
		ctx, cancel := context.WithTimeout(context.Background(), q.GetPatience())
		defer cancel()
		text, err := answer(ctx, q.GetJson())
		if len(text) > MaxAnswer {
			err = fmt.Errorf("the answer of node %s is larger than the limit of %d MiB: ask for less", addressee, MaxAnswer>>20)
		}
		if err != nil {
			refuse(err)
			return
		}
		for part := uint32(0); len(text) > 0; part++ {
			size := min(len(text), partSize)
			d.host.Deliver(q.GetReplyTo().With(&message.DeskAnswer{Json: text[:size], More: size < len(text), Part: part}))
			text = text[size:]
		}
	}()
}

func gone(node cluster.NodeName) error {
	return api.Refusal(http.StatusBadGateway, "node %s is not serving", node)
}

// Ask returns one node's answer. It waits until ctx ends, or for 5 s if that has no deadline.
func (q Question[In, Out]) Ask(ctx context.Context, node cluster.NodeName, in In) (out Out, err error) {
	if _, limited := ctx.Deadline(); !limited {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	if node == q.desk.host.Name() {
		return q.answer(ctx, in)
	}
	text, err := json.Marshal(in)
	if err == nil {
		text, err = q.desk.ask(ctx, node, q.topic, text)
	}
	if err == nil {
		err = json.Unmarshal(text, &out)
	}
	return out, err
}

func (d *Desk) ask(ctx context.Context, node cluster.NodeName, topic string, question []byte) (text []byte, err error) {
	replyTo, answers, closeIt, err := d.open(MaxAnswer / partSize)
	if err != nil {
		return nil, err
	}
	defer closeIt()
	deadline, _ := ctx.Deadline()
	d.host.Deliver(message.ToDesk(message.DeskID(cluster.PinnedID(node, "questions")),
		&message.DeskQuestion{ReplyTo: replyTo, Topic: topic, Json: question, Patience: time.Until(deadline)}))
	for next, watch := uint32(0), time.Tick(watchPause); ; {
		select {
		case m := <-answers:
			part, _ := m.(*message.DeskAnswer)
			if part.GetStatus() != 0 {
				return nil, api.Refusal(int(part.GetStatus()), "%s", part.GetRefusal())
			}
			if part.GetPart() != next {
				continue
			}
			if text, next = append(text, part.GetJson()...), next+1; !part.GetMore() {
				return text, nil
			}
		case <-watch:
			if !d.host.Hosts(node, "") {
				return nil, gone(node)
			}
		case <-ctx.Done():
			return nil, fmt.Errorf("no answer from node %s: %w", node, ctx.Err())
		}
	}
}

// AskAll asks this node and all others at once. It returns the answers, and the sorted
// names of the known nodes that gave none: dead, drained, failing, or silent for 5 s.
func (q Question[In, Out]) AskAll(ctx context.Context, in In) (answers map[cluster.NodeName]Out, missing []string) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	answers = map[cluster.NodeName]Out{}
	var mu sync.Mutex
	var asking sync.WaitGroup
	for _, node := range q.desk.Nodes() {
		asking.Go(func() {
			out, err := q.Ask(ctx, node, in)
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				q.desk.host.Log.Debug("a node's part of an answer is missing", "node", node, "topic", q.topic, "error", err)
				missing = append(missing, string(node))
				return
			}
			answers[node] = out
		})
	}
	asking.Wait()
	slices.Sort(missing)
	return answers, missing
}

// Nodes lists, sorted, the nodes that this one knows of, whatever their state.
func (d *Desk) Nodes() []cluster.NodeName {
	names := []cluster.NodeName{d.host.Name()}
	for _, m := range slices.Concat(d.host.Roster(), d.host.Departed()) {
		names = append(names, m.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
