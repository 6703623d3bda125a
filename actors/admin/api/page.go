package api

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"slices"
	"strconv"
)

// The sizes of a page.
const (
	DefaultPageSize = 100
	MaxPageSize     = 1000
)

// A Page is a part of a list.
type Page[T any] struct {
	Items []T    `json:"items"`
	Next  Cursor `json:"next,omitempty" doc:"The cursor of the next page. Absent on the last."`
	Total *int   `json:"total,omitempty" doc:"How many match in all, where that is cheap to know."`
	// Missing holds the names of nodes.
	Missing []string `json:"missing,omitempty" doc:"The nodes that hold a part of this list, and did not answer."`
}

// A Cursor is a place in a list. A client makes nothing of it.
type Cursor string

// CursorAfter returns the cursor of what follows an item with this key.
func CursorAfter(key string) Cursor { return Cursor(base64.RawURLEncoding.EncodeToString([]byte(key))) }

// Paged returns the parameters of a list: its own, and those of [Request.Paging].
func Paged(own ...Param) []Param {
	return append(own, Param{"limit", "The most items to give: 1 to 1000, by default 100."}, Param{"cursor", "The next of the page before."})
}

// Paging is the page that a client asks for.
type Paging struct {
	// After is the key that was given to [CursorAfter], or "" for the first page.
	After string
	Limit int
}

// Paging reads limit and cursor.
func (r *Request) Paging() (Paging, error) {
	limit, err := strconv.Atoi(cmp.Or(r.Param("limit"), strconv.Itoa(DefaultPageSize)))
	if err != nil || limit < 1 || limit > MaxPageSize {
		return Paging{}, Refusal(http.StatusBadRequest, "limit: %.20q is not a whole number from 1 to %d", r.Param("limit"), MaxPageSize)
	}
	after, err := base64.RawURLEncoding.DecodeString(r.Param("cursor"))
	if err != nil {
		return Paging{}, ErrCursor
	}
	return Paging{After: string(after), Limit: limit}, nil
}

// ErrCursor refuses a cursor that the list did not give out.
var ErrCursor = Refusal(http.StatusBadRequest, "cursor: this is not the next of a page of this list")

// PageOf returns a page of all, which is in the order of its keys, each shown as view has it.
func PageOf[T, V any](all []T, p Paging, key func(T) string, view func(T) V) Page[V] {
	first, found := slices.BinarySearchFunc(all, p.After, func(item T, after string) int { return cmp.Compare(key(item), after) })
	if found {
		first++
	}
	end := min(first+p.Limit, len(all))
	page := Page[V]{Items: make([]V, 0, end-first), Total: new(len(all))}
	for _, item := range all[first:end] {
		page.Items = append(page.Items, view(item))
	}
	if end < len(all) {
		page.Next = CursorAfter(key(all[end-1]))
	}
	return page
}
