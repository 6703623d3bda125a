// Package archive reads the journals of all nodes as one list, in the order of time.
package archive

import (
	"context"
	"iter"
	"slices"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/desk"
	"keyup/cluster/journal"
)

// A node stops, and says how far it has got, when it has searched for searchTime or picked
// entries of partSize octets. After pageTime a page is given out though it is not full.
const (
	searchTime = time.Second
	partSize   = 1 << 20
	pageTime   = 3 * time.Second
)

// Archive lists items of type T, which a Filter selects. Both travel as JSON.
type Archive[Filter, T any] struct {
	question desk.Question[question[Filter], part[T]]
}

// A Picker returns the item that an entry holds, if it is wanted.
type Picker[T any] func(journal.Entry) (item T, wanted bool)

type question[Filter any] struct {
	Range  journal.Range
	Filter Filter
	Limit  int
}

type keyed[T any] struct {
	Key  journal.Key
	Item T
}

type part[T any] struct {
	Found []keyed[T]
	// Reached is the last entry that was looked at, or zero if no other follows.
	Reached journal.Key
}

// Serve has this node answer a topic from its journal.
func Serve[Filter, T any](d *desk.Desk, topic string, j *journal.Journal, picker func(Filter) Picker[T]) Archive[Filter, T] {
	return Archive[Filter, T]{desk.Serve(d, topic, func(_ context.Context, q question[Filter]) (part[T], error) {
		return search(j, q.Range, picker(q.Filter), q.Limit)
	})}
}

func search[T any](j *journal.Journal, r journal.Range, pick Picker[T], limit int) (p part[T], err error) {
	var last journal.Key
	began, size := time.Now(), 0
	for entry, err := range j.Scan(r) {
		if err != nil {
			return p, err
		}
		item, wanted := pick(entry)
		if wanted && (len(p.Found) == limit || size > partSize) || !last.IsZero() && time.Since(began) > searchTime {
			p.Reached = last
			break
		}
		if last = entry.Key; wanted {
			p.Found, size = append(p.Found, keyed[T]{entry.Key, item}), size+len(entry.Data)
		}
	}
	return p, nil
}

// Page returns the items of a range that follow the cursor. A long search may give a page
// that is short or empty, and yet has a next. An entry that two nodes have is given once.
func (a Archive[Filter, T]) Page(ctx context.Context, r journal.Range, filter Filter, paging api.Paging) (api.Page[T], error) {
	if paging.After != "" {
		var ok bool
		if r.After, ok = journal.ParseKey(paging.After); !ok {
			return api.Page[T]{}, api.ErrCursor
		}
	}
	return a.page(ctx, &r, filter, paging.Limit)
}

// Pages yields all pages of a range, at least one, and ends with the first error.
func (a Archive[Filter, T]) Pages(ctx context.Context, r journal.Range, filter Filter, limit int) iter.Seq2[api.Page[T], error] {
	return func(yield func(api.Page[T], error) bool) {
		for rest := r; ; {
			if page, err := a.page(ctx, &rest, filter, limit); !yield(page, err) || err != nil || page.Next == "" {
				return
			}
		}
	}
}

// page leaves in r what follows the page.
func (a Archive[Filter, T]) page(ctx context.Context, r *journal.Range, filter Filter, limit int) (api.Page[T], error) {
	page := api.Page[T]{Items: []T{}}
	for began := time.Now(); ; {
		wanted := limit - len(page.Items)
		parts, missing := a.question.AskAll(ctx, question[Filter]{*r, filter, wanted})
		if err := ctx.Err(); err != nil {
			return page, err
		}
		var all part[T]
		for _, p := range parts {
			all.add(*r, p)
		}
		all.trim(*r, wanted)
		for _, found := range all.Found {
			page.Items = append(page.Items, found.Item)
		}
		if page.Missing = missing; all.Reached.IsZero() {
			return page, nil
		}
		if r.After = all.Reached; len(page.Items) == limit || len(missing) > 0 || time.Since(began) > pageTime {
			page.Next = api.CursorAfter(r.After.String())
			return page, nil
		}
	}
}

// add takes in another node's part. The whole reaches only as far as the shortest.
func (p *part[T]) add(r journal.Range, other part[T]) {
	p.Found = append(p.Found, other.Found...)
	if !other.Reached.IsZero() && (p.Reached.IsZero() || r.Compare(other.Reached, p.Reached) < 0) {
		p.Reached = other.Reached
	}
}

// trim leaves the first items, of those before which no node can have another.
func (p *part[T]) trim(r journal.Range, limit int) {
	p.Found = slices.DeleteFunc(p.Found, func(k keyed[T]) bool { return !p.Reached.IsZero() && r.Compare(k.Key, p.Reached) > 0 })
	slices.SortFunc(p.Found, func(a, b keyed[T]) int { return r.Compare(a.Key, b.Key) })
	p.Found = slices.CompactFunc(p.Found, func(a, b keyed[T]) bool { return a.Key.Compare(b.Key) == 0 })
	if len(p.Found) > limit {
		p.Found, p.Reached = p.Found[:limit], p.Found[limit-1].Key
	}
}
